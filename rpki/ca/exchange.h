/* One signed request and its signed reply, between a CA and its parent or repository. */
#ifndef RPKI_CA_EXCHANGE_H
#define RPKI_CA_EXCHANGE_H

#include "base/client.h"
#include "rpki/ca/ca.h"

/* A transport delivers the body of the call, and fills in the call's status and reply. */
typedef bool exchange_transport(const struct ca *ca, const struct endpoint *endpoint,
    struct http_call *call, struct error *err);

bool http_transport(const struct ca *ca, const struct endpoint *endpoint, struct http_call *call,
    struct error *err);

/* Signs and sends `xml`, checks the reply, and replaces `xml` with the XML of the reply. */
bool exchange(struct ca *ca, struct endpoint *endpoint, exchange_transport *transport,
    const char *type, struct buf *xml, struct error *err);

/* Returns the endpoint's URL or folder, for use in messages. */
const char *endpoint_name(const struct endpoint *endpoint);

#endif
