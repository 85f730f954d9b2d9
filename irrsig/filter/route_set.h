/* Rewrites the text of a route-set so that it has the prefixes that "valid-only" gives for it. */
#ifndef IRRSIG_FILTER_ROUTE_SET_H
#define IRRSIG_FILTER_ROUTE_SET_H

#include "irrsig/filter/view.h"

/*
 * Appends the set's text.  Each prefix, and each member with a range operator, is replaced by the
 * prefixes that the view allows for it.  AS numbers and names without an operator stay.  An
 * attribute that needs no change keeps its bytes, and one that loses all its members is left out.
 */
bool route_set_restrict(struct span text, const struct view *view, struct buf *out,
    struct error *err);

#endif
