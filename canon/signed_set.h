/*
 * Signatures on as-sets and route-sets, which go beyond RFC 7909.  docs/canonical-form.md has the
 * rules.
 */
#ifndef CANON_SIGNED_SET_H
#define CANON_SIGNED_SET_H

#include "base/time.h"
#include "canon/object.h"

#define DEFAULT_SET_LIFETIME (90 * DAY)

/*
 * Returns the class in which a set with this key can be signed, or NULL.  `holder` is then the AS
 * number that must sign.
 */
const struct signable *signed_set_class(struct span key, struct range *holder);

/* Says why a set's name cannot be signed, and which name could.  Returns false. */
bool signed_set_fail_name(const struct object *set, struct error *err);

/* Fails for mbrs-by-ref, and for a member that other programs may read differently than we do. */
bool signed_set_check(const struct object *set, struct error *err);

/* Whether the object is a set that can be signed, and the attribute lists its members. */
bool signed_set_is_list(const struct object *object, struct span name);

/* Appends the one canonical line for all attributes of that name, unless they have no item. */
void signed_set_print_list(const struct object *set, struct span name, struct buf *out);

#endif
