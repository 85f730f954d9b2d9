/* The one reader of attributes.  It reads on after a bad line, so it suits malformed text too. */
#ifndef CANON_ATTRIBUTE_H
#define CANON_ATTRIBUTE_H

#include "base/span.h"

enum carrier { CARRIER_NONE, CARRIER_ATTRIBUTE, CARRIER_REMARKS };

/* A line with its continuations, and with the comments and blank lines among them. */
struct attribute {
	struct span name;  /* what precedes the first colon, without blanks; it may be empty */
	struct span lines; /* from the first line's start to the last line's line end */
	size_t line;       /* the number of the first line */

	/* object_parse() sets these. */
	enum carrier carrier; /* how it carries a signature, if it does */
	bool follows_blanks;  /* a line of only blanks is somewhere before it */
};

struct attribute_reader {
	struct span rest;
	char newline;
	size_t line; /* the number of the first line of `rest` */

	/* The comments and blank lines before the last attribute read, or at the end of the text.
	 */
	struct span gap;

	/* The first line that follows a blank line, other than the text's first attribute, or 0. */
	size_t line_after_blanks;
	bool has_started, has_blanks;
};

/* For a text with LF or CRLF line ends, as all stored text has. */
static inline struct attribute_reader
attributes_of(struct span text)
{
	return (struct attribute_reader){ .rest = text, .newline = '\n', .line = 1 };
}

bool attribute_next(struct attribute_reader *reader, struct attribute *attribute);

/* Whether the attribute starts with a name as IRRd allows it, and then directly a colon. */
bool attribute_is_well_formed(const struct attribute *attribute);

/* The lines from the colon on, for attribute_next_value_line(). */
struct span attribute_value_lines(const struct attribute *attribute);

/* Takes the next line of a value, without its colon or continuation mark.  Skips comment lines. */
bool attribute_next_value_line(struct span *rest, char newline, struct span *line);

#endif
