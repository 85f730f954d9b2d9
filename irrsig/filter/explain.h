/* Says why a prefix is or is not in a list, or what a list is made of.  docs/openapi.json has the
 * fields. */
#ifndef IRRSIG_FILTER_EXPLAIN_H
#define IRRSIG_FILTER_EXPLAIN_H

#include "base/json.h"
#include "irrsig/filter/view.h"

struct explain_query {
	const char *subject; /* an AS number, or the name of a set */
	const char *prefix;  /* NULL asks for a report on the whole list */
	const char *sources; /* with commas between them; NULL means the whois port's default */
	enum route_filter filter;
	const struct source_settings *settings;
	size_t max_items; /* in each list of the answer */
};

/*
 * Fails with REASON_USAGE for a bad question, and with REASON_REFUSED or REASON_TOO_LARGE where the
 * whois port would refuse the list.  The connection must be in no transaction.
 */
json_t *explain(struct db *db, const struct explain_query *question, struct error *err);

#endif
