/* CA key rollover (RFC 6489 section 2), in all resource classes at once. */
#ifndef RPKI_CA_ROLLOVER_H
#define RPKI_CA_ROLLOVER_H

#include "base/limits.h"
#include "rpki/ca/ca.h"

#define STAGING_PERIOD DAY

/* Steps 1 to 3.  If it fails on the way, ca_sync() goes on from there. */
bool rollover_start(struct ca *ca, struct error *err);

/* Steps 5 and 6, once step 4 is over; or before, in an emergency. */
bool rollover_finish(struct ca *ca, bool is_emergency, struct error *err);

/* Does as much of those two steps as is due. */
bool rollover_advance(struct ca *ca, struct error *err);

#endif
