/* Bytes that someone else owns, and ASCII character classes that ignore the locale. */
#ifndef BASE_SPAN_H
#define BASE_SPAN_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct span {
	const char *ptr;
	size_t len;
};

#define SPAN(literal) ((struct span){ "" literal, sizeof(literal) - 1 })

/* The two arguments of "%.*s".  Messages quote no more than the start of a long text. */
#define QUOTE(span) (int)((span).len < 200 ? (span).len : 200), (span).ptr

struct span span_of(const char *text);
struct span span_bytes(const void *bytes, size_t len);
struct span span_head(struct span text, size_t len);
struct span span_skip(struct span text, size_t len);
struct span span_trim(struct span text);

bool span_equal(struct span a, struct span b);
bool span_has(struct span text, char c);
bool span_starts(struct span text, const char *prefix);
bool span_ends(struct span text, const char *suffix);

/* These ignore ASCII letter case. */
int span_order(struct span a, struct span b);
bool span_is(struct span text, const char *word);

/* Splits at the first separator.  Without one it returns false, and `before` is everything. */
bool span_cut(struct span text, char separator, struct span *before, struct span *after);

/*
 * Takes the next item from a list, empty items included.  After the last one `rest->ptr` is
 * NULL and the next call returns false.
 */
bool span_next(struct span *rest, char separator, struct span *item);

/* Decimal digits and nothing else.  Leading zeroes do not make a number octal. */
bool span_to_number(struct span text, uint64_t max, uint64_t *number);

/* A copy with a final NUL, which the caller frees. */
char *span_dup(struct span text);

static inline bool
is_blank(char c)
{
	return c == ' ' || c == '\t';
}

static inline bool
is_digit(char c)
{
	return c >= '0' && c <= '9';
}

static inline bool
is_letter(char c)
{
	return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z');
}

static inline bool
is_name_char(char c)
{
	return is_letter(c) || is_digit(c) || c == '-' || c == '_';
}

static inline char
to_lower(char c)
{
	return (char)(c >= 'A' && c <= 'Z' ? c + ('a' - 'A') : c);
}

static inline char
to_upper(char c)
{
	return (char)(c >= 'a' && c <= 'z' ? c - ('a' - 'A') : c);
}

#endif
