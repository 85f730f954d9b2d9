#include "base/span.h"

#include <string.h>

#include "base/mem.h"

struct span
span_of(const char *text)
{
	return (struct span){ text, strlen(text) };
}

struct span
span_bytes(const void *bytes, size_t len)
{
	return (struct span){ bytes != NULL ? bytes : "", len };
}

struct span
span_head(struct span text, size_t len)
{
	return (struct span){ text.ptr, len < text.len ? len : text.len };
}

struct span
span_skip(struct span text, size_t len)
{
	if (len > text.len)
		len = text.len;
	return (struct span){ text.ptr + len, text.len - len };
}

struct span
span_trim(struct span text)
{
	while (text.len > 0 && is_blank(text.ptr[0]))
		text = span_skip(text, 1);
	while (text.len > 0 && is_blank(text.ptr[text.len - 1]))
		text.len--;
	return text;
}

bool
span_equal(struct span a, struct span b)
{
	return a.len == b.len && (a.len == 0 || memcmp(a.ptr, b.ptr, a.len) == 0);
}

bool
span_has(struct span text, char c)
{
	return text.len > 0 && memchr(text.ptr, c, text.len) != NULL;
}

bool
span_starts(struct span text, const char *prefix)
{
	const struct span wanted = span_of(prefix);

	return span_equal(span_head(text, wanted.len), wanted);
}

bool
span_ends(struct span text, const char *suffix)
{
	const struct span wanted = span_of(suffix);

	return text.len >= wanted.len && span_equal(span_skip(text, text.len - wanted.len), wanted);
}

int
span_order(struct span a, struct span b)
{
	for (size_t i = 0; i < a.len && i < b.len; i++) {
		const int difference =
		    (unsigned char)to_lower(a.ptr[i]) - (unsigned char)to_lower(b.ptr[i]);

		if (difference != 0)
			return difference;
	}
	return (a.len > b.len) - (a.len < b.len);
}

bool
span_is(struct span text, const char *word)
{
	for (size_t i = 0; i < text.len; i++)
		if (word[i] == '\0' || to_lower(text.ptr[i]) != to_lower(word[i]))
			return false;
	return word[text.len] == '\0';
}

bool
span_cut(struct span text, char separator, struct span *before, struct span *after)
{
	const char *found = text.len > 0 ? memchr(text.ptr, separator, text.len) : NULL;
	const size_t len = found != NULL ? (size_t)(found - text.ptr) : text.len;

	*before = span_head(text, len);
	*after = span_skip(text, len + 1);
	return found != NULL;
}

bool
span_next(struct span *rest, char separator, struct span *item)
{
	if (rest->ptr == NULL)
		return false;
	if (!span_cut(*rest, separator, item, rest))
		rest->ptr = NULL;
	return true;
}

bool
span_to_number(struct span text, uint64_t max, uint64_t *number)
{
	uint64_t value = 0;

	for (size_t i = 0; i < text.len; i++) {
		const uint64_t digit = (uint64_t)(text.ptr[i] - '0');

		if (!is_digit(text.ptr[i]) || digit > max || value > (max - digit) / 10)
			return false;
		value = value * 10 + digit;
	}
	*number = value;
	return text.len > 0;
}

char *
span_dup(struct span text)
{
	char *copy = xcalloc(text.len + 1, 1);

	if (text.len > 0)
		memcpy(copy, text.ptr, text.len);
	return copy;
}
