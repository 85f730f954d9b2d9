/* The whois port's connections.  Each has its own thread, so that none waits for another. */
#ifndef IRRSIG_WHOIS_LISTENER_H
#define IRRSIG_WHOIS_LISTENER_H

#include "irrsig/whois/query.h"

/* Does what query_answer() does.  Many threads call it at once. */
typedef bool whois_answerer(struct whois_session *session, struct span line, struct buf *out,
    void *arg);

struct listener_counts {
	uint64_t connections; /* that are open now */
	uint64_t queries, refusals;
};

struct listener;

/* Takes over the listening socket, even if it fails. */
struct listener *listener_start(int fd, whois_answerer *answer, void *arg, struct error *err);
struct listener_counts listener_counts(struct listener *listener);

/* Ends all connections.  It fails, and frees nothing, if one is still busy at the monotonic
 * deadline. */
bool listener_stop(struct listener *listener, double deadline);

#endif
