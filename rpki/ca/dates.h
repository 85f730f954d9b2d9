/* Detects and corrects the dates that a wrong clock has left in a CA's state. */
#ifndef RPKI_CA_DATES_H
#define RPKI_CA_DATES_H

#include "rpki/ca/ca.h"

/* Whether the branch's last manifest is dated after the present time. */
bool dates_are_ahead(const struct ca *ca, const struct branch *branch);

/* Whether the repository's clock shows that those dates were wrong, and not our clock now. */
bool dates_can_be_corrected(const struct ca *ca);

/* Call this before the branch issues anything. */
void dates_correct(const struct ca *ca, struct branch *branch, time_t now);

#endif
