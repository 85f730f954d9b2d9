/* The text of one object, or of some lines between objects. */
#ifndef CANON_PARAGRAPH_H
#define CANON_PARAGRAPH_H

#include "base/limits.h"
#include "base/span.h"

/* How much of an oversized paragraph is kept, so that the verdict can name the object. */
#define PARAGRAPH_KEPT_SIZE (4 * KIB)

/* Some whole lines, exactly as they were read.  All paragraphs together make up the stream. */
struct paragraph {
	struct span text;
	size_t line;    /* the number of its first line */
	char newline;   /* LF, or CR in a file from a classic Mac */
	bool is_object; /* false for empty lines, comments, framing, credentials, deleted objects */
	bool too_large; /* `text` is only the start of it */
};

/* A text that is known to be one object, with LF or CRLF line ends. */
static inline struct paragraph
paragraph_of(struct span text)
{
	const bool too_large = text.len > MAX_OBJECT_SIZE;

	return (struct paragraph){
		.text = too_large ? span_head(text, PARAGRAPH_KEPT_SIZE) : text,
		.line = 1,
		.newline = '\n',
		.is_object = true,
		.too_large = too_large,
	};
}

#endif
