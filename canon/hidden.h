/* Finds objects that hide in a paragraph which we would skip, or judge as another object. */
#ifndef CANON_HIDDEN_H
#define CANON_HIDDEN_H

#include "canon/object.h"

/* Whether the line, without the blanks before it, starts as an object that can be signed. */
bool hidden_line_starts_object(struct span line);

/* A NUL, or a CR or LF that ends no line here.  Other parsers end the line or the text there. */
struct stray {
	size_t line; /* 0 if there is none */
	const char *what;
	bool may_hide; /* a signature, a key, a credential or another object */
};

struct stray hidden_find_stray(const struct paragraph *paragraph);

/*
 * IRRd removes only the first line of a credential or an instruction, and strips the indent of the
 * next one.  Fails if an object could start there.
 */
bool hidden_check_removed(const struct object *object, const struct attribute *removed,
    const char *what, struct error *err);

/* Whether the paragraph holds only credentials, or only an object that is marked as deleted. */
bool hidden_can_skip(const struct paragraph *paragraph);

/* Fails if the attributes hold a second object of a class that can be signed. */
bool hidden_check_object(const struct object *object, struct error *err);

#endif
