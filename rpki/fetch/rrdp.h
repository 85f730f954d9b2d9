/* The relying party's side of RRDP (RFC 8182 section 3.4, RFC 9674, RFC 9697). */
#ifndef RPKI_FETCH_RRDP_H
#define RPKI_FETCH_RRDP_H

#include "rpki/fetch/replica.h"

/* Brings the copy up to date.  TRANSFER_UNCHANGED counts as success. */
enum transfer rrdp_sync(const struct network *network, const char *notify, struct replica *replica,
    struct error *err);

#endif
