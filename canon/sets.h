/* The members of as-sets and route-sets, and range operators (RFC 2622 sections 2 and 5). */
#ifndef CANON_SETS_H
#define CANON_SETS_H

#include "base/number.h"
#include "base/strings.h"
#include "canon/attribute.h"

#define MAX_PREFIX_LENGTH 128

/* The prefixes within `address`/`length` whose lengths are from `low` to `high`. */
struct prefix_range {
	uint8_t family; /* enum family */
	struct number address;
	uint8_t length, low, high;
};

/*
 * A range operator, or several that apply one after the other.  It makes a range start at
 * `shift` past its old start, but not below `low`, and end at `high`.  It deletes a range that
 * starts above `max_start`.  All zeroes means no operator.
 */
struct range_operator {
	bool is_set;
	uint8_t shift, low, high, max_start;
};

enum member_kind { MEMBER_AS, MEMBER_PREFIX, MEMBER_SET };

struct set_member {
	enum member_kind kind;
	uint32_t as_number;
	struct prefix_range prefix;
	struct span name; /* of a set, as it is written */
	struct range_operator op;
	bool has_one_length; /* the operator is written as "^n" */
};

/* Reads a prefix of either family, as the range that holds only itself. */
bool prefix_range_parse(struct span text, struct prefix_range *range);

/* Writes the prefix, and the operator that gives the range. */
void prefix_range_print(const struct prefix_range *range, struct buf *out);

/* Orders by family, address, length and range. */
static inline int
prefix_range_compare(const struct prefix_range *a, const struct prefix_range *b)
{
	return memcmp(a, b, sizeof(*a));
}

/* Returns false if the operator deletes the range. */
bool range_operator_apply(struct range_operator op, struct prefix_range *range);

/* Makes `inner` also apply `outer` afterwards.  Returns false if that deletes every range. */
bool range_operator_combine(struct range_operator outer, struct range_operator *inner);

/* Fails for a text that is no AS number, prefix or set name, or that has a bad operator. */
bool set_member_parse(struct span text, struct set_member *member);

/* Whether a set can hold the member.  An as-set has no prefixes and no operators (RFC 2622 5.1). */
static inline bool
set_member_fits(const struct set_member *member, bool is_route_set)
{
	return is_route_set || (member->kind != MEMBER_PREFIX && !member->op.is_set);
}

/* Writes the member in its canonical spelling. */
void set_member_print(const struct set_member *member, struct buf *out);

/* Writes a set's name in upper case, and the AS numbers in it in their canonical spelling. */
void set_name_print(struct span name, struct buf *out);

/* Whether set_name_print() leaves the name as it is. */
bool set_name_is_canonical(struct span name);

/* Adds the items of a list, which commas or blanks separate. */
void set_attribute_items(const struct attribute *attribute, struct strings *items);

/* The same for all attributes of that name.  The text may be malformed, and no member is lost. */
void set_list_items(struct span text, const char *name, struct strings *items);

/* Adds the items of `members` and `mp-members` that a set of this kind cannot use. */
void set_list_unreadable(struct span text, bool is_route_set, struct strings *items);

#endif
