/* A CA's publication point: its current manifest and CRL, and the files that they vouch for. */
#ifndef RPKI_VALIDATE_PUBPOINT_H
#define RPKI_VALIDATE_PUBPOINT_H

#include "base/time.h"
#include "rpki/fetch/fetcher.h"
#include "rpki/object/crl.h"
#include "rpki/object/manifest.h"

struct pubpoint {
	const struct cert *ca;

	/* Each is set if the CA has signed it, even when it is out of date. */
	struct manifest *manifest;
	struct crl *crl;

	struct error fault; /* REASON_NONE if both are good and current */
	time_t until;       /* when the first of them goes stale */
	size_t size;        /* of the two files */
};

/* RFC 9286 section 6.  Never NULL.  `ca` must outlive the point. */
struct pubpoint *pubpoint_load(const struct cert *ca, struct fetcher *fetcher, struct clock clock);
void pubpoint_free(struct pubpoint *point);

/* The URL of a listed file, for the caller to free. */
char *pubpoint_url(const struct pubpoint *point, const struct manifest_entry *file);

/* Gets a listed file, and checks its hash. */
bool pubpoint_get(const struct pubpoint *point, const struct manifest_entry *file,
    struct fetcher *fetcher, struct buf *out, struct error *err);

/* Whether the manifest has a file with this hash.  `url` is where it was found. */
bool pubpoint_lists(const struct pubpoint *point, const char *url, const struct hash *hash);

#endif
