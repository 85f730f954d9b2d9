/* The condition that a struct criteria stands for, on a relation named "v", and its parameters. */
#ifndef SQL_CRITERIA_SQL_H
#define SQL_CRITERIA_SQL_H

#define CRITERIA_BUT_STATUS                                                                        \
	"($1::text IS NULL OR v.source = $1) AND ($2::text IS NULL OR v.class = $2)"               \
	" AND ($4::text IS NULL OR v.key IN ($4, $5, $6) OR v.prefix = $7::cidr)"
#define HAS_STATUS "($3::text IS NULL OR v.status = ANY(string_to_array($3, ',')))"
#define CRITERIA CRITERIA_BUT_STATUS " AND " HAS_STATUS
#define CRITERIA_PARAMS(criteria)                                                                  \
	(criteria)->source, (criteria)->class_name, (criteria)->statuses, (criteria)->keys[0],     \
	    (criteria)->keys[1], (criteria)->keys[2], (criteria)->prefix

/* Whether the filter that the parameter names keeps a row "v" of irrsig.filter_results. */
#define IS_KEPT(name)                                                                              \
	"CASE " name "::text WHEN 'all' THEN true WHEN 'drop-invalid' THEN v.drop_invalid"         \
	" WHEN 'prefer-signed' THEN v.prefer_signed WHEN 'valid-only' THEN v.valid_only END"

#endif
