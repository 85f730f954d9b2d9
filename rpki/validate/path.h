/* Finding the best path from a certificate to a trust anchor. */
#ifndef RPKI_VALIDATE_PATH_H
#define RPKI_VALIDATE_PATH_H

#include "rpki/validate/query.h"

/*
 * Follows the AIAs upward and, if that gives no valid path, searches down from the anchors.
 * Returns the certificate's own link, whose `fault` is the verdict.  Never NULL.
 */
const struct path_node *path_find(struct tree *tree, const struct found *target);

/* Searches for the CA that has a key, as for a CRL, which has no AIA.  NULL if there is none. */
const struct path_node *path_find_ca(struct tree *tree, const struct key_id *id);

#endif
