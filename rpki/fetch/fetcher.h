/*
 * Where RPKI files come from.  A fetcher checks nothing, so its caller must validate what it gets.
 */
#ifndef RPKI_FETCH_FETCHER_H
#define RPKI_FETCH_FETCHER_H

#include <time.h>

#include "base/buf.h"
#include "base/error.h"
#include "base/hash.h"
#include "base/notice.h"

enum fetch_mode {
	FETCH_USUAL, /* takes a copy from the cache if it is younger than `refresh` */
	FETCH_AGAIN, /* asks the server, unless this process has only just done so */
	FETCH_NEVER, /* asks no server, and takes a copy of any age */
};

struct wanted {
	const char *url;
	const char *notify;      /* the RRDP server of the CA that publishes it, or NULL */
	const struct hash *hash; /* what a manifest says of it, or NULL */
	enum fetch_mode mode;
	bool is_rrdp_only; /* rsync is not tried */
	bool is_read_once; /* the cache needs no extra copy to fall back on */
};

enum provenance {
	FROM_MIRROR,
	FROM_CACHE,    /* a recent copy, which an earlier fetch has left */
	FROM_HASH,     /* a copy with the wanted hash, whose age does not matter */
	FROM_SERVER,   /* this process has asked */
	FROM_OLD_COPY, /* it stands in for a fetch that has failed, and the error says why */
};

/* How a fetch went.  It is filled in whether or not the file was to be had. */
struct fetch_report {
	enum provenance provenance;
	time_t asked_at; /* when the server was asked; not set for the mirror or a hash */
	bool has_failed;
	bool may_be_on_rrdp; /* its rsync server could not be asked, so RRDP is worth a try */
};

/* One manifest of one CA, as the cache knows it. */
struct manifest_key {
	const char *url;
	struct hash ca; /* of the CA's key and this URL */
	char order[80]; /* starts with thisUpdate; later ones compare higher with strcmp() */
};

/* An implementation starts with this.  Its calls must be safe from several threads. */
struct fetcher {
	/* Replaces what `out` holds.  Fails with REASON_FETCH_FAILED or REASON_FETCH_REFUSED. */
	bool (*get)(struct fetcher *self, const struct wanted *wanted, struct buf *out,
	    struct fetch_report *report, struct error *err);

	/* NULL if someone else owns it. */
	void (*free)(struct fetcher *self);

	const struct fetcher_cache *cache;     /* NULL if it has none */
	const struct fetcher_network *network; /* NULL if it is offline */
	struct notices notices;
};

/* What a fetcher with a cache can keep for the validator. */
struct fetcher_cache {
	/* Each CA's last good manifest (RFC 9286 section 6.6). */
	bool (*read_manifest)(struct fetcher *self, const struct manifest_key *key,
	    struct buf *out);
	void (*write_manifest)(struct fetcher *self, const struct manifest_key *key,
	    struct span bytes);

	/* The index of a CA's children. */
	bool (*read_index)(struct fetcher *self, const struct hash *ca, struct buf *out);
	void (*write_index)(struct fetcher *self, const struct hash *ca, struct span bytes);

	bool (*has_file)(struct fetcher *self, const struct hash *hash);

	/* Whether this RRDP server has once given a certificate for the URL. */
	bool (*has_certificate_via)(struct fetcher *self, const char *url, const char *notify);

	/* False while the cache cannot be written: it may then lack a revocation. */
	bool (*may_fall_back)(struct fetcher *self);
};

/* What a fetcher knows of the cost of the next fetch. */
struct fetcher_network {
	/* Whether the RRDP server's files can be read without asking it. */
	bool (*is_synchronized)(struct fetcher *self, const char *notify, enum fetch_mode mode);

	/* Whether so many files have come singly from this URL's host that RRDP is cheaper. */
	bool (*is_rsync_busy)(struct fetcher *self, const char *url);

	/* Makes all fetches fail, now and from now on, as the program is ending. */
	void (*cancel)(struct fetcher *self);
};

#endif
