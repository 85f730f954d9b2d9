#include "irrsig/daemon/search_query.h"

#include <stdlib.h>
#include <string.h>

#include "canon/schema.h"
#include "canon/sets.h"

#define NO_BREAK_SPACE "\xc2\xa0"

/* Text that is copied from a web page often has no-break spaces. */
static void
add_with_plain_spaces(struct buf *out, struct span text)
{
	while (text.len > 0) {
		const bool is_space = span_starts(text, NO_BREAK_SPACE);

		buf_add(out, is_space ? span_of(" ") : span_head(text, 1));
		text = span_skip(text, is_space ? strlen(NO_BREAK_SPACE) : 1);
	}
}

static size_t
count_leading(struct span text, const char *characters)
{
	size_t count = 0;

	while (count < text.len && span_has(span_of(characters), text.ptr[count]))
		count++;
	return count;
}

static bool
starts_in_any_case(struct span text, const char *word)
{
	return span_is(span_head(text, strlen(word)), word);
}

/* HTTP clients write a space as "+". */
static struct span
without_class(struct span text)
{
	const struct span name = span_head(text, schema_name_length(text));
	struct span rest = span_skip(text, name.len);
	size_t gap;

	rest = span_skip(rest, span_starts(rest, ":") ? 1 : 0);
	gap = count_leading(rest, " \t+");
	return schema_is_usual_class(name) && gap > 0 && gap < rest.len ? span_skip(rest, gap)
									: text;
}

/* No IPv6 address has "AS" or "RS" after its "::". */
static struct span
without_source(struct span text, struct buf *source)
{
	struct span before, after;

	if (!span_cut(text, ':', &before, &after) || before.len == 0 ||
	    !(starts_in_any_case(after, ":as") || starts_in_any_case(after, ":rs-")))
		return text;
	buf_add(source, before);
	return span_skip(after, 1);
}

static void
add_key(struct buf *key, struct span text)
{
	const struct span rest = span_skip(text, strlen("AS"));
	const struct span number = span_skip(rest, count_leading(rest, " \t+"));

	if (starts_in_any_case(text, "as") && count_leading(number, "0123456789.") == number.len) {
		buf_add_str(key, "AS");
		buf_add(key, number);
	} else {
		buf_add(key, text);
	}
}

/* Gives the start of the key if that looks like an address, with its length if it has one. */
static struct span
find_prefix(struct span key)
{
	const struct span address = span_head(key, count_leading(key, "0123456789abcdefABCDEF.:"));
	const struct span rest = span_skip(key, address.len);
	size_t separators = 0;

	for (size_t i = 0; i < address.len; i++)
		separators += address.ptr[i] == '.' || address.ptr[i] == ':';
	if (separators > 0 && span_starts(rest, "/"))
		return span_head(key,
		    address.len + 1 + count_leading(span_skip(rest, 1), "0123456789"));
	return span_head(key, separators >= 2 && rest.len == 0 ? key.len : 0);
}

/* A single address becomes the longest prefix, also in the key. */
static void
read_prefix(struct search_query *query, struct buf *key)
{
	struct span text = find_prefix(buf_span(key));
	struct buf printed = { 0 };
	struct prefix_range prefix;

	if (text.len == 0)
		return;
	buf_add(&printed, text);
	if (!span_has(text, '/'))
		buf_add_str(&printed, span_has(text, ':') ? "/128" : "/32");
	query->has_bad_prefix = !prefix_range_parse(buf_span(&printed), &prefix);
	if (!query->has_bad_prefix) {
		printed.len = 0;
		prefix_range_print(&prefix, &printed);
		if (!span_has(text, '/'))
			buf_set(key, buf_span(&printed));
		query->prefix = buf_take(&printed);
	}
	buf_free(&printed);
}

void
search_query_init(struct search_query *query, struct span text)
{
	struct buf plain = { 0 }, source = { 0 }, key = { 0 };

	*query = (struct search_query){ 0 };
	add_with_plain_spaces(&plain, text);
	add_key(&key, without_source(without_class(span_trim(buf_span(&plain))), &source));
	read_prefix(query, &key);
	lookup_init(&query->lookup, source.len > 0 ? buf_str(&source) : NULL, NULL, buf_str(&key));
	query->origin = lookup_as_number(&query->lookup, buf_span(&key));
	buf_free(&key);
	buf_free(&source);
	buf_free(&plain);
}

void
search_query_free(struct search_query *query)
{
	lookup_free(&query->lookup);
	free(query->prefix);
}
