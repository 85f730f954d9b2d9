/* One certificate on a path, judged against the certificates above it (RFC 6487 section 7.2). */
#ifndef RPKI_VALIDATE_PATH_NODE_H
#define RPKI_VALIDATE_PATH_NODE_H

#include "rpki/validate/pubpoint.h"

struct path_node {
	struct value value;
	const struct path_node *issuer; /* NULL at the top */
	char *anchor;                   /* at the top; NULL if the path does not reach one */
	const struct cert_file *file;
	const char *url;
	const struct cert *cert; /* NULL if it could not be had */
	size_t depth;            /* 1 at the top */
	struct effective_resources resources;

	/* The freshness of the issuer's publication point, or at the top that of the anchor's keys.
	 */
	struct freshness *issuer_freshness;
	struct manifest_stamp issuer_manifest;

	/*
	 * The fault of this node, or NULL.  A fault that makes it invalid replaces one that does
	 * not.
	 */
	struct error *own_fault;

	/*
	 * The worst fault between the anchor and this node, which is the verdict.  NULL means
	 * valid.
	 */
	const struct error *fault;

	bool is_in_wide_outage; /* the repository of a registry on the way has a fault */
	bool superseded;        /* a CA certificate on the way is not on its issuer's manifest */

	time_t valid_until;    /* the first certificate on the way expires */
	time_t evidence_until; /* or the first manifest or CRL goes stale */
	time_t evidence_from;  /* the last of all these comes into force */
};

/* Each returns a node for the caller to release.  It holds what it needs of its arguments. */

/* `keys` is the freshness of the anchor's keys, or NULL. */
struct path_node *path_node_new_anchor(const char *anchor, const struct cert_file *file,
    struct freshness *keys, time_t now);

/*
 * Makes the top node of a path that reaches no anchor, for the reason `why`.  The file may lack a
 * certificate.
 */
struct path_node *path_node_new_loose(const struct cert_file *file, const struct error *why,
    time_t now);

/* `point` is the issuer's.  It may be NULL only if the issuer has a fault or is no CA. */
struct path_node *path_node_new(const struct path_node *issuer, const struct pubpoint *point,
    const struct cert_file *file, time_t now);

/*
 * Whether this is the valid CA of a registry: an anchor, a CA directly below one, or a CA that
 * holds all addresses.  Many holders depend on such a CA, and no stranger can run one.
 */
bool path_node_is_registry(const struct path_node *ca);

/* Whether the node has no fault, and would have none at this time either. */
bool path_node_is_valid_at(const struct path_node *node, time_t now);

/* Appends the stamps of the manifests along the path. */
void path_node_add_stamps(const struct path_node *path, struct buf *out);

/*
 * Returns when the repositories were asked, or 0 if none was.  For a valid path this is the oldest
 * fetch.  For a failed path it is the newest, because that fetch has brought the fault.
 */
time_t path_node_asked_at(const struct path_node *path);

/* Whether the key is that of this node or of one above it. */
bool path_node_has_key(const struct path_node *node, const struct key_id *id);

#endif
