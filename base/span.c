#include "base/span.h"

#include <string.h>

#include "base/mem.h"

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
		if (a.ptr[i] != b.ptr[i] && to_lower(a.ptr[i]) != to_lower(b.ptr[i]))
			return (uint8_t)to_lower(a.ptr[i]) - (uint8_t)to_lower(b.ptr[i]);
	}
	return (a.len > b.len) - (a.len < b.len);
}

bool
span_is_listed(struct span word, const char *list)
{
	struct span rest = span_of(list), listed;

	while (span_next(&rest, ' ', &listed))
		if (span_equal(listed, word))
			return true;
	return false;
}

bool
span_to_number(struct span text, uint64_t max, uint64_t *number)
{
	uint64_t value = 0;

	for (size_t i = 0; i < text.len; i++) {
		const uint64_t digit = (uint64_t)(text.ptr[i] - '0');

		if (!is_digit(text.ptr[i]) || __builtin_mul_overflow(value, 10, &value) ||
		    __builtin_add_overflow(value, digit, &value) || value > max)
			return false;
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
