#include "rpki/object/resources.h"

#include <stdlib.h>

static const char *const inherited[FAMILY_COUNT] = { "IPv4 inherited", "IPv6 inherited",
	"AS inherited" };

void
resources_add(struct resources *set, const struct range *range)
{
	*PUSH(&set->of[range->family].ranges) = *range;
}

static int
compare_starts(const void *a, const void *b)
{
	return number_compare(&((const struct range *)a)->low, &((const struct range *)b)->low);
}

static void
normalize(struct family_resources *holding)
{
	struct range *ranges = holding->ranges.at;
	size_t last = 0;

	if (holding->ranges.len == 0)
		return;
	qsort(ranges, holding->ranges.len, sizeof(*ranges), compare_starts);
	for (size_t i = 1; i < holding->ranges.len; i++) {
		if (number_compare(&ranges[i].low, &ranges[last].high) > 0 &&
		    !number_precedes(&ranges[last].high, &ranges[i].low))
			ranges[++last] = ranges[i];
		else if (number_compare(&ranges[i].high, &ranges[last].high) > 0)
			ranges[last].high = ranges[i].high;
	}
	holding->ranges.len = last + 1;
}

void
resources_normalize(struct resources *set)
{
	for (size_t family = 0; family < FAMILY_COUNT; family++)
		normalize(&set->of[family]);
}

static bool
parse_item(struct resources *set, struct span item, struct error *err)
{
	const enum family family = span_is(span_head(item, 2), "as") ? FAMILY_AS
	    : span_has(item, ':')                                    ? FAMILY_IPV6
								     : FAMILY_IPV4;
	struct range range;
	const char *fault = range_parse_any(item, family, &range);

	for (size_t i = 0; i < FAMILY_COUNT; i++)
		if (span_is(item, inherited[i])) {
			set->of[i].inherit = true;
			return true;
		}
	if (fault != NULL)
		return fail(err, REASON_USAGE, "\"%.*s\" %s", QUOTE(item), fault);
	resources_add(set, &range);
	return true;
}

bool
resources_parse(struct resources *set, struct span text, struct error *err)
{
	struct span item;

	if (span_is(text, "inherit")) {
		resources_inherit_all(set);
		return true;
	}
	while (span_next(&text, ',', &item))
		if (!parse_item(set, span_trim(item), err))
			return false;
	resources_normalize(set);
	return true;
}

void
resources_free(struct resources *set)
{
	for (size_t family = 0; family < FAMILY_COUNT; family++)
		free(set->of[family].ranges.at);
	*set = (struct resources){ 0 };
}

bool
resources_inherit_any(const struct resources *set)
{
	return set->of[FAMILY_IPV4].inherit || set->of[FAMILY_IPV6].inherit ||
	    set->of[FAMILY_AS].inherit;
}

bool
resources_are_explicit(const struct resources *set)
{
	return set->of[FAMILY_IPV4].ranges.len > 0 || set->of[FAMILY_IPV6].ranges.len > 0 ||
	    set->of[FAMILY_AS].ranges.len > 0;
}

void
resources_print(const struct resources *set, size_t limit, struct buf *out)
{
	const size_t start = out->len;
	size_t count = 0;

	for (size_t family = 0; family < FAMILY_COUNT; family++) {
		const struct family_resources *holding = &set->of[family];

		if (holding->inherit)
			buf_printf(out, "%s%s", out->len > start ? ", " : "", inherited[family]);
		for (size_t i = 0; i < holding->ranges.len; i++) {
			if (count++ >= limit)
				continue;
			buf_add_str(out, out->len > start ? ", " : "");
			range_print(&holding->ranges.at[i], out);
		}
	}
	if (count > limit)
		buf_printf(out, " and %zu more", count - limit);
}

struct effective_resources
resources_resolve(const struct resources *set, const struct effective_resources *parent)
{
	struct effective_resources effective = { 0 };

	for (size_t family = 0; family < FAMILY_COUNT; family++)
		if (!set->of[family].inherit)
			effective.of[family] = &set->of[family];
		else if (parent != NULL)
			effective.of[family] = parent->of[family];
	return effective;
}

enum cover
effective_covers(const struct effective_resources *set, const struct range *range)
{
	const struct family_resources *holding = set->of[range->family];
	size_t low = 0, high;

	if (holding == NULL)
		return COVER_UNKNOWN;

	/*
	 * The ranges neither overlap nor are adjacent, so only the last one that starts at or
	 * before `range` can cover it.
	 */
	for (high = holding->ranges.len; low < high;) {
		const size_t middle = low + (high - low) / 2;

		if (compare_starts(&holding->ranges.at[middle], range) <= 0)
			low = middle + 1;
		else
			high = middle;
	}
	if (low > 0 && number_compare(&holding->ranges.at[low - 1].high, &range->high) >= 0)
		return COVER_YES;
	return COVER_NO;
}

const struct range *
effective_lacks(const struct effective_resources *parent, const struct resources *child)
{
	for (size_t family = 0; family < FAMILY_COUNT; family++)
		for (size_t i = 0; i < child->of[family].ranges.len; i++)
			if (effective_covers(parent, &child->of[family].ranges.at[i]) == COVER_NO)
				return &child->of[family].ranges.at[i];
	return NULL;
}

void
resources_inherit_all(struct resources *set)
{
	for (size_t family = 0; family < FAMILY_COUNT; family++)
		set->of[family].inherit = true;
}

static void
add_holding(struct family_resources *holding, const struct family_resources *more)
{
	holding->inherit = holding->inherit || more->inherit;
	for (size_t i = 0; i < more->ranges.len; i++)
		*PUSH(&holding->ranges) = more->ranges.at[i];
}

void
resources_add_all(struct resources *set, const struct resources *more)
{
	for (size_t family = 0; family < FAMILY_COUNT; family++)
		add_holding(&set->of[family], &more->of[family]);
	resources_normalize(set);
}

static void
intersect(struct family_resources *holding, const struct family_resources *a,
    const struct family_resources *b)
{
	size_t i = 0, j = 0;

	if (a->inherit || b->inherit) {
		add_holding(holding, a->inherit ? b : a);
		return;
	}
	while (i < a->ranges.len && j < b->ranges.len) {
		const struct range *x = &a->ranges.at[i], *y = &b->ranges.at[j];
		const bool x_ends_first = number_compare(&x->high, &y->high) < 0;
		const struct range both = { x->family, compare_starts(x, y) > 0 ? x->low : y->low,
			x_ends_first ? x->high : y->high };

		if (number_compare(&both.low, &both.high) <= 0)
			*PUSH(&holding->ranges) = both;
		i += x_ends_first;
		j += !x_ends_first;
	}
}

void
resources_intersect(struct resources *set, const struct resources *a, const struct resources *b)
{
	for (size_t family = 0; family < FAMILY_COUNT; family++)
		intersect(&set->of[family], &a->of[family], &b->of[family]);
}

bool
resources_equal(const struct resources *a, const struct resources *b)
{
	const struct effective_resources in_a = resources_resolve(a, NULL),
					 in_b = resources_resolve(b, NULL);

	for (size_t family = 0; family < FAMILY_COUNT; family++)
		if (a->of[family].inherit != b->of[family].inherit)
			return false;
	return effective_lacks(&in_a, b) == NULL && effective_lacks(&in_b, a) == NULL;
}

json_t *
resources_to_json(const struct resources *set)
{
	json_t *list = must(json_array());
	struct buf text = { 0 };
	struct span rest, item;

	resources_print(set, SIZE_MAX, &text);
	for (rest = buf_span(&text); text.len > 0 && span_next(&rest, ',', &item);)
		json_array_append_new(list, json_from_span(span_trim(item)));
	buf_free(&text);
	return list;
}
