/* Finding the best path from a certificate to a trust anchor. */
#ifndef RPKI_VALIDATE_PATH_H
#define RPKI_VALIDATE_PATH_H

#include "rpki/validate/query.h"

/* The resources of the object that a certificate has signed, the more important one first. */
struct claims {
	struct range at[2];
	size_t len;
};

/*
 * Follows the AIAs upward and, if that gives no valid path, searches down from the anchors.
 * Returns the certificate's own node, whose `fault` is the verdict.  A certificate that inherits
 * can have several valid paths; the one that covers most of the claims wins.
 */
const struct path_node *path_find(struct query *query, const struct cert_file *target,
    const struct claims *claims);

/* Searches for the CA that has a key, as for a CRL, which has no AIA.  NULL if there is none. */
const struct path_node *path_find_ca(struct query *query, const struct key_id *id);

/*
 * Ranks a path for an object with these claims.  A better path ranks higher, and NULL ranks lowest.
 */
int path_rank(const struct path_node *path, const struct claims *claims);

/* Whether the path is valid and covers all the claims. */
bool path_covers_all(const struct path_node *path, const struct claims *claims);

/* Whether the path is valid, and no other path of the same certificate could cover more. */
bool path_is_best(const struct path_node *path, const struct claims *claims);

/* Whether the last certificate is revoked or out of date, which no other path could change. */
bool path_fails_by_itself(const struct path_node *path);

#endif
