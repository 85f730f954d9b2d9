/* The lines of RPSL text (RFC 2622 section 2). */
#ifndef CANON_LINE_H
#define CANON_LINE_H

#include <string.h>

#include "base/limits.h"
#include "base/span.h"

/* Lines end in CR, as on a classic Mac, only if the start of the text has no LF. */
static inline char
line_find_newline(struct span text)
{
	const struct span probe = span_head(text, NEWLINE_PROBE_SIZE);

	return !span_has(probe, '\n') && span_has(probe, '\r') ? '\r' : '\n';
}

/* Takes the next line from `rest`.  Like IRRd, this gives it without the CRs at either end. */
static inline bool
line_next(struct span *rest, char newline, struct span *line)
{
	const char *end;

	if (rest->len == 0)
		return false;
	end = memchr(rest->ptr, newline, rest->len);
	*line = (struct span){ rest->ptr, end != NULL ? (size_t)(end - rest->ptr) : rest->len };
	rest->ptr += line->len + (end != NULL);
	rest->len -= line->len + (end != NULL);
	while (line->len > 0 && line->ptr[line->len - 1] == '\r')
		line->len--;
	while (line->len > 0 && line->ptr[0] == '\r')
		*line = span_skip(*line, 1);
	return true;
}

/* Takes the next word.  A "#" starts a comment, and so ends the line. */
static inline bool
line_next_word(struct span *line, struct span *word)
{
	size_t len = 0;

	while (span_starts(*line, "    "))
		*line = span_skip(*line, 4);
	while (line->len > 0 && is_blank(line->ptr[0]))
		*line = span_skip(*line, 1);
	for (;; len++) {
		len += span_run_from(span_skip(*line, len), '#' + 1);
		if (len == line->len || is_blank(line->ptr[len]) || line->ptr[len] == '#')
			break;
	}
	*word = span_head(*line, len);
	*line = span_skip(*line, len);
	return len > 0;
}

static inline bool
line_is_comment(struct span line)
{
	return line.len > 0 && (line.ptr[0] == '#' || line.ptr[0] == '%');
}

static inline bool
line_is_continuation(struct span line)
{
	return line.len > 0 && (is_blank(line.ptr[0]) || line.ptr[0] == '+');
}

/* Whether some program ends a line or a text at this character: NUL, or what Python splits at. */
static inline bool
line_breaks_at(uint32_t c)
{
	return c == 0 || (c >= 0x0a && c <= 0x0d) || (c >= 0x1c && c <= 0x1e) || c == 0x85 ||
	    c == 0x2028 || c == 0x2029;
}

/* Whether the line has a byte at which other RPSL parsers would end the line or the text. */
static inline bool
line_has_stray_byte(struct span line)
{
	return span_has(line, '\0') || span_has(line, '\r') || span_has(line, '\n');
}

/* A comment with a stray byte counts too, because the byte could hide an object's first line. */
static inline bool
line_starts_paragraph(struct span line)
{
	const struct span content = span_trim(line);

	if (content.len == 0)
		return false;
	return !(line_is_comment(line) || content.ptr[0] == '#') || line_has_stray_byte(line);
}

#endif
