#include "rpki/validate/cert_file.h"

#include <stdlib.h>
#include <string.h>

bool
fetch_checked(struct fetcher *fetcher, const struct wanted *wanted, struct buf *out,
    struct fetch_report *report, struct error *err)
{
	struct hash hash;

	if (!fetcher->get(fetcher, wanted, out, report, err))
		return false;
	if (wanted->hash == NULL || report->provenance == FROM_HASH)
		return true;
	hash = hash_of(buf_span(out));
	if (hash_equal(&hash, wanted->hash))
		return true;
	report->has_failed = true;
	return fail(err, REASON_REPOSITORY_INVALID,
	    "%s: does not match its hash on the manifest (RFC 9286 6.5)", wanted->url);
}

static void
free_file(void *value)
{
	struct cert_file *file = value;

	if (file->original == file)
		cert_free((struct cert *)file->cert);
	else
		counted_release(file->original);
	value_finish(&file->value);
	free(file->failure);
	free(file->notify);
	free(file->url);
	free(file);
}

static struct cert_file *
new_file(const char *url, const char *notify)
{
	static atomic_uint_least64_t last_id;
	struct cert_file *file = xcalloc(1, sizeof(*file));

	value_init(&file->value, sizeof(*file) + strlen(url), free_file);
	file->url = xstrdup(url);
	file->notify = xstrdup_or_null(notify);
	file->original = file;
	file->id = ++last_id;
	return file;
}

static void
set_failure(struct cert_file *file, const struct error *err)
{
	file->failure = xstrdup(err->text);
	file->reason = err->reason;
	file->value.size += strlen(err->text);
}

/*
 * A parsed range takes about five times as much memory as its DER, so the ranges count separately.
 */
static size_t
size_of_cert(const struct cert *cert, size_t der_size)
{
	size_t size = sizeof(*cert) + der_size;

	for (size_t family = 0; family < FAMILY_COUNT; family++)
		size += cert->resources.of[family].ranges.cap * sizeof(struct range);
	return size;
}

static void
parse(struct cert_file *file, struct span der)
{
	struct error err;

	file->cert = cert_parse(der, &err);
	if (file->cert != NULL) {
		file->value.size += size_of_cert(file->cert, der.len);
		return;
	}
	error_wrap(&err, REASON_NONE, "%s", file->url);
	set_failure(file, &err);
}

struct cert_file *
cert_file_from_der(const char *name, struct span der)
{
	struct cert_file *file = new_file(name, NULL);

	parse(file, der);
	return file;
}

struct cert_file *
cert_file_from_error(const char *url, const struct error *err)
{
	struct cert_file *file = new_file(url, NULL);

	set_failure(file, err);
	return file;
}

static bool
has_these_bytes(const struct cert_file *file, struct span der)
{
	struct hash hash;

	if (file == NULL || file->cert == NULL)
		return false;
	hash = hash_of(der);
	return hash_equal(&hash, &file->cert->hash);
}

/* `cause` is why the bytes are an old copy, or NULL. */
static struct cert_file *
file_from_bytes(const struct wanted *wanted, struct span der, const struct cert_file *previous,
    const struct error *cause)
{
	struct cert_file *file;

	if (!has_these_bytes(previous, der)) {
		file = new_file(wanted->url, wanted->notify);
		parse(file, der);
	} else if ((previous->failure != NULL) == (cause != NULL)) {
		return counted_hold(previous);
	} else {
		file = new_file(wanted->url, wanted->notify);
		file->original = counted_hold(previous->original);
		file->cert = previous->cert;
		file->value.size = previous->original->value.size;
	}
	if (cause != NULL && file->cert != NULL)
		set_failure(file, cause);
	return file;
}

struct cert_file *
cert_file_load(struct fetcher *fetcher, const struct wanted *wanted,
    const struct cert_file *previous, struct fetch_report *report)
{
	struct buf bytes = { 0 };
	struct cert_file *file;
	struct error err;

	if (fetch_checked(fetcher, wanted, &bytes, report, &err)) {
		const bool is_old_copy = report->provenance == FROM_OLD_COPY;

		file =
		    file_from_bytes(wanted, buf_span(&bytes), previous, is_old_copy ? &err : NULL);
		if (is_old_copy && file != previous && fetcher->network != NULL &&
		    wanted->mode != FETCH_NEVER)
			notice(fetcher->notices, "%s; using the cached copy", err.text);
	} else {
		file = new_file(wanted->url, wanted->notify);
		set_failure(file, &err);
	}
	file->may_be_on_rrdp = report->may_be_on_rrdp;
	buf_free(&bytes);
	return file;
}

bool
cert_file_fail(const struct cert_file *file, struct error *err)
{
	return fail(err, file->reason, "%s", file->failure);
}

bool
cert_file_check_issued(const struct cert_file *issuer, const struct cert_file *file,
    struct error *err)
{
	if (file->original->issuer_id == issuer->original->id)
		return true;
	if (!cert_check_issued(issuer->cert, &file->cert->issued, err))
		return false;
	file->original->issuer_id = issuer->original->id;
	return true;
}
