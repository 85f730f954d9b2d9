/*
 * The part of the database that one list is built from.  It is a snapshot like the whois port's,
 * but for an ordinary set it has only that set's members and their routes, and so is loaded in a
 * moment.
 */
#ifndef IRRSIG_FILTER_EXCERPT_H
#define IRRSIG_FILTER_EXCERPT_H

#include "irrsig/filter/snapshot.h"

struct excerpt_drop {
	struct route route;
	enum rule rule;
};

/* Start with all zeroes. */
struct excerpt {
	const struct snapshot *snapshot;
	ARRAY(struct excerpt_drop)
	drops; /* at least those of the origins that the subject leads to */
};

/* `subject` is an AS number or the name of a set.  Call it after feed_begin(). */
bool excerpt_load(struct db *db, enum route_filter filter, const struct set_member *subject,
    struct excerpt *excerpt, struct error *err);
void excerpt_free(struct excerpt *excerpt);

/* For qsort() and bsearch(). */
int as_numbers_compare(const void *left, const void *right);

#endif
