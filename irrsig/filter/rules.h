/* The filters, each of which is a choice of rules by which objects are dropped. */
#ifndef IRRSIG_FILTER_RULES_H
#define IRRSIG_FILTER_RULES_H

#include "irrsig/config/sections.h"
#include "sql/select.h"

/* An object is dropped in the name of the first rule that applies to it. */
enum rule {
	RULE_SUPPRESSED,
	RULE_ROA_INVALID,
	RULE_MALFORMED,
	RULE_INVALID,
	RULE_ALERT,
	RULE_SIGNED_PREFIX,
	RULE_NOT_VALID,
};
#define RULE_COUNT (RULE_NOT_VALID + 1)

const char *route_filter_name(enum route_filter filter);
const char *rule_name(enum rule rule);
bool filter_has_rule(enum route_filter filter, enum rule rule);

/* The filter in the form in which a query applies it.  The result is never freed. */
const struct filter_sql *filter_as_sql(enum route_filter filter);
const struct filter_sql *filter_without_roas_as_sql(enum route_filter filter);

/* The arguments of json_build_object() that give the `drop` of each filter with rules. */
const char *filters_as_json_arguments(void);

/* Gives the rule that a judgement's `drop` names. */
enum rule rule_of_drop(struct span drop);

#endif
