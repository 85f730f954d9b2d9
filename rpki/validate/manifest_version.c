#include "rpki/validate/manifest_version.h"

#include <stdlib.h>
#include <string.h>

#include "base/url.h"

bool
manifest_entry_is_cert(const struct manifest_entry *entry)
{
	return span_ends(span_of(entry->name), ".cer");
}

char *
manifest_entry_url(const struct manifest_entry *entry, const struct cert *ca)
{
	struct buf url = { 0 };

	buf_add_str(&url, ca->repository);
	buf_add_str(&url, entry->name);
	return buf_take(&url);
}

bool
manifest_entry_get(const struct manifest_entry *entry, const struct cert *ca,
    struct fetcher *fetcher, enum fetch_mode mode, struct buf *out, struct error *err)
{
	char *url = manifest_entry_url(entry, ca);
	const struct wanted wanted = {
		.url = url, .notify = ca->notify, .hash = &entry->hash, .mode = mode
	};
	struct fetch_report report;
	const bool ok = fetch_checked(fetcher, &wanted, out, &report, err);

	free(url);
	return ok;
}

static bool
is_in_folder(const char *url, const char *folder)
{
	return span_equal(span_bytes(url, (size_t)(url_file_name(url) - url)), span_of(folder));
}

/* RFC 9286 sections 5.1 and 6.1 */
static bool
check_origin(const struct cert *cert, const struct cert *ca, struct error *err)
{
	if (!cert_check_issued(ca, &cert->issued, err))
		return false;
	if (strcmp(cert->signed_object, ca->manifest) != 0)
		return refuse(err, "was made to be published as %s (RFC 9286 5.1)",
		    cert->signed_object);
	if (!is_in_folder(ca->manifest, ca->repository))
		return refuse(err, "lies outside %s (RFC 9286 6.1)", ca->repository);
	if (!is_in_folder(cert->crl, ca->repository))
		return refuse(err, "its CRL %s lies outside %s (RFC 9286 6.1)", cert->crl,
		    ca->repository);
	return true;
}

const struct manifest_entry *
manifest_version_crl_entry(const struct manifest_version *version)
{
	return manifest_find(version->manifest, url_file_name(version->crl_url));
}

/* RFC 9829 section 3.2: the current CRL is the one that the current manifest names. */
static bool
get_crl(const struct manifest_version *version, const struct cert *ca, struct fetcher *fetcher,
    enum fetch_mode mode, struct buf *out, struct error *err)
{
	const struct manifest_entry *entry = manifest_version_crl_entry(version);

	if (entry == NULL)
		return refuse(err, "%s: not on the manifest (RFC 9286 6)", version->crl_url);
	return manifest_entry_get(entry, ca, fetcher, mode, out, err);
}

bool
manifest_version_has_its_crl(const struct manifest_version *version, const struct cert *ca,
    struct fetcher *fetcher, enum fetch_mode mode)
{
	struct buf bytes = { 0 };
	struct error ignored;
	const bool ok =
	    version->crl != NULL && get_crl(version, ca, fetcher, mode, &bytes, &ignored);

	buf_free(&bytes);
	return ok;
}

static void
add_crl(struct manifest_version *version, const struct cert *ca, struct span bytes,
    struct error *err)
{
	struct crl *crl = crl_parse(bytes, err);

	if (crl == NULL || !cert_check_issued(ca, &crl->issued, err)) {
		crl_free(crl);
		error_wrap(err, REASON_NONE, "%s", version->crl_url);
		return;
	}

	/*
	 * We free the CRL's signature once it is verified, because it takes a third of the memory
	 * of a small CA.
	 */
	issued_free(&crl->issued);
	version->crl = crl;
	version->size += sizeof(*crl) + crl->revoked.cap * sizeof(*crl->revoked.at);
}

static void
free_version(void *shared)
{
	struct manifest_version *version = shared;

	manifest_free(version->manifest);
	crl_free(version->crl);
	free(version->crl_url);
	free(version);
}

/* Takes the manifest over. */
static struct manifest_version *
summarize(struct manifest *manifest)
{
	struct manifest_version *version = xcalloc(1, sizeof(*version));
	const struct cert *cert = manifest->cms->cert;

	counted_init(&version->counted, free_version);
	version->manifest = manifest;
	version->cert_serial = cert->serial;
	version->not_before = cert->not_before;
	version->not_after = cert->not_after;
	version->crl_url = xstrdup(cert->crl);
	version->size = sizeof(*version) + sizeof(*manifest) + strlen(cert->crl) +
	    manifest->files.cap * sizeof(*manifest->files.at);
	for (size_t i = 0; i < manifest->files.len; i++) {
		version->cert_count += manifest_entry_is_cert(&manifest->files.at[i]);
		version->size += strlen(manifest->files.at[i].name) + 2 * sizeof(void *);
	}
	cms_free(manifest->cms);
	manifest->cms = NULL;
	return version;
}

struct manifest_version *
manifest_version_new(const struct cert *ca, struct span bytes, struct fetcher *fetcher,
    enum fetch_mode mode, struct error *err)
{
	struct manifest *manifest = manifest_parse(bytes, err);
	struct manifest_version *version;
	struct buf crl = { 0 };

	if (manifest == NULL || !check_origin(manifest->cms->cert, ca, err)) {
		manifest_free(manifest);
		error_wrap(err, REASON_NONE, "%s", ca->manifest);
		return NULL;
	}
	version = summarize(manifest);
	version->hash = hash_of(bytes);
	if (get_crl(version, ca, fetcher, mode, &crl, err))
		add_crl(version, ca, buf_span(&crl), err);
	buf_free(&crl);
	return version;
}

bool
manifest_version_check_current(const struct manifest_version *version, const struct cert *ca,
    time_t now, struct error *err)
{
	const struct manifest *manifest = version->manifest;

	if (!profile_is_current(manifest->this_update, manifest->next_update, now, err))
		return fail_within(err, REASON_NONE, "%s", ca->manifest);
	if (now < version->not_before)
		return refuse(err, "%s: the certificate is not valid before %s (RFC 6487 7.2)",
		    ca->manifest, time_text(version->not_before).str);
	if (now > version->not_after)
		return refuse(err, "%s: the certificate expired at %s (RFC 6487 7.2)", ca->manifest,
		    time_text(version->not_after).str);
	if (!profile_is_current(version->crl->this_update, version->crl->next_update, now, err))
		return fail_within(err, REASON_NONE, "%s", version->crl_url);
	if (crl_lists(version->crl, &version->cert_serial))
		return refuse(err, "%s: its certificate is revoked (RFC 9286 6)", ca->manifest);
	return true;
}

time_t
manifest_version_start(const struct manifest_version *version)
{
	return later(later(version->manifest->this_update, version->not_before),
	    version->crl->this_update);
}

time_t
manifest_version_end(const struct manifest_version *version)
{
	return earlier(earlier(version->manifest->next_update, version->not_after),
	    version->crl->next_update);
}
