/* A list of prefix ranges, as an answer has it. */
#ifndef IRRSIG_FILTER_RANGES_H
#define IRRSIG_FILTER_RANGES_H

#include "canon/sets.h"

/* All zeroes is an empty list.  The owner frees `at`. */
struct ranges {
	struct prefix_range *at;
	size_t len, cap;
};

/* Sorts the list, and removes duplicates. */
void ranges_sort(struct ranges *ranges);

/* Whether the prefix lies within the range, and has one of its lengths. */
bool range_holds(const struct prefix_range *range, const struct prefix_range *prefix);

/*
 * Adds to `found` each of the sorted prefixes that the range holds.  Returns how many it has had to
 * read.
 */
size_t ranges_find(const struct ranges *prefixes, const struct prefix_range *range,
    struct ranges *found);

#endif
