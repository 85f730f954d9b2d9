/* Getting one file over the network: by its own URL, by RRDP, or from a recent copy of either. */
#ifndef RPKI_FETCH_ONLINE_H
#define RPKI_FETCH_ONLINE_H

#include "rpki/fetch/layers.h"

struct online;

/* The layers must outlive the result, which threads may share. */
struct online *online_new(const struct fetch_layers *layers);
void online_free(struct online *online);

/* Each transport falls back on the other.  The caller checks the wanted hash. */
bool online_get(struct online *online, const struct wanted *wanted, struct buf *out,
    struct fetch_report *report, struct error *err);

/* Gives what an earlier fetch has left in the cache, however old. */
bool online_read_old_copy(const struct cache *cache, const struct wanted *wanted, struct buf *out);

/* Whether the wanted RRDP server has once given a certificate for the wanted URL. */
bool online_has_kept_certificate(const struct cache *cache, const struct wanted *wanted);

/* These four are the calls of the same names in fetcher.h. */
bool online_may_fall_back(const struct online *online);
bool online_is_synchronized(struct online *online, const char *notify, enum fetch_mode mode);
bool online_is_rsync_busy(struct online *online, const char *url);
void online_cancel(struct online *online);

#endif
