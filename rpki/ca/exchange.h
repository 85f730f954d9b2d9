/* One signed request and its signed reply, between a CA and its parent or repository. */
#ifndef RPKI_CA_EXCHANGE_H
#define RPKI_CA_EXCHANGE_H

#include "rpki/ca/ca.h"

/* Replaces the request's XML with the reply's.  A counterpart in a folder must be a parent. */
bool exchange(struct ca *ca, struct counterpart *counterpart, const char *type, struct buf *xml,
    struct error *err);

/* Its URL or folder, for messages. */
const char *counterpart_name(const struct counterpart *counterpart);

#endif
