/* Finds objects that hide in a paragraph which we would skip, or judge as another object. */
#ifndef CANON_HIDDEN_H
#define CANON_HIDDEN_H

#include "canon/object.h"

/* Whether the line, without the blanks before it, starts as an object that can be signed. */
bool hidden_line_starts_object(struct span line);

/* Whether the paragraph holds only credentials, or only an object that is marked as deleted. */
bool hidden_can_skip(const struct paragraph *paragraph);

/* Fails if the attributes hold a second object of a class that can be signed. */
bool hidden_check_object(const struct object *object, struct error *err);

#endif
