/* The lines of RPSL text (RFC 2622 section 2). */
#ifndef CANON_LINE_H
#define CANON_LINE_H

#include <string.h>

#include "base/span.h"

/* Takes the next line from `rest`, and gives it without its line end.  CR may precede an LF. */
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
	if (end != NULL && line->len > 0 && end[-1] == '\r')
		line->len--;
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

/*
 * Looks for a byte at which other RPSL parsers would end the line or the text.  Returns a
 * description of that byte, or NULL.
 */
static inline const char *
line_stray_byte(struct span line)
{
	if (span_has(line, '\0'))
		return "a NUL byte";
	if (span_has(line, '\r'))
		return "a carriage return without a line feed";
	if (span_has(line, '\n'))
		return "a line feed among lines that end in a carriage return";
	return NULL;
}

#endif
