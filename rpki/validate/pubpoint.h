/* A CA's publication point: its current manifest and CRL, and the files that they vouch for. */
#ifndef RPKI_VALIDATE_PUBPOINT_H
#define RPKI_VALIDATE_PUBPOINT_H

#include "base/time.h"
#include "rpki/fetch/fetcher.h"
#include "rpki/object/crl.h"
#include "rpki/object/manifest.h"

struct point {
	const struct cert *ca;

	/* Each is set if the CA has signed it, even when it is out of date. */
	struct manifest *manifest;
	struct crl *crl;

	struct error fault; /* REASON_NONE if both are good and current */
	time_t until;       /* when the first of them goes stale */
	size_t size;        /* of the two files */
};

/* RFC 9286 section 6.  Never NULL.  `ca` must outlive the point. */
struct point *point_load(const struct cert *ca, struct fetcher *fetcher, struct clock clock);
void point_free(struct point *point);

/* The URL of a listed file, for the caller to free. */
char *point_url(const struct point *point, const struct listed *file);

/* Gets a listed file, and checks its hash. */
bool point_get(const struct point *point, const struct listed *file, struct fetcher *fetcher,
    struct buf *out, struct error *err);

/* Whether the manifest has a file with this hash.  `url` is where it was found. */
bool point_lists(const struct point *point, const char *url, const struct hash *hash);

#endif
