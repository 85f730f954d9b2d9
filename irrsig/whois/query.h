/* One client's queries, in IRRd's whois protocol.  This does no I/O with the client. */
#ifndef IRRSIG_WHOIS_QUERY_H
#define IRRSIG_WHOIS_QUERY_H

#include <semaphore.h>

#include "irrsig/db/connections.h"
#include "irrsig/filter/snapshot.h"

/* What a client's earlier queries have set.  It starts as all zeroes. */
struct whois_session {
	bool stays_open, has_quit;
	bool is_bgpq, is_bgpq3;
	bool is_plain;          /* the last query did not start with "!" */
	int idle_time;          /* or 0 for the default */
	struct strings sources; /* none means the default ones */
};

/* What one query is answered from. */
struct query_context {
	const struct snapshot *snapshot; /* NULL before the first load */
	double now;                      /* by clock_monotonic() */
	const struct strings *configured_sources;
	struct connections *database;
	const atomic_bool *is_cancelled;
	sem_t *large_queries; /* counts the free places for them */
};

/* Appends the whole answer to one line, which has no line end.  Returns false for a refusal. */
bool query_answer(struct whois_session *session, const struct query_context *context,
    struct span line, struct buf *out);

/* Appends an error in the form that makes the client fail.  That may end the session. */
void query_refuse(struct whois_session *session, const struct error *err, struct buf *out);

void whois_session_free(struct whois_session *session);

#endif
