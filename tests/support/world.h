/*
 * A small RPKI for tests, made by the real issuing code in a temporary folder.  Whatever goes wrong
 * in here aborts the program.  Use it from one thread.
 */
#ifndef TESTS_SUPPORT_WORLD_H
#define TESTS_SUPPORT_WORLD_H

#include "base/limits.h"
#include "base/time.h"
#include "rpki/ca/instance.h"

#define WORLD_NOW ((time_t)1767225600) /* 2026-01-01T00:00:00Z */
#define WORLD_BASE "rsync://rpki.example/repo/"
#define WORLD_EVERYTHING "0.0.0.0/0, ::/0, AS1-AS4294967295"
#define WORLD_HOLDING "192.0.2.0/24, 198.51.100.0/24, 2001:db8::/32, AS64496-AS64511"
#define WORLD_SIZE 32

/* What a certificate says.  A field that is zero has its default. */
struct terms {
	const char *resources;  /* as for resources_parse(); by default the issuer's */
	time_t not_before;      /* a day before the world's `now` */
	time_t not_after;       /* a year after it */
	const char *repository; /* a CA's: BASE/NAME/ */
	const char *notify;     /* a CA's: the plan's */
	const char *url;        /* an anchor's own: BASE/NAME.cer */
	struct key *key;        /* one from the pool that no other member has */
};

struct plan {
	time_t now;         /* WORLD_NOW */
	const char *base;   /* WORLD_BASE; it ends in a slash */
	const char *notify; /* none */

	/* The anchor has WORLD_EVERYTHING by default, and the holder WORLD_HOLDING. */
	struct terms anchor, registry, holder, signer;
};

/* A CA or a signer, with its latest certificate. */
struct member {
	struct member *issuer; /* NULL for an anchor */
	bool is_ca;
	struct key *key;
	char *url;
	struct buf der;
	struct cert *cert;
	struct instance instance; /* a CA's */
};

struct world {
	time_t now;
	time_t next_update; /* of the next manifests and CRLs: at first a week after `now` */
	char *base, *notify;
	char *folder; /* temporary; a test may keep its own files here */
	char *mirror; /* FOLDER/mirror */
	char *tal;    /* FOLDER/anchor.tal */
	struct member *anchor, *registry, *holder, *signer;
	struct member members[WORLD_SIZE];
	size_t count;
};

/* Key number `index` of a pool that lasts as long as the program.  Number 0 signs all manifests. */
struct key *world_key(size_t index);

/* Makes the four members and the TAL, and publishes.  `plan` may be NULL. */
struct world *world_new(const struct plan *plan);
void world_free(struct world *world);

/* These show in the mirror after the next world_publish().  A CA without an issuer is an anchor. */
struct member *world_add_ca(struct world *world, struct member *issuer, const char *name,
    struct terms terms);
struct member *world_add_signer(struct world *world, struct member *issuer, const char *name,
    struct terms terms);

/* A new certificate for the same key at the same URL, with these resources and dates. */
void world_reissue(struct world *world, struct member *member, struct terms terms);
void world_revoke(struct world *world, const struct member *member);

/* Fills the issuer's manifest with more certificates for the key and the repository of `ca`. */
void world_certify_often(struct world *world, struct member *issuer, const struct member *ca,
    const char *resources, size_t count);

/* Writes every CA's products, with a new manifest and CRL.  Withdrawn files stay where they are. */
void world_publish(struct world *world);
void world_publish_ca(struct world *world, struct member *ca);

/* Makes this the anchor that the TAL names. */
void world_trust(struct world *world, const struct member *anchor);

/* Writes a TAL for a further anchor. */
void world_write_tal(const struct member *anchor, const char *path);

/* The mirror's file for a URL. */
void world_read(const struct world *world, const char *url, struct buf *out);
void world_write(const struct world *world, const char *url, struct span bytes);
void world_remove(const struct world *world, const char *url);

/* Like clock_showing(), but clock_wait() adds its seconds to *now. */
struct clock clock_simulated(time_t *now);

#endif
