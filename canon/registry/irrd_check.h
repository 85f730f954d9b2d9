/* Tells the signer which signed attributes IRRd would not give back as they are, and why. */
#ifndef CANON_REGISTRY_IRRD_CHECK_H
#define CANON_REGISTRY_IRRD_CHECK_H

#include "base/strings.h"
#include "canon/selection.h"

/* Each warning has these words after its line number, and then a clause that gives the cause. */
#define SURVIVAL_WARNING "the signature will not survive "
#define IRRD_WARNING SURVIVAL_WARNING "IRRd, which "

/*
 * Whether the attribute keeps its canonical form in IRRd and in IRRd's mirrors.  If not, this
 * appends the cause to `why`.  The attribute need not be among those of the object, which gives
 * only the class and the line end.
 */
bool irrd_keeps_attribute(const struct object *object, const struct attribute *attribute,
    struct buf *why);

/* Warns about selected attributes that IRRd writes itself, even if the object lacks them. */
bool irrd_check_selection(const struct object *object, const struct selection *selection,
    struct strings *notes);

/* Warns about a change that no single attribute shows, such as a line that moves to another. */
void irrd_check_object(const struct object *object, const struct selection *selection,
    struct strings *notes);

/* Warns if IRRd would mask a part of a new signature's own fields. */
void irrd_check_fields(const struct object *object, struct span fields, struct strings *notes);

#endif
