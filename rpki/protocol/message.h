/* XML in signed CMS (RFC 6492 section 3.1).  RFC 8181 uses the same format. */
#ifndef RPKI_PROTOCOL_MESSAGE_H
#define RPKI_PROTOCOL_MESSAGE_H

#include "base/json.h"
#include "rpki/protocol/identity.h"

/* A peer's identity, and the state that detects replays of its messages.  It may start zeroed. */
struct peer_state {
	struct buf cert;     /* its identity certificate, in DER */
	time_t last_signed;  /* the signing time of its latest message */
	struct strings seen; /* signature hashes of its requests with that signing time */

	/* The hashes of manifests that we have sent to a repository since its last <success/>. */
	struct strings unconfirmed;
};

void peer_state_free(struct peer_state *peer);
json_t *peer_state_to_json(const struct peer_state *peer);
bool peer_state_from_json(struct peer_state *peer, const json_t *json);

/* Signs the XML, and replaces what `out` holds.  No two calls give the same bytes. */
bool message_sign(const struct identity *identity, struct span xml, time_t now, struct buf *out,
    struct error *err);

enum message_status {
	MESSAGE_GOOD,
	MESSAGE_UNREADABLE, /* it breaks the CMS profile */
	MESSAGE_FORGED,     /* the signature, its certificate or the CRL is not good for the peer */
	MESSAGE_REPLAYED,   /* older than the last, or a request that has come before */
};

/*
 * Checks a message from the peer (section 3.1.2), and gives its XML.  A good message updates
 * `peer`, which the caller must then save.  A reply may repeat an earlier one with the same signing
 * time, but a request may not.
 */
enum message_status message_verify(struct span bytes, struct peer_state *peer, bool is_request,
    time_t now, struct buf *xml, struct error *err);

/* Gives the XML of a well-formed message without trusting it, to learn who claims to send it. */
bool message_peek(struct span bytes, struct buf *xml, struct error *err);

#endif
