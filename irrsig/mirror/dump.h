/* Mirroring by dumps, and by NRTM 3 from a dump's serial. */
#ifndef IRRSIG_MIRROR_DUMP_H
#define IRRSIG_MIRROR_DUMP_H

#include "irrsig/mirror/target.h"

/* Brings the target up to date.  What was committed before a failure stays. */
bool dump_sync(struct target *target, struct error *err);

#endif
