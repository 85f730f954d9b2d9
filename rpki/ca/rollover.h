/* CA key rollover (RFC 6489 section 2), in all resource classes at once. */
#ifndef RPKI_CA_ROLLOVER_H
#define RPKI_CA_ROLLOVER_H

#include "base/limits.h"
#include "rpki/ca/ca.h"

#define STAGING_PERIOD DAY

/* Runs steps 1 to 3.  If one of them fails, ca_sync() continues from there. */
bool rollover_start(struct ca *ca, struct error *err);

/* Runs steps 5 and 6.  Unless it is an emergency, the staging period (step 4) must be over. */
bool rollover_finish(struct ca *ca, bool is_emergency, struct error *err);

/* Runs steps 5 and 6 for each key whose staging period is over. */
bool rollover_advance(struct ca *ca, struct error *err);

#endif
