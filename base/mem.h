/*
 * Allocation.  Sizes from outside are limited before they get here, so a failure means that the
 * machine is out of memory.  We then abort, so that no verdict is based on incomplete data.
 */
#ifndef BASE_MEM_H
#define BASE_MEM_H

#include <stddef.h>
#include <string.h>

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define PRINTF_LIKE(format_at, first_at) __attribute__((format(printf, format_at, first_at)))
#define NEVER_NULL __attribute__((returns_nonnull))

/* Returns what a library has allocated, or aborts if that is NULL. */
void *must(void *allocated) NEVER_NULL;

void *xcalloc(size_t count, size_t size) NEVER_NULL;
void *xreallocarray(void *old, size_t count, size_t size) NEVER_NULL;
char *xstrdup(const char *text) NEVER_NULL;
char *xstrdup_or_null(const char *text);
char *xasprintf(const char *format, ...) PRINTF_LIKE(1, 2) NEVER_NULL;

/* A growing array.  All zeroes is an empty one; the owner frees `at`. */
#define ARRAY(type)                                                                                \
	struct {                                                                                   \
		type *at;                                                                          \
		size_t len, cap;                                                                   \
	}

/* Appends a zeroed element and returns its address, which is valid until the next PUSH(). */
#define PUSH(array)                                                                                \
	((array)->at = array_extend((array)->at, (array)->len, &(array)->cap,                      \
	     sizeof(__typeof__(*(array)->at))),                                                    \
	    &(array)->at[(array)->len++])

/* Gives an array that has no memory yet room for exactly `count` elements, if that is positive. */
#define RESERVE(array, count)                                                                      \
	do {                                                                                       \
		if ((array)->at == NULL && (count) > 0) {                                          \
			(array)->cap = (size_t)(count);                                            \
			(array)->at = xreallocarray(NULL, (array)->cap, sizeof(*(array)->at));     \
		}                                                                                  \
	} while (0)

/* Removes the element at that address, and keeps the order of the others. */
#define REMOVE(array, element)                                                                     \
	memmove((element), (element) + 1,                                                          \
	    (--(array)->len - (size_t)((element) - (array)->at)) * sizeof(*(element)))

void *array_extend(void *at, size_t len, size_t *cap, size_t size) NEVER_NULL;

#endif
