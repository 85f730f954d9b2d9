/* Expands origins and sets into prefixes, AS numbers or members (RFC 2622 section 5). */
#ifndef IRRSIG_FILTER_EXPAND_H
#define IRRSIG_FILTER_EXPAND_H

#include "irrsig/filter/ranges.h"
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

#define NO_VISIT SIZE_MAX

/* One member that an expansion has read.  Its operator includes those of the sets above it. */
struct trace_step {
	size_t visit;   /* of the set that has the member; NO_VISIT for the AS of EXPAND_ORIGIN */
	size_t entered; /* the visit of the set that it names, or NO_VISIT */
	bool is_claim;  /* it is a member by mbrs-by-ref */
	struct set_member member;
};

/* A set's steps follow each other.  Its `parent` is the visit from which it was first reached. */
struct trace_visit {
	const struct set *set;
	size_t parent, first_step, end_step;
};

/* How an expansion has gone.  It points into the snapshot.  Start with all zeroes. */
struct trace {
	ARRAY(struct trace_visit) visits; /* the first is the root; an unknown set has none */
	ARRAY(struct trace_step) steps;
	struct ranges prefixes; /* the answer, sorted */
};

/* Like expand(), for a request that gives prefixes and needs both lengths. */
bool expand_traced(const struct view *view, const struct expansion_request *request,
    struct trace *trace, struct error *err);
void trace_free(struct trace *trace);

/*
 * Appends the prefixes that one member of a route-set stands for, as expand() would.  What it has
 * read is taken from `items_left`.
 */
bool expand_member(const struct view *view, struct span member, size_t *items_left, struct buf *out,
    struct error *err);

#endif
