/* An ordered choice of attribute names, as in a signature's a= field. */
#ifndef CANON_SELECTION_H
#define CANON_SELECTION_H

#include "canon/object.h"

struct selected {
	uint64_t first_bytes; /* of the name, in lower case, to make most comparisons fast */
	struct span name;
	size_t rank; /* its place in the list */
};

/* Start with all zeroes.  The names point into the list that was parsed. */
struct selection {
	struct span list;
	ARRAY(struct selected) by_name;
};

/* Parses "name+name+...", in which no name may appear twice (RFC 7909 section 2.1). */
bool selection_parse(struct selection *selection, struct span list, struct error *err);
void selection_free(struct selection *selection);

/* NULL if the name is not selected. */
const struct selected *selection_find(const struct selection *selection, struct span name);

/* Each attribute of the class's minimum set that the object has must be selected. */
bool selection_check_minimum(const struct selection *selection, const struct object *object,
    struct error *err);

/* Appends the name and a "+" to a list that is being made, unless it has the name. */
void selection_add_once(struct buf *list, struct span name);

/*
 * Writes the list that our signer uses: the class's minimum set, the object's other policy
 * attributes, the names in `also`, and `signature`.
 */
void selection_compose(const struct object *object, const struct selection *also, struct buf *list);

#endif
