#include "irrsig/roa/vrp.h"

#include <inttypes.h>
#include <stdlib.h>

bool
vrp_set_prefix(struct vrp *vrp, struct span text, struct error *err)
{
	const enum family family = span_has(text, ':') ? FAMILY_IPV6 : FAMILY_IPV4;
	struct range range;
	const char *problem = range_parse_prefix(text, family, &range);

	if (problem != NULL)
		return fail(err, REASON_USAGE, "\"%.*s\" %s", QUOTE(text), problem);
	vrp->address = range.low;
	vrp->family = (uint8_t)family;
	vrp->length = (uint8_t)range_prefix_length(&range);
	return true;
}

bool
vrp_set_max_length(struct vrp *vrp, uint64_t max_length, struct error *err)
{
	const size_t bits = family_size(vrp->family) * 8;

	if (max_length < vrp->length || max_length > bits)
		return fail(err, REASON_USAGE,
		    "the maximum length must be from %d to %zu (RFC 9582 4.3.2.2)", vrp->length,
		    bits);
	vrp->max_length = (uint8_t)max_length;
	return true;
}

struct range
vrp_prefix(const struct vrp *vrp)
{
	struct range range = { vrp->family, vrp->address, vrp->address };
	const size_t host_bits = family_size(range.family) * 8 - vrp->length;

	for (size_t bit = 0; bit < host_bits; bit++)
		range.high.bytes[sizeof(range.high.bytes) - 1 - bit / 8] |=
		    (uint8_t)(1U << bit % 8);
	return range;
}

void
vrp_print_key(const struct vrp *vrp, struct buf *out)
{
	number_print(vrp->family, &vrp->address, out);
	buf_printf(out, "/%dAS%" PRIu32 "/ML%d", vrp->length, vrp->asn, vrp->max_length);
}

static int
compare(const void *left, const void *right)
{
	const struct vrp *a = left, *b = right;
	const int order = number_compare(&a->address, &b->address);

	if (a->family != b->family)
		return a->family - b->family;
	if (order != 0)
		return order;
	if (a->length != b->length)
		return a->length - b->length;
	if (a->asn != b->asn)
		return a->asn < b->asn ? -1 : 1;
	return a->max_length - b->max_length;
}

void
vrps_normalize(struct vrps *vrps, time_t now)
{
	size_t kept = 0;

	if (vrps->len > 0)
		qsort(vrps->at, vrps->len, sizeof(*vrps->at), compare);
	for (size_t i = 0; i < vrps->len; i++) {
		const struct vrp vrp = vrps->at[i];

		if (kept > 0 && compare(&vrps->at[kept - 1], &vrp) == 0)
			vrps->at[kept - 1].expires = later(vrps->at[kept - 1].expires, vrp.expires);
		else if (vrp.expires >= now)
			vrps->at[kept++] = vrp;
	}
	vrps->len = kept;
}

size_t
vrps_seek(const struct vrps *vrps, const struct vrp *wanted)
{
	size_t low = 0, high = vrps->len;

	while (low < high) {
		const size_t middle = low + (high - low) / 2;

		if (compare(&vrps->at[middle], wanted) < 0)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

struct vrp *
vrps_find(const struct vrps *vrps, const struct vrp *wanted)
{
	const size_t i = vrps_seek(vrps, wanted);

	return i < vrps->len && compare(&vrps->at[i], wanted) == 0 ? &vrps->at[i] : NULL;
}
