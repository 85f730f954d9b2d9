#include "base/strings.h"

#include <stdlib.h>
#include <string.h>

#include "base/mem.h"

void
strings_add(struct strings *list, struct span text)
{
	*PUSH(list) = span_dup(text);
}

void
strings_add_once(struct strings *list, const char *text)
{
	if (!strings_have(list, text))
		strings_add(list, span_of(text));
}

bool
strings_have(const struct strings *list, const char *text)
{
	for (size_t i = 0; i < list->len; i++)
		if (strcmp(list->at[i], text) == 0)
			return true;
	return false;
}

int
strings_compare(const void *a, const void *b)
{
	return strcmp(*(char *const *)a, *(char *const *)b);
}

void
strings_sort(struct strings *list)
{
	if (list->len > 1)
		qsort(list->at, list->len, sizeof(char *), strings_compare);
}

void
strings_free(struct strings *list)
{
	for (size_t i = 0; i < list->len; i++)
		free(list->at[i]);
	free(list->at);
	*list = (struct strings){ 0 };
}
