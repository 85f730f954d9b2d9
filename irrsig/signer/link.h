/*
 * What crosses between the verifier's process and the signer's.  For each call, the verifier sends
 * the signer one end of a new pair of sockets.  One message then goes each way: a JSON head and a
 * body.
 */
#ifndef IRRSIG_SIGNER_LINK_H
#define IRRSIG_SIGNER_LINK_H

#include "base/cancel.h"
#include "base/json.h"

/* The kind of the note that starts a call.  For LINK_SIGN, its second descriptor is the client's
 * socket. */
enum link_call { LINK_SIGN = 1, LINK_STATUS };

struct link {
	int fd;
	const atomic_bool *is_cancelled; /* or NULL */
	double deadline;                 /* by clock_monotonic(), or 0 */
};

/* Releases the head. */
bool link_send(const struct link *link, json_t *head, struct span body);

/* Returns the head, or NULL if the message is cut short, too large or no JSON object. */
json_t *link_receive(const struct link *link, size_t max_body, struct buf *body);

/* Whether the other side has given up. */
bool link_is_closed(const struct link *link);

#endif
