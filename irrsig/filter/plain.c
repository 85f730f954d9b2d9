#include "irrsig/filter/plain.h"

#include <inttypes.h>
#include <stdlib.h>

#include "sql/roas.h"

#define SAMPLE_DISTANCE 32

void
plain_judge_add_vrp(const struct vrp_row *row, void *judge)
{
	*PUSH(&((struct plain_judge *)judge)->vrps) = (struct vrp){ row->address, TIME_NEVER,
		row->asn, (uint8_t)row->family, row->length, row->max_length, 0 };
}

static bool
covers(const struct vrp *outer, const struct vrp *inner)
{
	return outer->family == inner->family && outer->length <= inner->length &&
	    number_shares_prefix(outer->family, &outer->address, &inner->address, outer->length);
}

/*
 * In the sorted list, whatever covers a prefix is the VRP before it, or one of that VRP's parents.
 * `end` is the position after that VRP, and so is the result.
 */
static size_t
nearest_cover(const struct plain_judge *judge, size_t end, const struct vrp *inner)
{
	while (end > 0 && !covers(&judge->vrps.at[end - 1], inner))
		end = judge->parents[end - 1];
	return end;
}

/* VRPs with the same prefix have the same parent, so that thousands of them cost one step. */
static void
find_parents(struct plain_judge *judge)
{
	vrps_normalize(&judge->vrps, 0);
	judge->parents = xcalloc(judge->vrps.len, sizeof(*judge->parents));
	for (size_t i = SAMPLE_DISTANCE; i < judge->vrps.len; i += SAMPLE_DISTANCE)
		*PUSH(&judge->samples) = judge->vrps.at[i];
	for (size_t i = 1; i < judge->vrps.len; i++) {
		const size_t end = nearest_cover(judge, i, &judge->vrps.at[i]);
		const bool is_twin =
		    end == i && judge->vrps.at[i - 1].length == judge->vrps.at[i].length;

		judge->parents[i] = is_twin ? judge->parents[i - 1] : (uint32_t)end;
	}
}

/* Gives what vrps_seek() would give for the whole list. */
static size_t
seek(const struct plain_judge *judge, const struct vrp *wanted)
{
	const size_t start = vrps_seek(&judge->samples, wanted) * SAMPLE_DISTANCE,
		     left = judge->vrps.len - start;
	const struct vrps part = { judge->vrps.at + start,
		left < SAMPLE_DISTANCE ? left : SAMPLE_DISTANCE, 0 };

	for (size_t i = 0; i < part.len; i += 2)
		__builtin_prefetch(&part.at[i]);
	return start + vrps_seek(&part, wanted);
}

/* `last` is the last VRP with its prefix. */
static bool
prefix_allows(const struct plain_judge *judge, const struct vrp *last, const struct vrp *route)
{
	struct vrp wanted = *last;
	const struct vrp *found = last;

	wanted.asn = route->asn;
	wanted.max_length = route->length;
	if (last->asn > route->asn)
		found = &judge->vrps.at[seek(judge, &wanted)];
	return found->asn == route->asn && route->asn != 0 && found->max_length >= route->length;
}

/* RFC 6811 section 2.  Returns a VRP that covers the route if the route is invalid, or else NULL.
 */
static const struct vrp *
find_conflict(struct plain_judge *judge, const struct route_key *key)
{
	const struct vrp route = { key->address, 0, key->origin, (uint8_t)key->family, key->length,
		0, 0 };
	struct vrp beyond = route;
	const struct vrp *conflict = NULL;

	if (judge->parents == NULL)
		find_parents(judge);
	beyond.asn = UINT32_MAX;
	beyond.max_length = UINT8_MAX;
	for (size_t end = nearest_cover(judge, seek(judge, &beyond), &route); end > 0;
	     end = judge->parents[end - 1]) {
		conflict = &judge->vrps.at[end - 1];
		if (prefix_allows(judge, conflict, &route))
			return NULL;
	}
	return conflict;
}

struct span
plain_judge_drop(struct plain_judge *judge, struct span source, const struct route_key *route)
{
	const struct vrp *conflict = NULL;

	if (judge->vrps.len > 0 && route->has_prefix && !span_is(source, ROA_SOURCE))
		conflict = find_conflict(judge, route);
	if (conflict == NULL)
		return span_of(filter_has_rule(judge->filter, RULE_NOT_VALID)
			? rule_name(RULE_NOT_VALID)
			: "");
	judge->drop.len = 0;
	buf_printf(&judge->drop, "%s ", rule_name(RULE_ROA_INVALID));
	number_print(conflict->family, &conflict->address, &judge->drop);
	buf_printf(&judge->drop, "/%d-%d AS%" PRIu32, conflict->length, conflict->max_length,
	    conflict->asn);
	return buf_span(&judge->drop);
}

void
plain_judge_free(struct plain_judge *judge)
{
	free(judge->vrps.at);
	free(judge->samples.at);
	free(judge->parents);
	buf_free(&judge->drop);
	*judge = (struct plain_judge){ .filter = judge->filter };
}
