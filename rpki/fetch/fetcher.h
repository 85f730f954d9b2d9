/* Where RPKI files come from.  A fetcher vouches for nothing: its caller validates what it gets. */
#ifndef RPKI_FETCH_FETCHER_H
#define RPKI_FETCH_FETCHER_H

#include <stdatomic.h>

#include "base/buf.h"
#include "base/error.h"
#include "base/hash.h"
#include "base/notice.h"

struct wanted {
	const char *url;
	const char *notify;      /* the RRDP server of the CA that publishes it, or NULL */
	const struct hash *hash; /* what a manifest says of it, or NULL */
};

/* One manifest of one CA. */
struct edition {
	const char *url;
	struct hash ca; /* of the CA's key and this URL */
	char order[80]; /* later editions compare higher with strcmp() */
};

/* An implementation starts with this.  Its calls must be safe from several threads. */
struct fetcher {
	/* Replaces what `out` holds.  Fails with REASON_FETCH_FAILED or REASON_FETCH_REFUSED. */
	bool (*get)(struct fetcher *self, const struct wanted *wanted, struct buf *out,
	    struct error *err);
	/* NULL if someone else owns it. */
	void (*free)(struct fetcher *self);

	/*
	 * A fetcher with a cache has these three, for each CA's last good manifest
	 * and its files.
	 */
	bool (*recall)(struct fetcher *self, const struct edition *edition, struct buf *out);
	void (*keep)(struct fetcher *self, const struct edition *edition, struct span bytes);
	bool (*holds)(struct fetcher *self, const struct hash *hash);

	/* The last good manifest serves only to tell a replay.  It may be set during a call. */
	atomic_bool never_falls_back;
	struct notices notices;
};

#endif
