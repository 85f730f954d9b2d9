/* Sets of addresses and AS numbers (RFC 3779). */
#ifndef RPKI_OBJECT_RESOURCES_H
#define RPKI_OBJECT_RESOURCES_H

#include "base/error.h"
#include "base/json.h"
#include "base/number.h"

struct family_resources {
	bool inherit;
	ARRAY(struct range) ranges; /* sorted, and neither overlapping nor adjacent */
};

/* A zeroed struct is the empty set. */
struct resources {
	struct family_resources of[FAMILY_COUNT];
};

/*
 * The resources of a certificate after `inherit` is resolved.  Each family points into the
 * certificate or into one of its ancestors.
 */
struct effective_resources {
	const struct family_resources *of[FAMILY_COUNT]; /* NULL if the ancestor is not known */
};

enum cover { COVER_NO, COVER_UNKNOWN, COVER_YES };

/* Ranges may come in any order, but resources_normalize() must follow. */
void resources_add(struct resources *set, const struct range *range);
void resources_normalize(struct resources *set);

/*
 * Adds a list such as "192.0.2.0/24, 2001:db8::/32, AS64496-AS64511, IPv4
 * inherited", or "inherit".
 */
bool resources_parse(struct resources *set, struct span text, struct error *err);
void resources_free(struct resources *set);

/* These two leave the set normalized.  resources_add_all() also copies `inherit`. */
void resources_add_all(struct resources *set, const struct resources *more);
void resources_inherit_all(struct resources *set);

/*
 * Adds the resources that are in both `a` and `b` to an empty set, and leaves it normalized.  If
 * one of them inherits a family, that family is copied from the other.
 */
void resources_intersect(struct resources *set, const struct resources *a,
    const struct resources *b);

bool resources_equal(const struct resources *a, const struct resources *b);

/* An array of what resources_print() would list. */
json_t *resources_to_json(const struct resources *set);

bool resources_inherit_any(const struct resources *set);
bool resources_are_explicit(const struct resources *set); /* in at least one family */

/* Prints at most `limit` ranges, and then how many more there are. */
void resources_print(const struct resources *set, size_t limit, struct buf *out);

/* The result points into both arguments.  `parent` may be NULL. */
struct effective_resources resources_resolve(const struct resources *set,
    const struct effective_resources *parent);

enum cover effective_covers(const struct effective_resources *set, const struct range *range);

/* RFC 6487 section 7.1.  Returns a range of `child` that `parent` is known to lack, or NULL. */
const struct range *effective_lacks(const struct effective_resources *parent,
    const struct resources *child);

#endif
