/* Bytes that someone else owns, and ASCII character classes that ignore the locale. */
#ifndef BASE_SPAN_H
#define BASE_SPAN_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

struct span {
	const char *ptr;
	size_t len;
};

#define SPAN(literal) ((struct span){ "" literal, sizeof(literal) - 1 })

/* The two arguments of "%.*s".  Messages quote no more than the start of a long text. */
#define QUOTE(span) (int)((span).len < 200 ? (span).len : 200), (span).ptr

bool span_ends(struct span text, const char *suffix);

/* Ignores ASCII letter case. */
int span_order(struct span a, struct span b);

/* Whether the word is exactly one of those in the list, which has spaces between its words. */
bool span_is_listed(struct span word, const char *list);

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

static inline struct span
span_of(const char *text)
{
	return (struct span){ text, strlen(text) };
}

static inline struct span
span_bytes(const void *bytes, size_t len)
{
	return (struct span){ bytes != NULL ? bytes : "", len };
}

static inline struct span
span_head(struct span text, size_t len)
{
	return (struct span){ text.ptr, len < text.len ? len : text.len };
}

static inline struct span
span_skip(struct span text, size_t len)
{
	if (len > text.len)
		len = text.len;
	return (struct span){ text.ptr + len, text.len - len };
}

static inline struct span
span_trim(struct span text)
{
	while (text.len > 0 && is_blank(text.ptr[0]))
		text = span_skip(text, 1);
	while (text.len > 0 && is_blank(text.ptr[text.len - 1]))
		text.len--;
	return text;
}

static inline bool
span_equal(struct span a, struct span b)
{
	return a.len == b.len && (a.len == 0 || memcmp(a.ptr, b.ptr, a.len) == 0);
}

static inline bool
span_has(struct span text, char c)
{
	return text.len > 0 && memchr(text.ptr, c, text.len) != NULL;
}

static inline bool
span_starts(struct span text, const char *prefix)
{
	const struct span wanted = span_of(prefix);

	return span_equal(span_head(text, wanted.len), wanted);
}

/* Ignores ASCII letter case. */
static inline bool
span_is(struct span text, const char *word)
{
	for (size_t i = 0; i < text.len; i++)
		if (word[i] == '\0' ||
		    (text.ptr[i] != word[i] && to_lower(text.ptr[i]) != to_lower(word[i])))
			return false;
	return word[text.len] == '\0';
}

/* Splits at the first separator.  Without one it returns false, and `before` is everything. */
static inline bool
span_cut(struct span text, char separator, struct span *before, struct span *after)
{
	const char *found = text.len > 0 ? memchr(text.ptr, separator, text.len) : NULL;
	const size_t len = found != NULL ? (size_t)(found - text.ptr) : text.len;

	*before = span_head(text, len);
	*after = span_skip(text, len + 1);
	return found != NULL;
}

/*
 * Takes the next item from a list, empty items included.  After the last one `rest->ptr` is
 * NULL and the next call returns false.
 */
static inline bool
span_next(struct span *rest, char separator, struct span *item)
{
	if (rest->ptr == NULL)
		return false;
	if (!span_cut(*rest, separator, item, rest))
		rest->ptr = NULL;
	return true;
}

/* Counts the leading bytes that are not below `min`.  `min` must be at most 0x80. */
static inline size_t
span_run_from(struct span text, char min)
{
	const uint64_t ones = UINT64_MAX / 0xff;
	size_t len = 0;

	/*
	 * This tests eight bytes at a time.  The subtraction turns a top bit on only if some byte
	 * is below `min`.
	 */
	for (uint64_t word; len + sizeof(word) <= text.len; len += sizeof(word)) {
		memcpy(&word, text.ptr + len, sizeof(word));
		if (((word - ones * (uint8_t)min) & ~word & ones * 0x80) != 0)
			break;
	}
	while (len < text.len && (uint8_t)text.ptr[len] >= (uint8_t)min)
		len++;
	return len;
}

#endif
