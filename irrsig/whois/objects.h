/* Answers with the text of objects.  Texts are not kept in memory, so these ask the database. */
#ifndef IRRSIG_WHOIS_OBJECTS_H
#define IRRSIG_WHOIS_OBJECTS_H

#include "irrsig/db/connections.h"
#include "irrsig/filter/view.h"

struct object_query {
	const struct view *view;
	struct connections *database;
	const atomic_bool *is_cancelled;
	const char *key;

	/*
	 * With a class, the answer is the first object that the filter keeps.  With NULL, it is
	 * each object of that key or prefix, after a line with its verdict.
	 */
	const char *class_name;
};

/* Fills an empty buffer with the answer, without its last line end.  It may stay empty. */
bool objects_find(const struct object_query *query, struct buf *out, struct error *err);

#endif
