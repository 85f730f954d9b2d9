/* A list that owns its strings.  All zeroes is an empty list. */
#ifndef BASE_STRINGS_H
#define BASE_STRINGS_H

#include "base/span.h"

struct strings {
	char **at;
	size_t len, cap;
};

void strings_add(struct strings *list, struct span text);

/* Adds the text unless the list has it already. */
void strings_add_once(struct strings *list, const char *text);

bool strings_have(const struct strings *list, const char *text);
void strings_sort(struct strings *list);
void strings_free(struct strings *list);

/* For qsort() and bsearch().  Each element is a string, or a struct that starts with one. */
int strings_compare(const void *a, const void *b);

#endif
