#include "irrsig/db/lookup.h"

#include <string.h>

#include "base/text.h"
#include "canon/numbers.h"

/* Moves the text into the lookup, and leaves the buffer empty. */
static const char *
add_spelling(struct lookup *lookup, struct buf *text)
{
	return *PUSH(&lookup->spellings) = buf_take(text);
}

static const char *
add_spelling_in_case(struct lookup *lookup, const char *text, bool upper)
{
	struct buf copy = { 0 };

	if (text == NULL)
		return NULL;
	buf_add_lower(&copy, span_of(text));
	if (upper)
		buf_upper(&copy);
	text_make_utf8(&copy, 0);
	return add_spelling(lookup, &copy);
}

/* HTTP clients write a space as "+", which is in no prefix, range or AS number. */
static const char *
add_spelling_for_numbers(struct lookup *lookup, const char *key)
{
	struct buf copy = { 0 };

	buf_add_lower(&copy, span_of(key));
	for (size_t i = 0; i < copy.len; i++)
		if (copy.ptr[i] == '+')
			copy.ptr[i] = ' ';
	text_make_utf8(&copy, 0);
	return add_spelling(lookup, &copy);
}

static void
match_key(struct lookup *lookup, const char *key)
{
	const char *lower = add_spelling_for_numbers(lookup, key), *slash = strchr(lower, '/');
	const char *origin = slash != NULL ? strstr(slash, "as") : NULL;
	const struct span head = span_trim(span_head(span_of(lower),
	    origin != NULL ? (size_t)(origin - lower) : SIZE_MAX));
	struct buf text = { 0 };
	struct range range;

	lookup->criteria.keys[0] = add_spelling_in_case(lookup, key, true);
	numbers_rewrite(head, &text);
	numbers_rewrite(span_of(origin != NULL ? origin : ""), &text);
	lookup->criteria.keys[1] = add_spelling(lookup, &text);
	for (enum family family = FAMILY_IPV4; origin == NULL && family < FAMILY_COUNT; family++) {
		if (range_parse_any(head, family, &range) != NULL)
			continue;
		range_print_bounds(&range, &text);
		lookup->criteria.keys[2] = add_spelling(lookup, &text);
		if (family != FAMILY_AS && span_has(head, '/')) {
			range_print(&range, &text);
			lookup->criteria.prefix = add_spelling(lookup, &text);
		}
	}
}

void
lookup_init(struct lookup *lookup, const char *source, const char *class_name, const char *key)
{
	*lookup = (struct lookup){ 0 };
	lookup->criteria.source = add_spelling_in_case(lookup, source, true);
	lookup->criteria.class_name = add_spelling_in_case(lookup, class_name, false);
	if (key != NULL)
		match_key(lookup, key);
}

const char *
lookup_as_number(struct lookup *lookup, struct span text)
{
	struct buf name = { 0 };
	struct range range;
	bool is_number;

	buf_add_str(&name, span_is(span_head(text, strlen("AS")), "as") ? "" : "AS");
	buf_add(&name, text);
	is_number = range_parse_single(buf_span(&name), FAMILY_AS, &range) == NULL;
	buf_free(&name);
	if (!is_number)
		return NULL;
	range_print(&range, &name);
	return add_spelling(lookup, &name) + strlen("AS");
}

void
lookup_free(struct lookup *lookup)
{
	strings_free(&lookup->spellings);
}
