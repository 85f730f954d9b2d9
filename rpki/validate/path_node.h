/* One certificate on a path, judged against the certificates above it (RFC 6487 section 7.2). */
#ifndef RPKI_VALIDATE_PATH_NODE_H
#define RPKI_VALIDATE_PATH_NODE_H

#include "rpki/validate/pubpoint.h"

struct path_node {
	const struct path_node *issuer; /* NULL at the top */
	const char *anchor; /* the anchor at the top; NULL if the path does not reach one */
	const char *url;
	const struct cert *cert; /* NULL if it could not be had */
	size_t depth;            /* 1 at the top */
	struct effective resources;

	/* What is wrong with this link, or NULL.  A certain fault hides any other. */
	struct error *own_fault;

	/* The weightiest fault from the top down to here, and so the verdict.  NULL is valid. */
	const struct error *fault;

	bool superseded; /* a CA certificate on the way is not on its issuer's manifest */

	time_t valid_until;    /* the first certificate on the way expires */
	time_t evidence_until; /* or the first manifest or CRL goes stale */
};

/* A link only points to its arguments, which must outlive it. */
struct path_node *path_node_new_anchor(const char *anchor, const char *url, const struct cert *cert,
    time_t now);

/* The top of a path that gets no further, because of `why`.  `cert` may be NULL. */
struct path_node *path_node_new_loose(const char *url, const struct cert *cert,
    const struct error *why, time_t now);

/* `point` is the issuer's.  Where the issuer leads to no anchor it is NULL. */
struct path_node *path_node_new(const struct path_node *issuer, const struct pubpoint *point,
    const char *url, const struct cert *cert, time_t now);

void path_node_free(struct path_node *node);

/* Whether the key certifies this link or one above it. */
bool path_node_has_key(const struct path_node *node, const struct key_id *id);

#endif
