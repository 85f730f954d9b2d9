#include "rpki/validate/pubpoint.h"

#include <stdio.h>
#include <string.h>

#include "base/time.h"
#include "base/url.h"

void
pubpoint_free(struct pubpoint *point)
{
	if (point == NULL)
		return;
	manifest_free(point->manifest);
	crl_free(point->crl);
	free(point);
}

char *
pubpoint_url(const struct pubpoint *point, const struct manifest_entry *file)
{
	return xasprintf("%s%s", point->ca->repository, file->name);
}

bool
pubpoint_get(const struct pubpoint *point, const struct manifest_entry *file,
    struct fetcher *fetcher, struct buf *out, struct error *err)
{
	char *url = pubpoint_url(point, file);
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
pubpoint_lists(const struct pubpoint *point, const char *url, const struct hash *hash)
{
	const struct manifest_entry *file = manifest_find(point->manifest, url_file_name(url));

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
load_manifest(struct pubpoint *point, struct span bytes, struct error *err)
{
	struct manifest *manifest = manifest_parse(bytes, err);

	if (manifest == NULL || !check_manifest_origin(manifest, point->ca, err)) {
		manifest_free(manifest);
		return fail_within(err, REASON_NONE, "%s", point->ca->manifest);
	}
	point->manifest = manifest;
	return true;
}

/* RFC 9829 section 3.2: the current CRL is the one that the current manifest names. */
static bool
load_crl(struct pubpoint *point, struct fetcher *fetcher, struct buf *bytes, struct error *err)
{
	const char *url = point->manifest->cms->cert->crl;
	const struct manifest_entry *file = manifest_find(point->manifest, url_file_name(url));
	struct crl *crl;

	if (file == NULL)
		return refuse(err, "%s: not on the manifest (RFC 9286 6)", url);
	if (!pubpoint_get(point, file, fetcher, bytes, err))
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
check_current(struct pubpoint *point, time_t now, struct error *err)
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

static void
spoil(struct pubpoint *point, const struct error *err)
{
	point->fault = *err;
	if (err->reason != REASON_FETCH_REFUSED)
		point->fault.reason = REASON_REPOSITORY_INVALID;
}

/* The point that a manifest makes.  Without one, `err` says why there is none. */
static struct pubpoint *
pubpoint_new(const struct cert *ca, const struct buf *manifest, struct fetcher *fetcher, time_t now,
    struct error *err)
{
	struct pubpoint *point = xcalloc(1, sizeof(*point));
	struct buf crl = { 0 };

	point->ca = ca;
	if (manifest == NULL || !load_manifest(point, buf_span(manifest), err) ||
	    !load_crl(point, fetcher, &crl, err) || !check_current(point, now, err))
		spoil(point, err);
	point->size = (manifest != NULL ? manifest->len : 0) + crl.len;
	buf_free(&crl);
	return point;
}

/*
 * RFC 9286 section 4.2.1.  A CA that has lost count is heard again once the old
 * manifest is stale.
 */
static bool
check_newer(const struct pubpoint *fresh, const struct manifest *last, time_t now,
    struct error *err)
{
	const struct manifest *next = fresh->manifest;

	if (serial_compare(&next->number, &last->number) > 0
		? next->this_update >= last->this_update
		: next->this_update > last->this_update && now > last->next_update)
		return true;
	return refuse(err, "%s: number %s of %s does not follow number %s of %s (RFC 9286 4.2.1)",
	    fresh->ca->manifest, serial_text(&next->number).str, time_text(next->this_update).str,
	    serial_text(&last->number).str, time_text(last->this_update).str);
}

/*
 * RFC 9286 sections 6.4 and 6.5, for the files that we have used: a repository that is only half
 * updated is a failed fetch, which must not cost us the last good copy.
 */
static bool
check_used_files(const struct pubpoint *fresh, const struct manifest *last, struct fetcher *fetcher,
    struct error *err)
{
	struct buf bytes = { 0 };
	bool ok = true;

	for (size_t i = 0; ok && i < fresh->manifest->files.len; i++) {
		const struct manifest_entry *file = &fresh->manifest->files.at[i];
		const struct manifest_entry *old = manifest_find(last, file->name);

		if (old != NULL && !hash_equal(&old->hash, &file->hash) &&
		    fetcher->holds(fetcher, &old->hash))
			ok = pubpoint_get(fresh, file, fetcher, &bytes, err);
	}
	buf_free(&bytes);
	return ok;
}

/* RFC 9286 section 6.6.  Returns one of the two points, and frees the other. */
static struct pubpoint *
choose(struct pubpoint *fresh, struct pubpoint *last, struct fetcher *fetcher, time_t now)
{
	const bool may_fall_back = last->fault.reason == REASON_NONE && !fetcher->never_falls_back;
	struct error err;

	if (fresh->fault.reason == REASON_NONE && last->manifest != NULL &&
	    (!check_newer(fresh, last->manifest, now, &err) ||
		(last->fault.reason == REASON_NONE &&
		    !check_used_files(fresh, last->manifest, fetcher, &err))))
		spoil(fresh, &err);
	if (fresh->fault.reason == REASON_NONE || fresh->fault.reason == REASON_FETCH_REFUSED ||
	    !may_fall_back) {
		pubpoint_free(last);
		return fresh;
	}
	notice(fetcher->notices, "%s; using the last good copy, which lasts until %s",
	    fresh->fault.text, time_text(last->until).str);
	pubpoint_free(fresh);
	return last;
}

static struct edition
edition_of(const struct cert *ca, const struct manifest *manifest)
{
	char *name = xasprintf("%s %s", key_id_text(key_id(ca->key)).str, ca->manifest);
	struct edition edition = { .url = ca->manifest, .ca = hash_of(span_of(name)) };

	if (manifest != NULL)
		snprintf(edition.order, sizeof(edition.order), "%s %40s",
		    time_text(manifest->this_update).str, serial_text(&manifest->number).str);
	free(name);
	return edition;
}

struct pubpoint *
pubpoint_load(const struct cert *ca, struct fetcher *fetcher, struct clock clock)
{
	const struct wanted wanted = { .url = ca->manifest, .notify = ca->notify };
	struct edition edition = edition_of(ca, NULL);
	struct buf offered = { 0 }, kept = { 0 };
	struct error err;
	const bool is_offered = fetcher->get(fetcher, &wanted, &offered, &err);
	const time_t now = clock_now(clock);
	struct pubpoint *point = pubpoint_new(ca, is_offered ? &offered : NULL, fetcher, now, &err);
	const struct manifest *fresh = point->fault.reason == REASON_NONE ? point->manifest : NULL;
	const bool is_kept = fetcher->recall != NULL && fetcher->recall(fetcher, &edition, &kept);
	const bool is_news =
	    !is_kept || !is_offered || !span_equal(buf_span(&kept), buf_span(&offered));

	if (is_kept && is_news)
		point = choose(point, pubpoint_new(ca, &kept, fetcher, now, &err), fetcher, now);
	if (fetcher->keep != NULL && is_news && point->fault.reason == REASON_NONE &&
	    point->manifest == fresh) {
		edition = edition_of(ca, fresh);
		fetcher->keep(fetcher, &edition, buf_span(&offered));
	}
	buf_free(&kept);
	buf_free(&offered);
	return point;
}
