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

/* Names a byte in the line at which other readers would end the line or the text, or is NULL. */
static inline const char *
line_stray_byte(struct span line)
{
	if (span_has(line, '\0'))
		return "a NUL byte";
	if (span_has(line, '\r'))
		return "a carriage return without a line feed";
	return span_has(line, '\n') ? "a line feed among lines that end in a carriage return"
				    : NULL;
}

#endif
