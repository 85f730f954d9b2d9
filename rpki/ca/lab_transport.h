/* Reaches a parent that is a folder on this machine, as in a lab, and so needs no server. */
#ifndef RPKI_CA_LAB_TRANSPORT_H
#define RPKI_CA_LAB_TRANSPORT_H

#include "rpki/ca/exchange.h"

/* A transport for exchange().  It opens the parent's CA, and lets that answer the request. */
bool lab_transport(const struct ca *ca, const struct endpoint *endpoint, struct http_call *call,
    struct error *err);

#endif
