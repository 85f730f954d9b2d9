/* Keeps the mirrored sources up to date.  Each has its own thread, so none can hold up another. */
#ifndef IRRSIG_DAEMON_MIRRORING_H
#define IRRSIG_DAEMON_MIRRORING_H

#include "irrsig/mirror/sync.h"

struct mirroring;

/*
 * What the arguments point to must outlive the result.  If it `is_read_only`, another process syncs
 * the sources, and the threads only read how they stand.
 */
struct mirroring *mirroring_new(const struct source_configs *sources,
    const struct source_config *roa, const struct sync_options *options, bool is_read_only);
void mirroring_free(struct mirroring *mirroring);

/* Call each at most once.  The second cancels the syncs that are under way, and waits for them. */
void mirroring_start(struct mirroring *mirroring);
void mirroring_stop(struct mirroring *mirroring);

/* An array with the name, `up` and mirrors_describe() of each source.  It takes NULL for none. */
json_t *mirroring_describe(struct mirroring *mirroring);

#endif
