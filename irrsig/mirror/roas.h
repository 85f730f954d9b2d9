/* Bringing the stored ROAs up to date with the files that the section [roa] names. */
#ifndef IRRSIG_MIRROR_ROAS_H
#define IRRSIG_MIRROR_ROAS_H

#include "irrsig/mirror/sync.h"

/* Waits for any other sync of the ROAs.  A failure leaves them as they were. */
bool roas_sync(const struct source_config *config, const struct sync_options *options,
    struct db *db, struct sync_result *result, struct error *err);

#endif
