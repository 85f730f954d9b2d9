/* The rsync and RRDP URLs of a store.  Callers hold its lock. */
#ifndef RPKI_REPOSITORY_BASE_URLS_H
#define RPKI_REPOSITORY_BASE_URLS_H

#include "rpki/repository/pubstore.h"

/* Checks the URLs and sets them, but does not save the store.  NULL keeps the store's URL. */
bool base_urls_set(struct pubstore *store, const char *rsync_url, const char *rrdp_url,
    bool *changed, struct error *err);

#endif
