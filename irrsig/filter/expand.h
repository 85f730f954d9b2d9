/* Expands origins and sets into prefixes, AS numbers or members (RFC 2622 section 5). */
#ifndef IRRSIG_FILTER_EXPAND_H
#define IRRSIG_FILTER_EXPAND_H

#include "irrsig/filter/view.h"

enum expansion_kind {
	EXPAND_ORIGIN,    /* the prefixes of an AS */
	EXPAND_AS_SET,    /* the prefixes of all AS numbers in an as-set */
	EXPAND_MEMBERS,   /* a set's own members */
	EXPAND_RECURSIVE, /* all AS numbers in an as-set, or all prefixes in a route-set */
};

struct expansion_request {
	enum expansion_kind kind;
	struct span name;
	uint32_t origin;
	bool wants[FAMILY_IPV6 + 1];    /* the families of the routes */
	bool needs_both_lengths;        /* the client can read "^n-n", but not "^n" */
	const struct strings *excluded; /* names of sets not to enter as members; may be NULL */
};

/*
 * Appends the words of the answer, with spaces between them.  An unknown set has none.  It fails
 * with REASON_TOO_LARGE only if it would have to read more than `max_items` members and routes.
 */
bool expand(const struct view *view, const struct expansion_request *request, size_t max_items,
    struct buf *out, struct error *err);

/*
 * Appends the prefixes that one member of a route-set stands for, as expand() would.  What it has
 * read is taken from `items_left`.
 */
bool expand_member(const struct view *view, struct span member, size_t *items_left, struct buf *out,
    struct error *err);

#endif
