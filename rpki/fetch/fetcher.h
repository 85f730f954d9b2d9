/* Where RPKI files come from.  A fetcher vouches for nothing: its caller validates what it gets. */
#ifndef RPKI_FETCH_FETCHER_H
#define RPKI_FETCH_FETCHER_H

#include "base/buf.h"
#include "base/error.h"
#include "base/hash.h"

struct wanted {
	const char *url;
	const char *notify;      /* the RRDP server of the CA that publishes it, or NULL */
	const struct hash *hash; /* what a manifest says of it, or NULL */
};

/* An implementation starts with this.  Its calls must be safe from several threads. */
struct fetcher {
	/* Replaces what `out` holds.  Fails with REASON_FETCH_FAILED or REASON_FETCH_REFUSED. */
	bool (*get)(struct fetcher *self, const struct wanted *wanted, struct buf *out,
	    struct error *err);
	void (*free)(struct fetcher *self);
};

#endif
