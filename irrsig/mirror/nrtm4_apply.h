/* Downloads an NRTM 4 snapshot or delta, checks it, and gives its content to the target. */
#ifndef IRRSIG_MIRROR_NRTM4_APPLY_H
#define IRRSIG_MIRROR_NRTM4_APPLY_H

#include "irrsig/mirror/nrtm4_notification.h"
#include "irrsig/mirror/target.h"

/* On success the caller commits the load or the changes.  On failure nothing is pending. */
bool nrtm4_apply(struct target *target, const char *session_id, const struct nrtm4_file *file,
    struct error *err);

#endif
