/* Follows the CAs of a stored path from the anchor down, so that no lower CA can hide a break. */
#ifndef IRRSIG_DB_CHAIN_H
#define IRRSIG_DB_CHAIN_H

#include "rpki/validate/path.h"

struct stored_chain {
	struct span lineage; /* the names of the CAs, from the anchor down */
	const char
	    *issuers; /* the URLs of their certificates, a line each, from the signer's CA up */
	struct claims claims;
	bool fetches; /* if not, only the publication points in memory are used */
};

enum chain_state {
	CHAIN_UNKNOWN, /* a file is not at hand */
	CHAIN_WHOLE,   /* down to the publication point of the signer's CA */
	CHAIN_BROKEN,  /* a CA is withdrawn, revoked or replaced, or holds none of the claims */
};

/* For a broken chain, `last` is the lowest CA that is still good, and `point` is that CA's. */
enum chain_state chain_follow(struct query *query, const struct stored_chain *chain,
    const struct path_node **last, const struct pubpoint **point);

#endif
