/*
 * The part of the RPKI that has been looked at.  Each link is judged once, when first asked for,
 * and each file is fetched once for each way that leads to it: its URL, a manifest, a CA
 * certificate. Threads may share a tree, and all that it returns lives as long as it.
 */
#ifndef RPKI_VALIDATE_QUERY_H
#define RPKI_VALIDATE_QUERY_H

#include "rpki/anchor/trust_anchor.h"
#include "rpki/validate/path_node.h"

/* A certificate, or why there is none. */
struct found {
	char *url;
	struct cert *cert;
	struct error *fault;
};

struct tree;

/* The anchors and the fetcher must outlive the tree. */
struct tree *tree_new(const struct anchors *anchors, struct fetcher *fetcher, struct clock clock);
void tree_free(struct tree *tree);

time_t tree_time(const struct tree *tree);
const struct anchors *tree_anchors(const struct tree *tree);

struct fetcher *tree_fetcher(const struct tree *tree);

/* The bytes of the files whose contents it holds, and of the errors that stand in for others. */
size_t tree_size(const struct tree *tree);

/* The certificate at a URL. */
const struct found *tree_certificate(struct tree *tree, const char *url);

/* The same, from the RRDP server of a CA. */
const struct found *tree_certificate_via(struct tree *tree, const char *url, const char *notify);

/* A certificate that the caller has in hand.  `name` stands in for its URL. */
const struct found *tree_adopt(struct tree *tree, const char *name, struct span der);

/* The publication point of a CA. */
const struct pubpoint *tree_point(struct tree *tree, const struct cert *ca);

/* A certificate that a point's manifest lists. */
const struct found *tree_listed(struct tree *tree, const struct pubpoint *point,
    const struct manifest_entry *file);

/*
 * An anchor's own link (RFC 8630 section 3).  It is a loose one if the certificate
 * is not to be had.
 */
const struct path_node *tree_anchor(struct tree *tree, const struct anchor *anchor);

/* The same for any locator.  Only the name must outlive the tree. */
const struct path_node *tree_root(struct tree *tree, const char *name, const struct tal *tal);

/* The link of a certificate that is taken to be issued by `issuer`. */
const struct path_node *tree_child(struct tree *tree, const struct path_node *issuer,
    const struct found *child);

/* The link of a certificate above which nothing is known. */
const struct path_node *tree_loose(struct tree *tree, const struct found *top,
    const struct error *why);

#endif
