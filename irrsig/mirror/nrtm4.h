/* The client of NRTM version 4 (draft-ietf-grow-nrtm-v4-11). */
#ifndef IRRSIG_MIRROR_NRTM4_H
#define IRRSIG_MIRROR_NRTM4_H

#include "irrsig/mirror/target.h"

/* Brings the target up to date.  What was committed before a failure stays. */
bool nrtm4_sync(struct target *target, struct error *err);

#endif
