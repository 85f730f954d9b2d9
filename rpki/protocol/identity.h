/* Our identity for peers: a self-signed certificate outside the RPKI (RFC 8183 section 4). */
#ifndef RPKI_PROTOCOL_IDENTITY_H
#define RPKI_PROTOCOL_IDENTITY_H

#include <time.h>

#include "rpki/object/key.h"

#define OID_XML "1.2.840.113549.1.9.16.1.28"

/* Threads may share one. */
struct identity;

/* Makes the folder, mode 0700, and the keys in it.  An identity that is there already is kept. */
struct identity *identity_create(const char *folder, time_t now, struct error *err);
struct identity *identity_open(const char *folder, struct error *err);
void identity_free(struct identity *identity);

/* Returns the identity certificate in DER. */
struct span identity_cert(const struct identity *identity);

bool identity_created_at(const struct identity *identity, time_t *when, struct error *err);

/* Signs XML under a new end-entity certificate, with a CRL.  Replaces what `out` holds. */
bool identity_sign(const struct identity *identity, struct span xml, time_t now, struct buf *out,
    struct error *err);

#endif
