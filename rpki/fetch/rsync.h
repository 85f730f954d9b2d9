/* One file from an rsync daemon, through the rsync program. */
#ifndef RPKI_FETCH_RSYNC_H
#define RPKI_FETCH_RSYNC_H

#include "rpki/fetch/transfer.h"

/* `scratch` is an empty folder, which the caller removes. */
enum transfer rsync_get(const struct network *network, const char *url, const char *scratch,
    struct buf *out, struct error *err);

/*
 * Asks the URL's host for its list of modules.  A result below TRANSFER_UNREACHABLE shows that the
 * host is not silent.
 */
enum transfer rsync_probe(const struct network *network, const struct url *url, struct error *err);

#endif
