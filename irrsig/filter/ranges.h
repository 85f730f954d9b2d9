/* A list of prefix ranges, as an answer has it. */
#ifndef IRRSIG_FILTER_RANGES_H
#define IRRSIG_FILTER_RANGES_H

#include "irrsig/filter/snapshot.h"

/* Sorts the list, and removes duplicates. */
void ranges_sort(struct ranges *ranges);

/* Adds to `found` the prefix of each route, of any source, that lies in one of the ranges. */
void ranges_find_routes(struct ranges *ranges, const struct snapshot *snapshot,
    struct ranges *found);

/* Whether one of the ranges holds the prefix.  They must be sorted. */
bool ranges_hold(const struct ranges *ranges, const struct prefix_range *prefix);

#endif
