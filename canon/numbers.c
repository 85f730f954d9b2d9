#include "canon/numbers.h"

#include "base/number.h"

static bool
is_token_char(char c)
{
	return is_name_char(c) || c == '.' || c == ':' || (uint8_t)c >= 0x80;
}

static struct span
leading_token(struct span text)
{
	size_t len = 0;

	while (len < text.len && is_token_char(text.ptr[len]))
		len++;
	return span_head(text, len);
}

/*
 * A name never starts or ends with these characters.  In those places they are operators, as in
 * "AS1 -AS5" or "<AS1.*>".
 */
static bool
is_operator(char c)
{
	return c == '-' || c == '.';
}

/*
 * Writes the token if it is one number, or two numbers joined by "-".  Otherwise it returns false
 * and writes nothing.
 */
static bool
rewrite_number(enum family family, struct span token, struct buf *out)
{
	struct span first, second;
	struct number low, high;
	const bool is_range = span_cut(token, '-', &first, &second);

	if (!number_parse(first, family, &low) ||
	    (is_range && !number_parse(second, family, &high)))
		return false;
	number_print(family, &low, out);
	if (is_range) {
		buf_add_char(out, '-');
		number_print(family, &high, out);
	}
	return true;
}

/* AS numbers may be components of a hierarchical set name (RFC 2622 section 5). */
static void
rewrite_name(struct span token, struct buf *out)
{
	struct span component;

	while (span_next(&token, ':', &component)) {
		if (!rewrite_number(FAMILY_AS, component, out))
			buf_add(out, component);
		if (token.ptr != NULL)
			buf_add_char(out, ':');
	}
}

/* Rewrites a prefix length such as "/24" at the start of the text.  Returns the bytes consumed. */
static size_t
rewrite_prefix_length(struct span text, struct buf *out)
{
	struct span digits = leading_token(span_skip(text, 1));
	const size_t len = 1 + digits.len;
	uint64_t length;

	if (!span_starts(text, "/") || !span_to_number(digits, 128, &length))
		return 0;
	while (digits.len > 1 && digits.ptr[0] == '0')
		digits = span_skip(digits, 1);
	buf_add_char(out, '/');
	buf_add(out, digits);
	return len;
}

void
numbers_rewrite(struct span value, struct buf *out)
{
	while (value.len > 0) {
		struct span token;

		if (!is_token_char(value.ptr[0]) || is_operator(value.ptr[0])) {
			buf_add_char(out, value.ptr[0]);
			value = span_skip(value, 1);
			continue;
		}
		token = leading_token(value);
		while (is_operator(token.ptr[token.len - 1]))
			token.len--;
		value = span_skip(value, token.len);
		if (rewrite_number(FAMILY_IPV4, token, out) ||
		    rewrite_number(FAMILY_IPV6, token, out))
			value = span_skip(value, rewrite_prefix_length(value, out));
		else
			rewrite_name(token, out);
	}
}
