#include "base/mem.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void *
must(void *allocated)
{
	if (allocated == NULL) {
		fputs("irrsig: out of memory\n", stderr);
		abort();
	}
	return allocated;
}

void *
xcalloc(size_t count, size_t size)
{
	return must(calloc(count > 0 ? count : 1, size));
}

void *
xreallocarray(void *old, size_t count, size_t size)
{
	return must(reallocarray(old, count > 0 ? count : 1, size));
}

char *
xstrdup(const char *text)
{
	return must(strdup(text));
}

char *
xstrdup_or_null(const char *text)
{
	return text != NULL ? xstrdup(text) : NULL;
}

char *
xasprintf(const char *format, ...)
{
	char *text;
	va_list args;

	va_start(args, format);
	if (vasprintf(&text, format, args) < 0)
		text = NULL;
	va_end(args);
	return must(text);
}

void *
array_extend(void *at, size_t len, size_t *cap, size_t size)
{
	if (len == *cap) {
		*cap = len > 0 ? len * 2 : 4;
		at = xreallocarray(at, *cap, size);
	}
	memset((char *)at + len * size, 0, size);
	return at;
}
