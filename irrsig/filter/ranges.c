#include "irrsig/filter/ranges.h"

#include <stdlib.h>

#define MIN_RADIX_SORT 200

static int
compare_ranges(const void *a, const void *b)
{
	return prefix_range_compare(a, b);
}

static uint8_t
byte_of(const struct prefix_range *range, size_t column)
{
	return ((const uint8_t *)range)[column];
}

static void
sort_by_column(const struct prefix_range *from, struct prefix_range *to, size_t len, size_t column)
{
	size_t starts[UINT8_MAX + 2] = { 0 };

	for (size_t i = 0; i < len; i++)
		starts[byte_of(&from[i], column) + 1]++;
	for (size_t i = 1; i < COUNT(starts); i++)
		starts[i] += starts[i - 1];
	for (size_t i = 0; i < len; i++)
		to[starts[byte_of(&from[i], column)]++] = from[i];
}

/* With qsort(), sorting would take most of the time of a large answer. */
static void
radix_sort(struct ranges *ranges)
{
	struct prefix_range *spare = xreallocarray(NULL, ranges->len, sizeof(*spare));
	uint32_t first[sizeof(*spare) / sizeof(uint32_t)], words[COUNT(first)],
	    differences[COUNT(first)] = { 0 };

	memcpy(first, ranges->at, sizeof(first));
	for (size_t i = 1; i < ranges->len; i++) {
		memcpy(words, &ranges->at[i], sizeof(words));
		for (size_t k = 0; k < COUNT(words); k++)
			differences[k] |= words[k] ^ first[k];
	}
	for (size_t column = sizeof(*spare); column-- > 0;) {
		struct prefix_range *sorted = spare;

		if (((const uint8_t *)differences)[column] == 0)
			continue;
		sort_by_column(ranges->at, sorted, ranges->len, column);
		spare = ranges->at;
		ranges->at = sorted;
	}
	ranges->cap = ranges->len;
	free(spare);
}

void
ranges_sort(struct ranges *ranges)
{
	size_t kept = 1;

	if (ranges->len == 0)
		return;
	if (ranges->len < MIN_RADIX_SORT)
		qsort(ranges->at, ranges->len, sizeof(*ranges->at), compare_ranges);
	else
		radix_sort(ranges);
	for (size_t i = 1; i < ranges->len; i++)
		if (prefix_range_compare(&ranges->at[i], &ranges->at[kept - 1]) != 0)
			ranges->at[kept++] = ranges->at[i];
	ranges->len = kept;
}

static bool
starts_within(const struct prefix_range *prefix, const struct prefix_range *base)
{
	return prefix->family == base->family &&
	    number_shares_prefix(base->family, &prefix->address, &base->address, base->length);
}

static bool
has_length_of(const struct prefix_range *prefix, const struct prefix_range *range)
{
	return prefix->length >= range->low && prefix->length <= range->high;
}

bool
range_holds(const struct prefix_range *range, const struct prefix_range *prefix)
{
	return starts_within(prefix, range) && has_length_of(prefix, range);
}

size_t
ranges_find(const struct ranges *prefixes, const struct prefix_range *range, struct ranges *found)
{
	const struct prefix_range base = { range->family, range->address, range->length, 0, 0 };
	size_t first = 0, end;

	for (size_t high = prefixes->len; first < high;) {
		const size_t middle = first + (high - first) / 2;

		if (prefix_range_compare(&prefixes->at[middle], &base) < 0)
			first = middle + 1;
		else
			high = middle;
	}
	for (end = first; end < prefixes->len && starts_within(&prefixes->at[end], &base); end++) {
		const struct prefix_range *prefix = &prefixes->at[end];

		if (has_length_of(prefix, range))
			*PUSH(found) = *prefix;
		if (range->high == range->length)
			return 1;
	}
	return end - first;
}
