/* Checks that a text holds only one object, so that no other object passes unchecked with it. */
#ifndef CANON_INPUT_SINGLE_OBJECT_H
#define CANON_INPUT_SINGLE_OBJECT_H

#include "base/error.h"
#include "base/span.h"

struct object_count {
	size_t count;
	struct span first;  /* the first object, without the comments and blank lines around it */
	size_t second_line; /* the line at which the second object starts, or 0 */
	bool too_large;     /* whether any object or comment exceeds MAX_OBJECT_SIZE */
};

/*
 * Cuts the text where reader_next() does, but takes the bytes as they are: it decodes nothing and
 * does not guess the line end.  An object that is marked as deleted ("*xx") counts too.
 */
struct object_count count_objects(struct span text, char newline);

/*
 * Finds the object in a UTF-8 text, and fails unless there is exactly one, without credentials.
 * Like a file, the text may start with a byte order mark.  `object` points into the text.
 */
bool single_object_extract(struct span text, struct span *object, struct error *err);

#endif
