/* Reads what a person has typed or pasted into the page's search. */
#ifndef IRRSIG_DAEMON_SEARCH_QUERY_H
#define IRRSIG_DAEMON_SEARCH_QUERY_H

#include "irrsig/db/lookup.h"

struct search_query {
	struct lookup lookup;
	const char *origin; /* in decimal, or NULL if the text is no AS number */
	char *prefix;       /* the prefix or address that the text names, or NULL */
	bool has_bad_prefix;
};

/*
 * Beside a key in any spelling, this takes "AS 64496", "SOURCE::AS-SET", a single address, and a
 * key that follows the name of its class.
 */
void search_query_init(struct search_query *query, struct span text);
void search_query_free(struct search_query *query);

#endif
