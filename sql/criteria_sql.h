/* The condition that a struct criteria stands for, on a relation named "v", and its parameters. */
#ifndef SQL_CRITERIA_SQL_H
#define SQL_CRITERIA_SQL_H

#include "sql/select.h"

#define CRITERIA_BUT_STATUS                                                                        \
	"($1::text IS NULL OR v.source = $1) AND ($2::text IS NULL OR v.class = $2)"               \
	" AND ($4::text IS NULL OR v.key IN ($4, $5, $6) OR v.prefix = $7::cidr)"
#define HAS_STATUS "($3::text IS NULL OR v.status = ANY(string_to_array($3, ',')))"
#define CRITERIA CRITERIA_BUT_STATUS " AND " HAS_STATUS
#define CRITERIA_PARAMS(criteria)                                                                  \
	(criteria)->source, (criteria)->class_name, (criteria)->statuses, (criteria)->keys[0],     \
	    (criteria)->keys[1], (criteria)->keys[2], (criteria)->prefix

/* Appends the columns of a struct judgement on a row "v" of irrsig.rule_facts. */
void judgement_add_columns(const struct filter_sql *filter, struct buf *sql);

#endif
