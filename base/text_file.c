#include "base/text_file.h"

#include <errno.h>
#include <iconv.h>

#include "base/text.h"

#define UTF16_UNIT_SIZE 2

/* Returns NULL for UTF-8 and other supersets of ASCII. */
static const char *
detect_encoding(struct span bytes)
{
	if (span_equal(span_head(bytes, 4), SPAN("\xff\xfe\0\0")))
		return "UTF-32LE";
	if (span_equal(span_head(bytes, 4), SPAN("\0\0\xfe\xff")))
		return "UTF-32BE";
	if (span_starts(bytes, "\xff\xfe"))
		return "UTF-16LE";
	if (span_starts(bytes, "\xfe\xff"))
		return "UTF-16BE";

	/* These files start with an ASCII character, which in UTF-16 has one zero byte. */
	if (bytes.len >= 2 && bytes.ptr[0] != '\0' && bytes.ptr[1] == '\0')
		return "UTF-16LE";
	if (bytes.len >= 2 && bytes.ptr[0] == '\0' && bytes.ptr[1] != '\0')
		return "UTF-16BE";
	return NULL;
}

bool
text_file_convert(const char *encoding, bool skips_damage, struct span *rest, struct buf *out,
    struct error *err)
{
	iconv_t converter = iconv_open("UTF-8", encoding);
	size_t room = 2 * rest->len;
	char *from, *to = buf_room(out, room);

	if ((intptr_t)converter == -1)
		return fail(err, REASON_USAGE, "this system cannot read %s; save the file as UTF-8",
		    encoding);

	/* iconv() only reads the input, but its pointer lacks the const. */
	memcpy(&from, &rest->ptr, sizeof(from));
	while (iconv(converter, &from, &rest->len, &to, &room) == (size_t)-1 && errno == EILSEQ &&
	    skips_damage) {
		*to++ = '\0';
		room--;
		from += UTF16_UNIT_SIZE;
		rest->len -= UTF16_UNIT_SIZE;
	}
	iconv_close(converter);
	rest->ptr = from;
	out->len = (size_t)(to - out->ptr);
	return true;
}

static bool
convert(struct span bytes, const char *encoding, struct buf *out, struct error *err)
{
	struct span rest = bytes;

	if (!text_file_convert(encoding, false, &rest, out, err))
		return false;
	if (rest.len > 0)
		return fail(err, REASON_USAGE, "the %s text is damaged or cut short at byte %zu",
		    encoding, bytes.len - rest.len + 1);
	return true;
}

/* A file that was converted to CRLF twice has CR CR LF, which is still one line end. */
static void
add_lines(struct span text, struct buf *out)
{
	struct span line;

	while (span_cut(text, '\r', &line, &text)) {
		buf_add(out, line);
		if (!span_starts(text, "\n") && !span_starts(text, "\r\n"))
			buf_add_char(out, '\n');
	}
	buf_add(out, line);
}

bool
text_file_decode(struct span bytes, struct buf *out, struct error *err)
{
	const char *encoding = detect_encoding(bytes);
	struct buf converted = { 0 };
	const bool ok = encoding == NULL || convert(bytes, encoding, &converted, err);
	struct span text = encoding != NULL ? buf_span(&converted) : bytes;

	while (span_starts(text, "\xef\xbb\xbf"))
		text = span_skip(text, 3);
	if (ok)
		add_lines(text, out);
	buf_free(&converted);
	return ok;
}

const char *
text_file_find_lookalike(struct span text)
{
#define NAMED(hex, name)                                                                           \
	{                                                                                          \
		0x##hex, "U+" #hex " (" name ")"                                                   \
	}
	static const struct {
		uint32_t code_point;
		const char *name;
	} lookalikes[] = {
		NAMED(00A0, "no-break space"),
		NAMED(00AB, "typographic quote"),
		NAMED(00AD, "soft hyphen"),
		NAMED(00BB, "typographic quote"),
		NAMED(2002, "en space"),
		NAMED(2003, "em space"),
		NAMED(2007, "figure space"),
		NAMED(2009, "thin space"),
		NAMED(200A, "hair space"),
		NAMED(200B, "zero-width space"),
		NAMED(200C, "zero-width non-joiner"),
		NAMED(200D, "zero-width joiner"),
		NAMED(200E, "left-to-right mark"),
		NAMED(200F, "right-to-left mark"),
		NAMED(2010, "typographic hyphen"),
		NAMED(2011, "no-break hyphen"),
		NAMED(2013, "en dash"),
		NAMED(2014, "em dash"),
		NAMED(2018, "typographic quote"),
		NAMED(2019, "typographic quote"),
		NAMED(201A, "typographic quote"),
		NAMED(201C, "typographic quote"),
		NAMED(201D, "typographic quote"),
		NAMED(201E, "typographic quote"),
		NAMED(2028, "line separator"),
		NAMED(202A, "left-to-right embedding"),
		NAMED(202C, "end of a direction mark"),
		NAMED(202F, "narrow no-break space"),
		NAMED(2060, "word joiner"),
		NAMED(2212, "minus sign"),
		NAMED(3000, "ideographic space"),
		NAMED(FEFF, "byte order mark"),
	};
#undef NAMED
	struct buf utf8 = { 0 }, wanted = { 0 };
	const char *name = NULL;

	buf_add(&utf8, text);
	text_make_utf8(&utf8, 0);
	for (size_t i = 0; name == NULL && i < COUNT(lookalikes); i++) {
		wanted.len = 0;
		text_add_code_point(&wanted, lookalikes[i].code_point);
		if (strstr(buf_str(&utf8), buf_str(&wanted)) != NULL)
			name = lookalikes[i].name;
	}
	buf_free(&utf8);
	buf_free(&wanted);
	return name;
}
