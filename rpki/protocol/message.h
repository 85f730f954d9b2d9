/* XML in signed CMS, as RFC 6492 section 3.1 has it and RFC 8181 uses it. */
#ifndef RPKI_PROTOCOL_MESSAGE_H
#define RPKI_PROTOCOL_MESSAGE_H

#include "base/json.h"
#include "rpki/protocol/identity.h"

/* A peer, and what we must remember of its messages.  All zeroes is none. */
struct correspondent {
	struct buf cert;     /* its identity certificate, in DER */
	time_t last_signed;  /* the signing time of its latest message */
	struct strings seen; /* marks of the requests that it has signed at that time */
};

void correspondent_free(struct correspondent *peer);
json_t *correspondent_to_json(const struct correspondent *peer);
bool correspondent_from_json(struct correspondent *peer, const json_t *json);

/* Replaces what `out` holds.  No two calls give the same bytes. */
bool message_seal(const struct identity *identity, struct span xml, time_t now, struct buf *out,
    struct error *err);

enum opening {
	OPENING_GOOD,
	OPENING_UNREADABLE, /* not a message by the profile */
	OPENING_FORGED,     /* the signature, its certificate or the CRL is not good for the peer */
	OPENING_REPLAYED,   /* older than the last, or a request that has come before */
};

/*
 * Checks a message from the peer (section 3.1.2), and gives its XML.  A good one moves `peer` on,
 * for the caller to save.  A reply may repeat an earlier one of the same second; a request may not.
 */
enum opening message_open(struct span bytes, struct correspondent *peer, bool is_request,
    time_t now, struct buf *xml, struct error *err);

/* Gives the XML of a well-formed message without trusting it, to learn who claims to send it. */
bool message_peek(struct span bytes, struct buf *xml, struct error *err);

#endif
