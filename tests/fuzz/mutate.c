/*
 * libFuzzer cannot see into OpenSSL or libxml2, which refuse nearly all that it makes by chance.
 * These mutants keep enough of their form to get through to our code.
 */
#include <openssl/asn1.h>
#include <openssl/err.h>

#include "tests/fuzz/target.h"

#define MAX_NESTING 24
#define GROWTH 64

/* SplitMix64 */
static size_t
roll(struct mutator *mutator, size_t sides)
{
	uint64_t bits = mutator->state += 0x9e3779b97f4a7c15;

	bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
	bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
	return sides > 0 ? (size_t)((bits ^ bits >> 31) % sides) : 0;
}

/* `bytes` may lie within the buffer. */
static void
splice(struct buf *buf, size_t at, size_t len, struct span bytes)
{
	struct buf result = { 0 };

	buf_add(&result, span_head(buf_span(buf), at));
	buf_add(&result, bytes);
	buf_add(&result, span_skip(buf_span(buf), at + len));
	buf_free(buf);
	*buf = result;
}

static void
scramble(struct mutator *mutator, struct buf *bytes)
{
	const size_t at = roll(mutator, bytes->len);
	const char byte = (char)roll(mutator, 256);

	buf_room(bytes, GROWTH);
	if (mutator->scramble != NULL)
		bytes->len =
		    mutator->scramble((uint8_t *)bytes->ptr, bytes->len, bytes->len + GROWTH);
	else if (bytes->len == 0 || roll(mutator, 4) == 0)
		splice(bytes, at, 0, span_bytes(&byte, 1));
	else if (roll(mutator, 3) == 0)
		splice(bytes, at, 1 + roll(mutator, 8), SPAN(""));
	else
		bytes->ptr[at] = (char)(bytes->ptr[at] ^ 1 << roll(mutator, 8));
}

/* The line, with its end, that holds a byte picked by chance. */
static struct span
pick_line(struct mutator *mutator, struct span text)
{
	size_t start = roll(mutator, text.len), end = start;

	while (start > 0 && text.ptr[start - 1] != '\n')
		start--;
	while (end < text.len && text.ptr[end++] != '\n')
		continue;
	return span_bytes(text.ptr + start, end - start);
}

static struct span
pick_word(struct mutator *mutator)
{
	struct span rest = span_of(mutator->words), word, picked = SPAN("");

	for (size_t count = 1; span_cut(rest, '|', &word, &rest); count++)
		if (roll(mutator, count) == 0)
			picked = word;
	return picked;
}

/* Puts a word between two others, or in the place of one. */
static void
put_word(struct mutator *mutator, struct buf *text, bool replaces)
{
	size_t start = roll(mutator, text->len + 1), end;

	while (start > 0 && is_name_char(text->ptr[start - 1]))
		start--;
	for (end = start; replaces && end < text->len && is_name_char(text->ptr[end]);)
		end++;
	splice(text, start, end - start, pick_word(mutator));
}

static void
mutate_text(struct mutator *mutator, struct buf *text)
{
	const struct span whole = buf_span(text), line = pick_line(mutator, whole);
	const size_t at = (size_t)(line.ptr - whole.ptr), way = roll(mutator, 8);

	if (way == 0)
		splice(text, at, line.len, SPAN(""));
	else if (way == 1)
		splice(text, at, 0, pick_line(mutator, whole));
	else if (way == 2)
		splice(text, at, 0, pick_word(mutator));
	else if (way <= 4)
		put_word(mutator, text, way == 4);
	else
		scramble(mutator, text);
}

struct element {
	struct span whole, content;
	size_t depth;
};

/* In the order of their first bytes. */
struct elements {
	struct element *at;
	size_t len, cap;
};

/* Adds nothing unless all of the bytes are elements.  It looks into strings too, for extensions. */
static void
find_elements(struct span bytes, size_t depth, struct elements *found)
{
	const size_t before = found->len;

	while (bytes.len > 0 && depth < MAX_NESTING) {
		const unsigned char *next = (const unsigned char *)bytes.ptr;
		struct element element = { .depth = depth };
		int tag, class;
		long len;
		const int kind = ASN1_get_object(&next, &len, &tag, &class, (long)bytes.len);

		if ((kind & ~V_ASN1_CONSTRUCTED) != 0) {
			ERR_clear_error();
			found->len = before;
			return;
		}
		element.content = span_bytes(next, (size_t)len);
		element.whole = span_head(bytes, (size_t)((const char *)next + len - bytes.ptr));
		*PUSH(found) = element;
		if (kind == V_ASN1_CONSTRUCTED || tag == V_ASN1_OCTET_STRING)
			find_elements(element.content, depth + 1, found);
		bytes = span_skip(bytes, element.whole.len);
	}
}

/* Makes content into an element. */
static void
enclose(struct buf *content, char identifier)
{
	unsigned char header[8], *end = header;

	ASN1_put_object(&end, 0, (int)content->len, 0, V_ASN1_UNIVERSAL);
	header[0] = (unsigned char)identifier;
	splice(content, 0, 0, span_bytes(header, (size_t)(end - header)));
}

/* Gives what is to stand in the place of the element. */
static void
change_element(struct mutator *mutator, const struct element *element, const struct element *other,
    struct buf *out)
{
	static const char identifiers[] = "\x01\x02\x03\x04\x05\x06\x0c\x13\x16\x17\x18\x1e"
					  "\x24\x30\x31\x80\x81\x82\x86\xa0\xa1\xa3";
	const size_t way = roll(mutator, 12);
	char identifier = element->whole.ptr[0];

	if (way < 4) {
		buf_add(out, way == 0 || way == 1 ? element->whole : SPAN(""));
		buf_add(out, way == 0 ? element->whole : way < 3 ? other->whole : SPAN(""));
		return;
	}
	buf_add(out, element->content);
	if (way == 4)
		identifier = identifiers[roll(mutator, sizeof(identifiers) - 1)];
	else if (way == 5)
		out->len = roll(mutator, 2) * roll(mutator, out->len);
	else if (way == 6 && out->len > 0)
		out->ptr[out->len - 1] = (char)roll(mutator, 40);
	else
		scramble(mutator, out);
	enclose(out, identifier);
}

static void
mutate_der(struct mutator *mutator, const struct elements *elements, struct buf *der)
{
	const size_t index = roll(mutator, elements->len);
	const struct element *inner = &elements->at[index];
	struct buf result = { 0 };

	change_element(mutator, inner, &elements->at[roll(mutator, elements->len)], &result);
	for (size_t i = index; i-- > 0;) {
		const struct element *outer = &elements->at[i];
		size_t at;

		if (outer->depth >= inner->depth)
			continue;
		at = (size_t)(inner->whole.ptr - outer->content.ptr);
		splice(&result, 0, 0, span_head(outer->content, at));
		buf_add(&result, span_skip(outer->content, at + inner->whole.len));
		enclose(&result, outer->whole.ptr[0]);
		inner = outer;
	}
	splice(der, (size_t)(inner->whole.ptr - der->ptr), inner->whole.len, buf_span(&result));
	buf_free(&result);
}

void
mutate(struct mutator *mutator, struct buf *input)
{
	struct elements elements = { 0 };

	if (span_starts(buf_span(input), "\x30"))
		find_elements(buf_span(input), 0, &elements);
	if (elements.len > 0 && roll(mutator, 16) > 0)
		mutate_der(mutator, &elements, input);
	else if (elements.len == 0 && mutator->words != NULL)
		mutate_text(mutator, input);
	else
		scramble(mutator, input);
	free(elements.at);
}
