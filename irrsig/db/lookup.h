/* Makes a filter from what a person types. */
#ifndef IRRSIG_DB_LOOKUP_H
#define IRRSIG_DB_LOOKUP_H

#include "base/strings.h"
#include "sql/select.h"

struct lookup {
	struct criteria criteria;
	struct strings spellings; /* the strings that the filter points to */
};

/*
 * An argument that is NULL matches every object.  A key matches in any spelling, and a route also
 * matches by its prefix alone.
 */
void lookup_init(struct lookup *lookup, const char *source, const char *class_name,
    const char *key);
void lookup_free(struct lookup *lookup);

/*
 * Reads an AS number, with or without "AS".  Returns it in decimal, in the lookup's memory, or NULL
 * if the text is something else.
 */
const char *lookup_as_number(struct lookup *lookup, struct span text);

#endif
