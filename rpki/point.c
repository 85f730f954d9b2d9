#include "rpki/point.h"

#include <string.h>

#include "base/time.h"
#include "base/url.h"

void
point_free(struct point *point)
{
	if (point == NULL)
		return;
	manifest_free(point->manifest);
	crl_free(point->crl);
	free(point);
}

char *
point_url(const struct point *point, const struct listed *file)
{
	return xasprintf("%s%s", point->ca->repository, file->name);
}

bool
point_get(const struct point *point, const struct listed *file, struct fetcher *fetcher,
    struct buf *out, struct error *err)
{
	char *url = point_url(point, file);
	const struct wanted wanted = {
		.url = url, .notify = point->ca->notify, .hash = &file->hash
	};
	bool ok = fetcher->get(fetcher, &wanted, out, err);

	if (ok) {
		const struct hash hash = hash_of(buf_span(out));

		ok = hash_equal(&hash, &file->hash) ||
		    fail(err, REASON_REPOSITORY_INVALID,
			"%s: does not match its hash on the manifest (RFC 9286 6.5)", url);
	}
	free(url);
	return ok;
}

bool
point_lists(const struct point *point, const char *url, const struct hash *hash)
{
	const struct listed *file = manifest_find(point->manifest, url_file_name(url));

	if (file != NULL && hash_equal(&file->hash, hash))
		return true;
	for (size_t i = 0; i < point->manifest->files.len; i++)
		if (hash_equal(&point->manifest->files.at[i].hash, hash))
			return true;
	return false;
}

static bool
is_in_folder(const char *url, const char *folder)
{
	return span_equal(span_bytes(url, (size_t)(url_file_name(url) - url)), span_of(folder));
}

/* RFC 9286 sections 5.1 and 6.1 */
static bool
check_manifest_origin(const struct manifest *manifest, const struct cert *ca, struct error *err)
{
	const struct cert *cert = manifest->cms->cert;

	if (!cert_check_issued(ca, &cert->issued, err))
		return false;
	if (strcmp(cert->signed_object, ca->manifest) != 0)
		return refuse(err, "was made to be published as %s (RFC 9286 5.1)",
		    cert->signed_object);
	return (is_in_folder(ca->manifest, ca->repository) &&
		   is_in_folder(cert->crl, ca->repository)) ||
	    refuse(err, "it or its CRL lies outside %s (RFC 9286 6.1)", ca->repository);
}

static bool
load_manifest(struct point *point, struct fetcher *fetcher, struct buf *bytes, struct error *err)
{
	const struct wanted wanted = { .url = point->ca->manifest, .notify = point->ca->notify };
	struct manifest *manifest;

	if (!fetcher->get(fetcher, &wanted, bytes, err))
		return false;
	manifest = manifest_parse(buf_span(bytes), err);
	if (manifest == NULL || !check_manifest_origin(manifest, point->ca, err)) {
		manifest_free(manifest);
		return fail_within(err, REASON_NONE, "%s", wanted.url);
	}
	point->manifest = manifest;
	return true;
}

/* RFC 9829 section 3.2: the current CRL is the one that the current manifest names. */
static bool
load_crl(struct point *point, struct fetcher *fetcher, struct buf *bytes, struct error *err)
{
	const char *url = point->manifest->cms->cert->crl;
	const struct listed *file = manifest_find(point->manifest, url_file_name(url));
	struct crl *crl;

	if (file == NULL)
		return refuse(err, "%s: not on the manifest (RFC 9286 6)", url);
	if (!point_get(point, file, fetcher, bytes, err))
		return false;
	crl = crl_parse(buf_span(bytes), err);
	if (crl == NULL || !cert_check_issued(point->ca, &crl->issued, err)) {
		crl_free(crl);
		return fail_within(err, REASON_NONE, "%s", url);
	}
	point->crl = crl;
	return true;
}

static bool
check_current(struct point *point, time_t now, struct error *err)
{
	const struct manifest *manifest = point->manifest;
	const struct cert *cert = manifest->cms->cert;

	if (!profile_is_current(manifest->this_update, manifest->next_update, now, err) ||
	    !cert_check_dates(cert, now, err))
		return fail_within(err, REASON_NONE, "%s", point->ca->manifest);
	if (!profile_is_current(point->crl->this_update, point->crl->next_update, now, err))
		return fail_within(err, REASON_NONE, "%s", cert->crl);
	if (crl_lists(point->crl, &cert->serial))
		return refuse(err, "%s: its certificate is revoked (RFC 9286 6)",
		    point->ca->manifest);
	point->until =
	    earlier(earlier(manifest->next_update, cert->not_after), point->crl->next_update);
	return true;
}

struct point *
point_load(const struct cert *ca, struct fetcher *fetcher, time_t now)
{
	struct point *point = xcalloc(1, sizeof(*point));
	struct buf bytes = { 0 };
	struct error err;

	point->ca = ca;
	if (!load_manifest(point, fetcher, &bytes, &err) ||
	    !load_crl(point, fetcher, &bytes, &err) || !check_current(point, now, &err)) {
		point->fault = err;
		if (err.reason != REASON_FETCH_REFUSED)
			point->fault.reason = REASON_REPOSITORY_INVALID;
	}
	buf_free(&bytes);
	return point;
}
