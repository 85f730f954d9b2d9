/* A CA's publication point: its current manifest and CRL (RFC 9286 section 6). */
#ifndef RPKI_VALIDATE_PUBPOINT_H
#define RPKI_VALIDATE_PUBPOINT_H

#include "rpki/validate/manifest_version.h"

/* Tells which manifest of which CA was used, so that two processes can compare their evidence. */
struct manifest_stamp {
	uint8_t ca[16];
	uint8_t
	    version[8 + sizeof(struct serial)]; /* a later manifest compares greater; 0 for none */
	uint8_t is_good;
	uint8_t is_only_seen; /* the verdict does not depend on it */
};

struct pubpoint {
	struct value value;
	const struct cert_file *ca_file;
	const struct cert *ca;

	/* It is set if the CA has signed it, even when it is out of date. */
	const struct manifest_version *current;
	struct manifest_stamp stamp; /* of `current` */

	/* The newest that has been good, which no older one may replace.  It may be NULL. */
	const struct manifest_version *last_good;

	struct error *fault;          /* NULL if manifest and CRL are good and in force */
	struct error *fallback_cause; /* why an old copy stands in, or NULL */
	time_t from, until;           /* when they are in force, if there is no fault */
};

/*
 * Fetches and checks it.  The result is never NULL, and is for the caller to release.  It is
 * `previous`, which may be NULL, if nothing has changed.  `clock` gives the time to judge by.
 */
struct pubpoint *pubpoint_load(const struct cert_file *ca, struct fetcher *fetcher,
    enum fetch_mode mode, struct clock clock, const struct pubpoint *previous,
    struct fetch_report *report);

/* Makes a publication point that has only this fault, for the caller to release. */
struct pubpoint *pubpoint_from_error(const struct cert_file *ca, const struct error *err);

/* Appends the stamp, unless it stands for no manifest. */
void manifest_stamp_add(const struct manifest_stamp *stamp, struct buf *out);

/* The name under which the cache keeps what belongs to a CA. */
struct hash pubpoint_cache_name(const struct key_id *ca, const char *manifest_url);

/* Whether the manifest has a file with this hash.  `url` is where it was found. */
bool pubpoint_lists(const struct pubpoint *point, const char *url, const struct hash *hash);

#endif
