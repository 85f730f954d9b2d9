/* The condition that a struct criteria stands for, on a relation named "v", and its parameters. */
#ifndef SQL_CRITERIA_SQL_H
#define SQL_CRITERIA_SQL_H

#include "sql/select.h"

/* A look-up by prefix must say this, to use the index of that family. */
#define IS_OF_FAMILY(column, parameter)                                                            \
	"coalesce(family(" column "), 4) = family(" parameter "::cidr)"

#define CRITERIA                                                                                    \
	"($1::text IS NULL OR v.source = $1) AND ($2::text IS NULL OR v.class = $2)"                \
	" AND ($4::text IS NULL OR v.key IN ($4, $5, $6) OR v.prefix = $7::cidr AND " IS_OF_FAMILY( \
	    "v.prefix", "$7") ") AND " HAS_STATUS
#define HAS_STATUS "($3::text IS NULL OR v.status = ANY(string_to_array($3, ',')))"
#define CRITERIA_PARAMS(criteria)                                                                  \
	(criteria)->source, (criteria)->class_name, (criteria)->statuses, (criteria)->keys[0],     \
	    (criteria)->keys[1], (criteria)->keys[2], (criteria)->prefix

/*
 * A query over all objects has two parts, since the view is too slow for millions.  It starts with
 * WATCHED, reads irrsig.objects where IS_PLAIN, and reads "v" where IS_NOT_PLAIN.
 */
#define WATCHED "watched AS MATERIALIZED (SELECT irrsig.watched() AS id)"
#define IS_PLAIN "is_plain AND id NOT IN (TABLE watched)"
#define IS_NOT_PLAIN                                                                               \
	"v.id IN (SELECT id FROM irrsig.objects WHERE NOT is_plain UNION ALL TABLE watched)"

/*
 * IRRd may have changed a row since the last run.  The verdict "valid" says nothing about the new
 * text, so that is left out.
 */
#define TEXT_OF_V                                                                                  \
	"coalesce(v.text, (SELECT content FROM irrsig.attached_row(v.id)"                          \
	"  WHERE v.status <> 'valid' OR irrsig.digest(content) = v.digest))"

/* Appends the columns of a struct judgement on a row "v" of irrsig.rule_facts. */
void judgement_add_columns(const struct filter_sql *filter, struct buf *sql);

#endif
