/* Cuts the members of a route-set down to a list of prefixes. */
#ifndef IRRSIG_FILTER_ROUTE_SET_H
#define IRRSIG_FILTER_ROUTE_SET_H

#include "base/number.h"

/* All zeroes is an empty list. */
struct prefix_list {
	ARRAY(struct range) ranges;
};

/* Fails if the text is not a prefix. */
bool prefix_list_add(struct prefix_list *list, struct span text);
void prefix_list_sort(struct prefix_list *list);
void prefix_list_free(struct prefix_list *list);

/*
 * Appends the set's text, with each prefix or prefix range among its members replaced by the
 * prefixes of the sorted list that it matches.  AS numbers and the names of sets stay.  An
 * attribute that needs no change keeps its bytes, and one that loses all its members is left out.
 */
void route_set_restrict(struct span text, const struct prefix_list *allowed, struct buf *out);

#endif
