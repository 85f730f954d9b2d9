#include "base/text.h"

/* Returns the length of the well-formed UTF-8 sequence that starts the text, or 0. */
static size_t
decode(struct span text, uint32_t *code_point)
{
	static const uint32_t min_code_point[] = { 0, 0, 0x80, 0x800, 0x10000 };
	const uint8_t first = (uint8_t)text.ptr[0];
	const size_t len = first >= 0xf0 ? 4 : first >= 0xe0 ? 3 : 2;

	*code_point = first;
	if (first < 0x80)
		return 1;
	if (first < 0xc0 || first > 0xf4 || text.len < len)
		return 0;
	*code_point = first & (0x7fU >> len);
	for (size_t i = 1; i < len; i++) {
		if (((uint8_t)text.ptr[i] & 0xc0) != 0x80)
			return 0;
		*code_point = *code_point << 6 | ((uint8_t)text.ptr[i] & 0x3f);
	}
	if (*code_point < min_code_point[len] || *code_point > 0x10ffff ||
	    *code_point >> 11 == 0xd800 >> 11)
		return 0;
	return len;
}

bool
text_is_among(uint32_t code_point, const struct char_range *ranges, size_t count)
{
	for (size_t i = 0; i < count && code_point >= ranges[i].first; i++)
		if (code_point <= ranges[i].last)
			return true;
	return false;
}

bool
text_next_char(struct span *rest, uint32_t *code_point)
{
	size_t len;

	if (rest->len == 0)
		return false;
	len = decode(*rest, code_point);
	if (len == 0) {
		len = 1;
		*code_point = (uint8_t)rest->ptr[0];
	}
	*rest = span_skip(*rest, len);
	return true;
}

bool
text_is_utf8(struct span text)
{
	uint32_t code_point;

	for (size_t i = 0, len; i < text.len; i += len) {
		len = (uint8_t)text.ptr[i] < 0x80 ? 1 : decode(span_skip(text, i), &code_point);
		if (len == 0)
			return false;
	}
	return true;
}

void
text_add_code_point(struct buf *out, uint32_t code_point)
{
	static const uint32_t lead_bits[] = { 0x00, 0xc0, 0xe0, 0xf0 };
	const int more = (code_point >= 0x80) + (code_point >= 0x800) + (code_point >= 0x10000);

	buf_add_char(out, (char)(lead_bits[more] | code_point >> (6 * more)));
	for (int i = more - 1; i >= 0; i--)
		buf_add_char(out, (char)(0x80 | (code_point >> (6 * i) & 0x3f)));
}

void
text_make_utf8(struct buf *buf, size_t start)
{
	const struct span text = span_skip(buf_span(buf), start);
	struct buf converted = { 0 };

	if (text_is_utf8(text))
		return;
	for (size_t i = 0; i < text.len; i++)
		text_add_code_point(&converted, (uint8_t)text.ptr[i]);
	buf->len = start;
	buf_add(buf, buf_span(&converted));
	buf_free(&converted);
}

static bool
is_safe_to_show(uint32_t code_point)
{
	static const struct char_range unsafe[] = {
		{ 0x00, 0x1f },     /* C0 controls */
		{ 0x7f, 0x9f },     /* DEL and C1 controls */
		{ 0x61c, 0x61c },   /* Arabic letter mark */
		{ 0x200b, 0x200f }, /* zero-width characters and direction marks */
		{ 0x2028, 0x202e }, /* line separators and direction overrides */
		{ 0x2066, 0x2069 }, /* direction isolates */
		{ 0xfeff, 0xfeff }, /* byte order mark */
	};

	return !text_is_among(code_point, unsafe, COUNT(unsafe));
}

/* These cannot harm a terminal, but they look like a space or like nothing. */
static bool
looks_blank(uint32_t code_point)
{
	static const struct char_range blanks[] = { { 0xa0, 0xa0 }, { 0xad, 0xad },
		{ 0x34f, 0x34f }, { 0x115f, 0x1160 }, { 0x1680, 0x1680 }, { 0x180e, 0x180e },
		{ 0x2000, 0x200a }, { 0x202f, 0x202f }, { 0x205f, 0x206f }, { 0x2800, 0x2800 },
		{ 0x3000, 0x3000 }, { 0x3164, 0x3164 }, { 0xfe00, 0xfe0f }, { 0xffa0, 0xffa0 },
		{ 0xe0000, 0xe01ef } };

	return text_is_among(code_point, blanks, COUNT(blanks));
}

size_t
text_invisible_length(struct span text)
{
	uint32_t code_point;
	size_t len;

	if (text.len == 0 || is_letter(text.ptr[0]))
		return 0;
	len = decode(text, &code_point);
	if (len == 0)
		return text.ptr[0] == '\xa0'; /* the no-break space of Latin-1 */
	return code_point == ' ' || !is_safe_to_show(code_point) || looks_blank(code_point) ? len
											    : 0;
}

struct span
text_skip_invisible(struct span text)
{
	size_t len;

	while ((len = text_invisible_length(text)) > 0 && text.ptr[0] != '\n' &&
	    text.ptr[0] != '\r')
		text = span_skip(text, len);
	return text;
}

bool
text_is_space(uint32_t code_point)
{
	static const struct char_range spaces[] = { { 0x09, 0x0d }, { 0x1c, 0x20 }, { 0x85, 0x85 },
		{ 0xa0, 0xa0 }, { 0x1680, 0x1680 }, { 0x2000, 0x200a }, { 0x2028, 0x2029 },
		{ 0x202f, 0x202f }, { 0x205f, 0x205f }, { 0x3000, 0x3000 } };

	return text_is_among(code_point, spaces, COUNT(spaces));
}

static bool
is_visible_ascii(char c)
{
	return c > ' ' && c <= '~';
}

struct span
text_trim_spaces(struct span text)
{
	struct span trimmed = span_head(text, 0);
	uint32_t code_point;

	if (text.len > 0 && is_visible_ascii(text.ptr[0]) &&
	    is_visible_ascii(text.ptr[text.len - 1]))
		return text;
	while (text_next_char(&text, &code_point))
		if (!text_is_space(code_point))
			trimmed.len = (size_t)(text.ptr - trimmed.ptr);
		else if (trimmed.len == 0)
			trimmed.ptr = text.ptr;
	return trimmed;
}

static void
escape(struct span text, bool keep_layout, struct buf *out)
{
	while (text.len > 0) {
		uint32_t code_point;
		size_t len = decode(text, &code_point);
		const bool layout = keep_layout &&
		    (text.ptr[0] == '\n' || text.ptr[0] == '\t' || span_starts(text, "\r\n"));

		if (len > 0 &&
		    (layout ||
			(is_safe_to_show(code_point) &&
			    (keep_layout || !looks_blank(code_point))))) {
			buf_add(out, span_head(text, len));
		} else if (len > 1) {
			buf_printf(out, "<U+%04X>", (unsigned int)code_point);
		} else {
			len = 1;
			buf_printf(out, "\\x%02x", (uint8_t)text.ptr[0]);
		}
		text = span_skip(text, len);
	}
}

void
text_escape(struct span text, struct buf *out)
{
	escape(text, false, out);
}

void
text_escape_lines(struct span text, struct buf *out)
{
	escape(text, true, out);
}
