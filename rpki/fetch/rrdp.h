/* The relying party's side of RRDP (RFC 8182 section 3.4, RFC 9674, RFC 9697). */
#ifndef RPKI_FETCH_RRDP_H
#define RPKI_FETCH_RRDP_H

#include "rpki/fetch/hosts.h"
#include "rpki/fetch/replica.h"

/*
 * Brings the copy up to date, if the guard and the state of the host allow.  TRANSFER_UNCHANGED
 * counts as success, and TRANSFER_ABSENT is never the result.  After a success, the copy is at most
 * MAX_CATCH_UP_TIME older than its `fetched` says.
 */
enum transfer rrdp_sync(struct hosts *hosts, const struct network *network, const char *notify,
    struct replica *replica, struct error *err);

#endif
