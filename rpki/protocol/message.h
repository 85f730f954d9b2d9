/* XML in signed CMS (RFC 6492 section 3.1).  RFC 8181 uses the same format. */
#ifndef RPKI_PROTOCOL_MESSAGE_H
#define RPKI_PROTOCOL_MESSAGE_H

#include "base/json.h"
#include "rpki/protocol/identity.h"

/* A peer's identity, and the state that detects replays of its messages.  It may start zeroed. */
struct correspondent {
	struct buf cert;     /* its identity certificate, in DER */
	time_t last_signed;  /* the signing time of its latest message */
	struct strings seen; /* signature hashes of its requests with that signing time */
};

void correspondent_free(struct correspondent *peer);
json_t *correspondent_to_json(const struct correspondent *peer);
bool correspondent_from_json(struct correspondent *peer, const json_t *json);

/* Signs the XML, and replaces what `out` holds.  No two calls give the same bytes. */
bool message_seal(const struct identity *identity, struct span xml, time_t now, struct buf *out,
    struct error *err);

enum opening {
	OPENING_GOOD,
	OPENING_UNREADABLE, /* it breaks the CMS profile */
	OPENING_FORGED,     /* the signature, its certificate or the CRL is not good for the peer */
	OPENING_REPLAYED,   /* older than the last, or a request that has come before */
};

/*
 * Checks a message from the peer (section 3.1.2), and gives its XML.  A good message updates
 * `peer`, which the caller must then save.  A reply may repeat an earlier one with the same signing
 * time, but a request may not.
 */
enum opening message_open(struct span bytes, struct correspondent *peer, bool is_request,
    time_t now, struct buf *xml, struct error *err);

/* Gives the XML of a well-formed message without trusting it, to learn who claims to send it. */
bool message_peek(struct span bytes, struct buf *xml, struct error *err);

#endif
