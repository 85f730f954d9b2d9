/*
 * Tells the signer which signed attributes the RIPE Database would not give back as they are.  This
 * follows its source, RIPE-NCC/whois.
 */
#ifndef CANON_REGISTRY_RIPE_CHECK_H
#define CANON_REGISTRY_RIPE_CHECK_H

#include "base/strings.h"
#include "canon/selection.h"

/* Whether the REST API makes an attribute of each item, and so changes the canonical form. */
bool ripe_splits_list(struct span name);

/* Adds a warning for each selected attribute that would change. */
void ripe_check_object(const struct object *object, const struct selection *selection,
    struct strings *notes);

#endif
