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

/* Whether one of the sorted ranges that are based on a prefix of this length holds the prefix. */
static bool
holds_at_length(const struct ranges *ranges, const struct prefix_range *prefix, uint8_t length)
{
	struct prefix_range base = {
		.family = prefix->family, .address = prefix->address, .length = length
	};
	size_t host_bits = 8 * family_size((enum family)prefix->family) - length, low = 0;

	for (size_t i = sizeof(base.address.bytes); host_bits > 0;) {
		const size_t taken = host_bits < 8 ? host_bits : 8;

		base.address.bytes[--i] &= (uint8_t)(0xff << taken);
		host_bits -= taken;
	}
	for (size_t high = ranges->len; low < high;) {
		const size_t middle = low + (high - low) / 2;

		if (prefix_range_compare(&ranges->at[middle], &base) < 0)
			low = middle + 1;
		else
			high = middle;
	}
	for (; low < ranges->len &&
	     memcmp(&ranges->at[low], &base, offsetof(struct prefix_range, low)) == 0;
	     low++)
		if (prefix->length >= ranges->at[low].low && prefix->length <= ranges->at[low].high)
			return true;
	return false;
}

bool
ranges_hold(const struct ranges *ranges, const struct prefix_range *prefix)
{
	for (uint8_t length = 0; ranges->len > 0 && length <= prefix->length; length++)
		if (holds_at_length(ranges, prefix, length))
			return true;
	return false;
}

void
ranges_find_routes(struct ranges *ranges, const struct snapshot *snapshot, struct ranges *found)
{
	bool has_length[FAMILY_IPV6 + 1][MAX_PREFIX_LENGTH + 1] = { 0 };

	ranges_sort(ranges);
	for (size_t i = 0; i < ranges->len; i++)
		has_length[ranges->at[i].family][ranges->at[i].length] = true;
	for (size_t i = 0; ranges->len > 0 && i < SHARD_COUNT; i++) {
		const struct shard *shard = snapshot->routes.at[i];

		for (size_t k = 0; shard != NULL && k < shard->len; k++) {
			const struct prefix_range prefix =
			    route_prefix((const struct route *)(const void *)shard->records + k);
			bool is_held = false;

			for (uint8_t length = 0; !is_held && length <= prefix.length; length++)
				is_held = has_length[prefix.family][length] &&
				    holds_at_length(ranges, &prefix, length);
			if (is_held)
				*PUSH(found) = prefix;
		}
	}
}
