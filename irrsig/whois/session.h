/* What a query is answered from: the client's earlier choices, and the state of the port. */
#ifndef IRRSIG_WHOIS_SESSION_H
#define IRRSIG_WHOIS_SESSION_H

#include <semaphore.h>

#include "irrsig/db/connections.h"
#include "irrsig/filter/view.h"

/* What a client's earlier queries have set.  It starts as all zeroes. */
struct whois_session {
	bool stays_open, has_quit;
	bool is_bgpq, is_bgpq3;
	bool is_plain;          /* the last query did not start with "!" */
	int idle_time;          /* or 0 for the default */
	struct strings sources; /* none means the default ones */
	struct strings excluded_sets;
	bool shows_roa_invalid; /* in the answers that give objects */
};

/* What one query is answered from. */
struct query_context {
	const struct snapshot *snapshot; /* NULL before the first load */
	double now;                      /* by clock_monotonic() */
	const struct source_settings *sources;
	struct connections *database;
	const atomic_bool *is_cancelled;
	sem_t *large_queries; /* counts the free places for them */
};

/* One query, while it is being answered. */
struct whois_query {
	struct whois_session *session;
	const struct query_context *context;
	struct span parameter;
	struct view view;
	struct buf result; /* without its last line end */
};

#endif
