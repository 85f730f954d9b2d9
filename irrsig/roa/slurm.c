#include "irrsig/roa/slurm.h"

#include <stdlib.h>

#include "base/json.h"

enum member {
	MEMBER_PREFIX = 1 << 0,
	MEMBER_ASN = 1 << 1,
	MEMBER_MAX_LENGTH = 1 << 2,
	MEMBER_SKI = 1 << 3,
	MEMBER_KEY = 1 << 4,
	MEMBER_COMMENT = 1 << 5,
};

/* A filter or an assertion. */
struct entry {
	unsigned int members;
	struct vrp vrp;
	uint64_t max_length;
};

static struct span
text_of(const json_t *value)
{
	return span_bytes(json_string_value(value), json_string_length(value));
}

static bool
take_string(struct entry *entry, const json_t *value, struct error *err)
{
	(void)entry;
	return json_is_string(value) || fail(err, REASON_USAGE, "is not a string");
}

static bool
take_prefix(struct entry *entry, const json_t *value, struct error *err)
{
	return take_string(entry, value, err) && vrp_set_prefix(&entry->vrp, text_of(value), err);
}

static bool
check_number(const json_t *value, json_int_t max, struct error *err)
{
	if (!json_is_integer(value) || json_integer_value(value) < 0 ||
	    json_integer_value(value) > max)
		return fail(err, REASON_USAGE,
		    "is not a whole number from 0 to %" JSON_INTEGER_FORMAT, max);
	return true;
}

static bool
take_asn(struct entry *entry, const json_t *value, struct error *err)
{
	entry->vrp.asn = (uint32_t)json_integer_value(value);
	return check_number(value, UINT32_MAX, err);
}

static bool
take_max_length(struct entry *entry, const json_t *value, struct error *err)
{
	entry->max_length = (uint64_t)json_integer_value(value);
	return check_number(value, 128, err);
}

/* The alphabet of RFC 4648 section 5 has the same characters as a name in RPSL. */
static bool
take_base64(struct entry *entry, const json_t *value, struct error *err)
{
	const struct span text = text_of(value);
	bool ok = text.len > 0 && text.len % 4 != 1;

	(void)entry;
	for (size_t i = 0; i < text.len; i++)
		ok = ok && is_name_char(text.ptr[i]);
	return ok || fail(err, REASON_USAGE, "is not URL-safe Base64 without \"=\"");
}

static const struct {
	const char *name;
	enum member bit;
	bool (*take)(struct entry *entry, const json_t *value, struct error *err);
} members[] = {
	{ "prefix", MEMBER_PREFIX, take_prefix },
	{ "asn", MEMBER_ASN, take_asn },
	{ "maxPrefixLength", MEMBER_MAX_LENGTH, take_max_length },
	{ "SKI", MEMBER_SKI, take_base64 },
	{ "routerPublicKey", MEMBER_KEY, take_base64 },
	{ "comment", MEMBER_COMMENT, take_string },
};

static bool
add_filter(struct slurm *slurm, struct entry *entry, struct error *err)
{
	(void)err;
	if ((entry->members & MEMBER_PREFIX) == 0)
		*PUSH(&slurm->filtered_asns) = entry->vrp.asn;
	else
		*PUSH(&slurm->prefix_filters) =
		    (struct prefix_filter){ entry->vrp, (entry->members & MEMBER_ASN) != 0 };
	return true;
}

static bool
add_assertion(struct slurm *slurm, struct entry *entry, struct error *err)
{
	if ((entry->members & MEMBER_MAX_LENGTH) == 0)
		entry->max_length = entry->vrp.length;
	if (!vrp_set_max_length(&entry->vrp, entry->max_length, err))
		return false;
	*PUSH(&slurm->assertions) = entry->vrp;
	return true;
}

/* Each entry may have a comment, and must have some other member. */
static const struct list {
	const char *name, *section;
	unsigned int required, optional;
	bool (*add)(struct slurm *slurm, struct entry *entry, struct error *err); /* or NULL */
} lists[] = {
	{ "prefixFilters", "3.3.1", 0, MEMBER_PREFIX | MEMBER_ASN, add_filter },
	{ "bgpsecFilters", "3.3.2", 0, MEMBER_ASN | MEMBER_SKI, NULL },
	{ "prefixAssertions", "3.4.1", MEMBER_PREFIX | MEMBER_ASN, MEMBER_MAX_LENGTH,
	    add_assertion },
	{ "bgpsecAssertions", "3.4.2", MEMBER_ASN | MEMBER_SKI | MEMBER_KEY, 0, NULL },
};

/* This removes the members that it reads, so that only the forbidden ones remain. */
static bool
read_entry(struct slurm *slurm, const struct list *list, json_t *object, struct error *err)
{
	const unsigned int allowed = list->required | list->optional | MEMBER_COMMENT;
	struct entry entry = { .vrp.expires = TIME_NEVER };

	if (!json_is_object(object))
		return fail(err, REASON_USAGE, "is not an object");
	for (size_t i = 0; i < COUNT(members); i++) {
		const json_t *value = json_object_get(object, members[i].name);

		if (value == NULL && (list->required & members[i].bit) != 0)
			return fail(err, REASON_USAGE, "has no \"%s\"", members[i].name);
		if (value == NULL || (allowed & members[i].bit) == 0)
			continue;
		if (!members[i].take(&entry, value, err))
			return fail_within(err, REASON_NONE, "%s", members[i].name);
		entry.members |= members[i].bit;
		json_object_del(object, members[i].name);
	}
	if (json_object_size(object) > 0)
		return fail(err, REASON_USAGE, "may not have \"%.200s\"",
		    json_object_iter_key(json_object_iter(object)));
	if ((entry.members & (list->required | list->optional)) == 0)
		return fail(err, REASON_USAGE, "does not say what to filter");
	return list->add == NULL || list->add(slurm, &entry, err);
}

static bool
read_list(struct slurm *slurm, const struct list *list, const json_t *array, struct error *err)
{
	if (!json_is_array(array))
		return fail(err, REASON_USAGE, "\"%s\" is not an array (RFC 8416 %s)", list->name,
		    list->section);
	for (size_t i = 0; i < json_array_size(array); i++)
		if (!read_entry(slurm, list, json_array_get(array, i), err))
			return fail_within(err, REASON_NONE, "entry %zu of \"%s\" (RFC 8416 %s)",
			    i + 1, list->name, list->section);
	return true;
}

static bool
read_file(struct slurm *slurm, json_t *root, struct error *err)
{
	json_t *arrays[COUNT(lists)], *version;
	json_error_t fault;

	if (json_number_value(json_object_get(root, "slurmVersion")) != 1)
		return fail(err, REASON_USAGE, "\"slurmVersion\" must be 1 (RFC 8416 3.2)");
	if (json_unpack_ex(root, &fault, JSON_STRICT, "{so s{so so} s{so so}}", "slurmVersion",
		&version, "validationOutputFilters", lists[0].name, &arrays[0], lists[1].name,
		&arrays[1], "locallyAddedAssertions", lists[2].name, &arrays[2], lists[3].name,
		&arrays[3]) != 0)
		return fail(err, REASON_USAGE, "has the wrong members (RFC 8416 3.2): %s",
		    fault.text);
	for (size_t i = 0; i < COUNT(lists); i++)
		if (!read_list(slurm, &lists[i], arrays[i], err))
			return false;
	return true;
}

static int
compare_asns(const void *left, const void *right)
{
	const uint32_t a = *(const uint32_t *)left, b = *(const uint32_t *)right;

	return (a > b) - (a < b);
}

bool
slurm_parse(struct slurm *slurm, struct span text, struct error *err)
{
	json_error_t fault;
	json_t *root =
	    json_loadb(text.ptr, text.len, JSON_REJECT_DUPLICATES | JSON_ALLOW_NUL, &fault);
	bool ok;

	if (root == NULL)
		return fail(err, REASON_USAGE, "is not JSON at line %d: %s", fault.line,
		    fault.text);
	ok = read_file(slurm, root, err);
	json_decref(root);
	if (slurm->filtered_asns.len > 0)
		qsort(slurm->filtered_asns.at, slurm->filtered_asns.len, sizeof(uint32_t),
		    compare_asns);
	return ok;
}

void
slurm_free(struct slurm *slurm)
{
	free(slurm->prefix_filters.at);
	free(slurm->filtered_asns.at);
	free(slurm->assertions.at);
}

/* In a sorted list, the VRPs within a prefix lie side by side. */
static void
mark_matches(const struct prefix_filter *filter, struct vrps *vrps)
{
	const struct range prefix = vrp_prefix(&filter->vrp);
	struct vrp first = filter->vrp;

	first.asn = 0;
	for (size_t i = vrps_seek(vrps, &first); i < vrps->len; i++) {
		struct vrp *vrp = &vrps->at[i];

		if (vrp->family != first.family || number_compare(&vrp->address, &prefix.high) > 0)
			break;
		if (!filter->has_asn || vrp->asn == filter->vrp.asn)
			vrp->mark = true;
	}
}

static bool
is_asn_filtered(const struct slurm *slurm, uint32_t asn)
{
	return slurm->filtered_asns.len > 0 &&
	    bsearch(&asn, slurm->filtered_asns.at, slurm->filtered_asns.len, sizeof(asn),
		compare_asns) != NULL;
}

void
slurm_apply(const struct slurm *slurm, struct vrps *vrps, time_t now)
{
	size_t kept = 0;

	vrps_normalize(vrps, now);
	for (size_t i = 0; i < slurm->prefix_filters.len; i++)
		mark_matches(&slurm->prefix_filters.at[i], vrps);
	for (size_t i = 0; i < vrps->len; i++)
		if (!vrps->at[i].mark && !is_asn_filtered(slurm, vrps->at[i].asn))
			vrps->at[kept++] = vrps->at[i];
	vrps->len = kept;
	for (size_t i = 0; i < slurm->assertions.len; i++)
		*PUSH(vrps) = slurm->assertions.at[i];
	if (slurm->assertions.len > 0)
		vrps_normalize(vrps, now);
}
