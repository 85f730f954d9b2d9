#include "canon/sets.h"

#include "base/text.h"

_Static_assert(sizeof(struct prefix_range) == 20, "ranges are compared as bytes");

static unsigned int
larger(unsigned int a, unsigned int b)
{
	return a > b ? a : b;
}

static unsigned int
smaller(unsigned int a, unsigned int b)
{
	return a < b ? a : b;
}

static unsigned int
longest_length(const struct prefix_range *range)
{
	return range->family == FAMILY_IPV4 ? 32 : MAX_PREFIX_LENGTH;
}

bool
prefix_range_parse(struct span text, struct prefix_range *range)
{
	struct range parsed;
	uint8_t length;

	if (range_parse_prefix(text, span_has(text, ':') ? FAMILY_IPV6 : FAMILY_IPV4, &parsed) !=
	    NULL)
		return false;
	length = (uint8_t)range_prefix_length(&parsed);
	*range =
	    (struct prefix_range){ (uint8_t)parsed.family, parsed.low, length, length, length };
	return true;
}

/* An answer can have a million prefixes, and buf_printf() would take most of its time. */
static void
print_length(char before, unsigned int length, struct buf *out)
{
	buf_add_char(out, before);
	if (length >= 100)
		buf_add_char(out, (char)('0' + length / 100));
	if (length >= 10)
		buf_add_char(out, (char)('0' + length / 10 % 10));
	buf_add_char(out, (char)('0' + length % 10));
}

/* bgpq4 1.9 reads "^24-24", but loses a range that is written as "^24". */
static void
print_lengths(unsigned int low, unsigned int high, struct buf *out)
{
	print_length('^', low, out);
	print_length('-', high, out);
}

void
prefix_range_print(const struct prefix_range *range, struct buf *out)
{
	number_print((enum family)range->family, &range->address, out);
	print_length('/', range->length, out);
	if (range->high == range->length)
		return;
	if (range->high == longest_length(range) && range->low <= range->length + 1)
		buf_add_str(out, range->low == range->length ? "^+" : "^-");
	else
		print_lengths(range->low, range->high, out);
}

bool
range_operator_apply(struct range_operator op, struct prefix_range *range)
{
	const unsigned int low = larger(op.low, (unsigned int)range->low + op.shift);
	const unsigned int high = smaller(op.high, longest_length(range));

	if (!op.is_set)
		return true;
	if (range->low > op.max_start || low > high)
		return false;
	range->low = (uint8_t)low;
	range->high = (uint8_t)high;
	return true;
}

bool
range_operator_combine(struct range_operator outer, struct range_operator *inner)
{
	if (!outer.is_set)
		return true;
	if (!inner->is_set) {
		*inner = outer;
		return true;
	}
	if (inner->low > outer.max_start || inner->shift > outer.max_start)
		return false;
	*inner = (struct range_operator){
		.is_set = true,
		.shift = (uint8_t)(inner->shift + outer.shift),
		.low = (uint8_t)larger(outer.low, (unsigned int)inner->low + outer.shift),
		.high = outer.high,
		.max_start = (uint8_t)smaller(inner->max_start,
		    (unsigned int)outer.max_start - inner->shift),
	};
	return true;
}

/* Reads what follows the "^". */
static bool
parse_operator(struct span text, struct range_operator *op)
{
	uint64_t low = 0, high = MAX_PREFIX_LENGTH;
	const uint8_t shift = span_is(text, "-") ? 1 : 0;
	struct span first, last;

	if (shift == 0 && !span_is(text, "+")) {
		if (!span_cut(text, '-', &first, &last))
			last = first;
		if (!span_to_number(last, MAX_PREFIX_LENGTH, &high) ||
		    !span_to_number(first, high, &low))
			return false;
	}
	*op = (struct range_operator){ true, shift, (uint8_t)low, (uint8_t)high,
		(uint8_t)(high - shift) };
	return true;
}

/* Registries hold names that RFC 2622 section 5 forbids, so this checks only the characters. */
static bool
is_set_name(struct span text)
{
	for (size_t i = 0; i < text.len; i++)
		if (!is_name_char(text.ptr[i]) && text.ptr[i] != ':' && text.ptr[i] != '.')
			return false;
	return text.len > 0 && is_letter(text.ptr[0]);
}

/* IRRd reads "10.1/16" as 10.1.0.0/16. */
static bool
parse_member_prefix(struct span text, struct prefix_range *prefix)
{
	struct span address, length;
	struct buf whole = { 0 };
	size_t dots = 0;
	bool ok;

	if (prefix_range_parse(text, prefix))
		return true;
	span_cut(text, '/', &address, &length);
	for (size_t i = 0; i < address.len; i++)
		dots += address.ptr[i] == '.';
	buf_add(&whole, address);
	for (; dots < 3; dots++)
		buf_add_str(&whole, ".0");
	buf_add_char(&whole, '/');
	buf_add(&whole, length);
	ok = !span_has(text, ':') && prefix_range_parse(buf_span(&whole), prefix);
	buf_free(&whole);
	return ok;
}

bool
set_member_parse(struct span text, struct set_member *member)
{
	struct span op;
	struct number number;

	*member = (struct set_member){ 0 };
	if (span_cut(text, '^', &text, &op) && !parse_operator(op, &member->op))
		return false;
	text = span_trim(text);
	member->has_one_length = op.len > 0 && is_digit(op.ptr[0]) && !span_has(op, '-');
	if (span_has(text, '/')) {
		member->kind = MEMBER_PREFIX;
		return parse_member_prefix(text, &member->prefix);
	}
	if (number_parse(text, FAMILY_AS, &number)) {
		member->kind = MEMBER_AS;
		member->as_number = number_to_u32(&number);
		return true;
	}

	/* IRRd takes an address without a length as a host's prefix. */
	for (enum family family = FAMILY_IPV4; family <= FAMILY_IPV6; family++)
		if (number_parse(text, family, &number)) {
			const uint8_t length = (uint8_t)(8 * family_size(family));

			member->kind = MEMBER_PREFIX;
			member->prefix = (struct prefix_range){ (uint8_t)family, number, length,
				length, length };
			return true;
		}
	member->kind = MEMBER_SET;
	member->name = text;
	return is_set_name(text);
}

void
set_member_print(const struct set_member *member, struct buf *out)
{
	const struct number number = number_from_u32(member->as_number);
	const struct range_operator op = member->op;

	if (member->kind == MEMBER_AS)
		number_print(FAMILY_AS, &number, out);
	else if (member->kind == MEMBER_PREFIX)
		prefix_range_print(&member->prefix, out);
	else
		set_name_print(member->name, out);
	if (member->has_one_length)
		print_length('^', op.low, out);
	else if (op.is_set && op.low == 0 && op.high == MAX_PREFIX_LENGTH)
		buf_add_str(out, op.shift == 0 ? "^+" : "^-");
	else if (op.is_set)
		print_lengths(op.low, op.high, out);
}

void
set_name_print(struct span name, struct buf *out)
{
	struct span part;
	struct number number;

	while (span_next(&name, ':', &part)) {
		if (number_parse(part, FAMILY_AS, &number))
			number_print(FAMILY_AS, &number, out);
		else
			for (size_t i = 0; i < part.len; i++)
				buf_add_char(out, to_upper(part.ptr[i]));
		if (name.ptr != NULL)
			buf_add_char(out, ':');
	}
}

bool
set_name_is_canonical(struct span name)
{
	struct buf printed = { 0 };
	bool is_same;

	set_name_print(name, &printed);
	is_same = span_equal(buf_span(&printed), name);
	buf_free(&printed);
	return is_same;
}

/* These belong to the item, as they do for IRRd. */
static size_t
blanks_before_operator(struct span rest)
{
	size_t len = 0;

	while (len < rest.len && is_blank(rest.ptr[len]))
		len++;
	return span_starts(span_skip(rest, len), "^") ? len : 0;
}

static void
add_items(struct span list, struct strings *items)
{
	size_t start = 0;

	/* IRRd also drops no-break and zero-width characters around an item. */
	for (size_t i = 0; i <= list.len;) {
		const size_t gap = i == list.len || list.ptr[i] == ','
		    ? 1
		    : text_invisible_length(span_skip(list, i));

		if (gap > 0 && i > start)
			strings_add(items, span_bytes(list.ptr + start, i - start));
		i += gap > 0 ? gap : 1 + blanks_before_operator(span_skip(list, i + 1));
		if (gap > 0)
			start = i;
	}
}

void
set_attribute_items(const struct attribute *attribute, struct strings *items)
{
	struct span rest = attribute_value_lines(attribute), line, comment;

	while (attribute_next_value_line(&rest, '\n', &line)) {
		span_cut(line, '#', &line, &comment);
		add_items(line, items);
	}
}

void
set_list_items(struct span text, const char *name, struct strings *items)
{
	struct attribute_reader reader = attributes_of(text);
	struct attribute attribute;

	while (attribute_next(&reader, &attribute))
		if (span_is(attribute.name, name))
			set_attribute_items(&attribute, items);
}

void
set_list_unreadable(struct span text, bool is_route_set, struct strings *items)
{
	struct strings all = { 0 };
	struct set_member member;

	set_list_items(text, "members", &all);
	set_list_items(text, "mp-members", &all);
	for (size_t i = 0; i < all.len; i++)
		if (!set_member_parse(span_of(all.at[i]), &member) ||
		    !set_member_fits(&member, is_route_set))
			strings_add(items, span_of(all.at[i]));
	strings_free(&all);
}
