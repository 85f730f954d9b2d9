/* Finds sets and claims in a view. */
#ifndef IRRSIG_FILTER_FIND_H
#define IRRSIG_FILTER_FIND_H

#include "irrsig/filter/view.h"

/*
 * Finds the set that a member names, or gives NULL.  SOURCE::NAME means the set of that source,
 * even if the source is not selected.  It fails if that source cannot be used.
 */
bool find_set(const struct view *view, struct span name, bool allows_route_set,
    const struct set **set, struct error *err);

/* The same for a name that the user gives, where an unknown source is an error too. */
bool find_root_set(const struct view *view, struct span name, bool allows_route_set,
    const struct set **set, struct error *err);

/* Fails if the set's members could not be stored. */
bool set_check_size(bool is_too_large, const char *name, struct error *err);

/* These append to an SQL array: the objects whose member-of has a name, or the sets with a member.
 */
void find_claims(const struct view *view, struct span set_name, struct buf *ids);
bool find_parents(const struct view *view, struct span member, struct buf *ids, struct error *err);

#endif
