/* One file from an rsync daemon, through the rsync program. */
#ifndef RPKI_FETCH_RSYNC_H
#define RPKI_FETCH_RSYNC_H

#include "rpki/fetch/transfer.h"

/* `scratch` is an empty folder, which the caller removes. */
enum transfer rsync_get(const struct network *network, const char *url, const char *scratch,
    struct buf *out, struct error *err);

#endif
