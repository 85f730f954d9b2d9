#include "irrsig/core/coverage.h"

const char *
part_name(enum part part)
{
	return part == PART_PREFIX ? "prefix" : "origin";
}

const struct range *
part_range(const struct object *object, enum part part)
{
	if ((object->resource.family == FAMILY_AS) == (part == PART_ORIGIN))
		return &object->resource;
	return object->signable->has_origin ? &object->origin : NULL;
}

struct claims
claims_of_object(const struct object *object)
{
	return (struct claims){ { object->resource, object->origin },
		object->signable->has_origin ? 2 : 1 };
}

unsigned int
coverage_of_parts(const struct object *object, const struct effective_resources *set,
    enum cover at_least)
{
	unsigned int parts = 0;

	for (enum part part = PART_PREFIX; part < PART_COUNT; part++) {
		const struct range *range = part_range(object, part);

		if (range != NULL &&
		    (set != NULL ? effective_covers(set, range) : COVER_UNKNOWN) >= at_least)
			parts |= 1U << part;
	}
	return parts;
}

void
coverage_print_parts(const struct object *object, unsigned int parts, const char *word,
    struct buf *out)
{
	const size_t start = out->len;

	for (enum part part = PART_PREFIX; part < PART_COUNT; part++) {
		if ((parts & 1U << part) == 0 || part_range(object, part) == NULL)
			continue;
		if (out->len > start)
			buf_printf(out, " %s ", word);
		range_print(part_range(object, part), out);
	}
}
