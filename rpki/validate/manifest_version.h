/*
 * One manifest of a CA together with its CRL, after all the checks that do not depend on the time.
 * It is kept for as long as the manifest stays the same, so that neither is parsed again.
 */
#ifndef RPKI_VALIDATE_MANIFEST_VERSION_H
#define RPKI_VALIDATE_MANIFEST_VERSION_H

#include "rpki/object/crl.h"
#include "rpki/object/manifest.h"
#include "rpki/validate/cert_file.h"

struct manifest_version {
	struct counted counted;
	size_t size;
	struct hash hash;
	struct manifest *manifest; /* without its CMS wrapper */
	size_t cert_count;         /* of the files that it lists */
	bool is_from_mirror;

	/* From the manifest's own certificate. */
	struct serial cert_serial;
	time_t not_before, not_after;
	char *crl_url;

	struct crl *crl; /* NULL if it is missing or bad */
};

/*
 * Returns NULL if the CA has not signed the manifest.  If the result has no CRL, `err` says why.
 * The caller releases it.
 */
struct manifest_version *manifest_version_new(const struct cert *ca, struct span bytes,
    struct fetcher *fetcher, enum fetch_mode mode, struct error *err);

/* Whether the CRL is still to be had. */
bool manifest_version_has_its_crl(const struct manifest_version *version, const struct cert *ca,
    struct fetcher *fetcher, enum fetch_mode mode);

/* Checks that the manifest and the CRL are in force (RFC 9286 section 6.3). */
bool manifest_version_check_current(const struct manifest_version *version, const struct cert *ca,
    time_t now, struct error *err);

/* The first and the last moment at which they are. */
time_t manifest_version_start(const struct manifest_version *version);
time_t manifest_version_end(const struct manifest_version *version);

/* The manifest's entry for its CRL, or NULL. */
const struct manifest_entry *manifest_version_crl_entry(const struct manifest_version *version);

bool manifest_entry_is_cert(const struct manifest_entry *entry);

/* The URL of a file on the CA's manifest, for the caller to free. */
char *manifest_entry_url(const struct manifest_entry *entry, const struct cert *ca);

/* Gets that file, and checks its hash. */
bool manifest_entry_get(const struct manifest_entry *entry, const struct cert *ca,
    struct fetcher *fetcher, enum fetch_mode mode, struct buf *out, struct error *err);

#endif
