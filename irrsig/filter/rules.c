#include "irrsig/filter/rules.h"

#include <pthread.h>

#include "canon/schema.h"

enum {
	DROP_INVALID = 1U << FILTER_DROP_INVALID,
	PREFER_SIGNED = 1U << FILTER_PREFER_SIGNED,
	VALID_ONLY = 1U << FILTER_VALID_ONLY,
	HOLDER_FIRST = 1U << FILTER_HOLDER_FIRST,
	STRICT = DROP_INVALID | PREFER_SIGNED | VALID_ONLY,
};

/* The SQL is about a row "v" of irrsig.rule_facts.  The rows are in the order of enum rule. */
static const struct {
	enum rule rule;
	unsigned int filters;
	const char *condition;
	const char *cause; /* the other object that the rule rests on, or NULL */
} table[] = {
	{ RULE_SUPPRESSED, STRICT | HOLDER_FIRST, "v.suppressed", NULL },
	{ RULE_ROA_INVALID, STRICT | HOLDER_FIRST, "v.is_hidden_by_roa", "v.covering_vrp" },
	{ RULE_MALFORMED, STRICT, "v.status = 'malformed' AND NOT v.is_set", NULL },
	{ RULE_MALFORMED, HOLDER_FIRST, "v.status = 'malformed' AND NOT v.has_key", NULL },
	{ RULE_INVALID, STRICT, "v.status = 'invalid' AND NOT v.is_set", NULL },
	{ RULE_ALERT, STRICT,
	    "v.alert IS NOT NULL AND NOT v.is_set AND NOT (v.is_route AND v.status = 'indeterminate')",
	    NULL },
	{ RULE_SIGNED_PREFIX, PREFER_SIGNED | HOLDER_FIRST, "v.opposing_proof IS NOT NULL",
	    "v.opposing_proof" },
	{ RULE_NOT_VALID, VALID_ONLY, "v.status <> 'valid' AND NOT v.is_set", NULL },
};

static struct filter_sql filters[FILTER_COUNT], filters_without_roas[FILTER_COUNT];
static const char *json_arguments;
static pthread_once_t composed = PTHREAD_ONCE_INIT;

const char *
route_filter_name(enum route_filter filter)
{
	static const char *const names[FILTER_COUNT] = {
		[FILTER_ALL] = "all",
		[FILTER_DROP_INVALID] = "drop-invalid",
		[FILTER_PREFER_SIGNED] = "prefer-signed",
		[FILTER_VALID_ONLY] = "valid-only",
		[FILTER_HOLDER_FIRST] = "holder-first",
	};

	return names[filter];
}

const char *
rule_name(enum rule rule)
{
	static const char *const names[RULE_COUNT] = {
		[RULE_SUPPRESSED] = "suppressed",
		[RULE_ROA_INVALID] = "roa-invalid",
		[RULE_MALFORMED] = "malformed",
		[RULE_INVALID] = "invalid",
		[RULE_ALERT] = "alert",
		[RULE_SIGNED_PREFIX] = "signed-prefix",
		[RULE_NOT_VALID] = "not-valid",
	};

	return names[rule];
}

static bool
has_row(enum route_filter filter, size_t row)
{
	return (table[row].filters >> filter & 1) != 0;
}

bool
filter_has_rule(enum route_filter filter, enum rule rule)
{
	for (size_t i = 0; i < COUNT(table); i++)
		if (table[i].rule == rule && has_row(filter, i))
			return true;
	return false;
}

/* Only the rule "not-valid" drops an object that may be valid after all.  The doubt is an enum
 * doubt. */
static struct filter_sql
compose(enum route_filter filter, bool with_roas)
{
	struct buf drop = { 0 }, doubt = { 0 }, classes = { 0 };

	buf_add_str(&drop, "(CASE WHEN false THEN ''");
	for (size_t i = 0; i < COUNT(table); i++)
		if (has_row(filter, i) && (with_roas || table[i].rule != RULE_ROA_INVALID))
			buf_printf(&drop, " WHEN %s THEN concat_ws(' ', '%s', %s)",
			    table[i].condition, rule_name(table[i].rule),
			    table[i].cause != NULL ? table[i].cause : "NULL");
	buf_add_str(&drop, " END)");
	if (filter_has_rule(filter, RULE_NOT_VALID))
		buf_printf(&doubt,
		    "CASE WHEN v.is_in_doubt AND %s = '%s' THEN 1 + v.is_in_outage::int END",
		    buf_str(&drop), rule_name(RULE_NOT_VALID));
	else
		buf_add_str(&doubt, "NULL::int");
	buf_add_str(&classes, "'{");
	schema_print_classes(true, &classes);
	buf_add_str(&classes, "}'::text[]");
	return (struct filter_sql){ .drop = buf_take(&drop),
		.doubt = buf_take(&doubt),
		.serves_proofs = filter == FILTER_HOLDER_FIRST,
		.serves_set_proofs = filter != FILTER_ALL && filter != FILTER_DROP_INVALID,
		.classes = buf_take(&classes) };
}

static void
compose_filters(void)
{
	struct buf arguments = { 0 };

	for (enum route_filter filter = FILTER_ALL; filter < FILTER_COUNT; filter++) {
		filters[filter] = compose(filter, true);
		filters_without_roas[filter] = compose(filter, false);
		if (filter != FILTER_ALL)
			buf_printf(&arguments, "%s'%s', %s", arguments.len > 0 ? ", " : "",
			    route_filter_name(filter), filters[filter].drop);
	}
	json_arguments = buf_take(&arguments);
}

const struct filter_sql *
filter_as_sql(enum route_filter filter)
{
	pthread_once(&composed, compose_filters);
	return &filters[filter];
}

const struct filter_sql *
filter_without_roas_as_sql(enum route_filter filter)
{
	pthread_once(&composed, compose_filters);
	return &filters_without_roas[filter];
}

const char *
filters_as_json_arguments(void)
{
	pthread_once(&composed, compose_filters);
	return json_arguments;
}

enum rule
rule_of_drop(struct span drop)
{
	enum rule rule = RULE_SUPPRESSED;

	while (rule < RULE_NOT_VALID && !span_starts(drop, rule_name(rule)))
		rule++;
	return rule;
}
