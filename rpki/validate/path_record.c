#include "rpki/validate/path_record.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/*
 * A record is a signer_part, its strings, a ca_part and its strings.  Each string ends with a NUL,
 * and an empty one stands for NULL.  The structs hold only bytes, and so suit any machine.
 */
struct signer_part {
	struct hash cert;
	struct hash above; /* see hash_what_is_above() */
	struct hash issuer;
	struct serial ca_serial;
	char from[24], until[24];
};

enum { SIGNER_NOTIFY, ISSUER_URL, ISSUER_NOTIFY, SIGNER_STRING_COUNT };

/* It is the same for all signers of a CA. */
struct ca_part {
	struct hash cert, manifest, crl;
	struct key_id key;
	struct manifest_stamp stamp;
};

enum { CA_URL, CA_URL_NOTIFY, MANIFEST_URL, CRL_URL, CA_NOTIFY, CA_STRING_COUNT };

/*
 * Hashes all that the CA's validity depends on from above: the anchor, the certificates, and the
 * URL of its issuer's CRL.  The hash includes our version, because another release may have other
 * rules.
 */
static struct hash
hash_what_is_above(const struct path_node *issuer, const struct pubpoint *point)
{
	struct buf bytes = { 0 };
	struct hash hash;

	buf_printf(&bytes, "%s\n%s\n%s\n", PACKAGE_VERSION, issuer->anchor,
	    point->current->crl_url);
	for (const struct path_node *node = issuer; node != NULL; node = node->issuer)
		buf_add(&bytes, hash_span(&node->cert->hash));
	hash = hash_of(buf_span(&bytes));
	buf_free(&bytes);
	return hash;
}

static void
add_part(struct span part, const char *const *strings, size_t count, struct buf *out)
{
	buf_add(out, part);
	for (size_t i = 0; i < count; i++) {
		buf_add_str(out, strings[i] != NULL ? strings[i] : "");
		buf_add_char(out, '\0');
	}
}

/* Returns the part, and moves `rest` past its strings.  NULL if the record is cut short. */
static const void *
read_part(struct span *rest, size_t size, const char **strings, size_t count)
{
	const void *part = rest->ptr;
	struct span string;

	if (rest->len < size)
		return NULL;
	*rest = span_skip(*rest, size);
	for (size_t i = 0; i < count; i++) {
		if (!span_cut(*rest, '\0', &string, rest))
			return NULL;
		strings[i] = string.len > 0 ? string.ptr : NULL;
	}
	return part;
}

static void
add_signer_part(const struct path_node *path, const struct pubpoint *point,
    const struct pubpoint *above, struct buf *out)
{
	const struct path_node *ca = path->issuer, *issuer = ca->issuer;
	const char *const strings[SIGNER_STRING_COUNT] = { path->file->notify, issuer->url,
		issuer->file->notify };
	struct signer_part part = {
		.cert = path->cert->hash,
		.above = hash_what_is_above(issuer, above),
		.issuer = issuer->cert->hash,
		.ca_serial = ca->cert->serial,
	};

	snprintf(part.from, sizeof(part.from), "%lld",
	    (long long)later(later(path->cert->not_before, ca->cert->not_before), point->from));
	snprintf(part.until, sizeof(part.until), "%lld",
	    (long long)earlier(earlier(path->cert->not_after, ca->cert->not_after), point->until));
	add_part(span_bytes(&part, sizeof(part)), strings, COUNT(strings), out);
}

static void
add_ca_part(const struct path_node *ca, const struct pubpoint *point, struct buf *out)
{
	const struct manifest_version *version = point->current;
	const char *const strings[CA_STRING_COUNT] = { ca->url, ca->issuer->cert->notify,
		ca->cert->manifest, version->crl_url, ca->cert->notify };
	const struct ca_part part = {
		.cert = ca->cert->hash,
		.manifest = version->hash,
		.crl = manifest_version_crl_entry(version)->hash,
		.key = *key_id(ca->cert->key),
		.stamp = point->stamp,
	};

	add_part(span_bytes(&part, sizeof(part)), strings, COUNT(strings), out);
}

void
path_record_make(struct query *query, const struct path_node *path, const struct claims *claims,
    struct buf *out)
{
	const struct pubpoint *point, *above;

	out->len = 0;
	if (!path_is_best(path, claims) || path->depth < 3)
		return;
	point = query_pubpoint_in_memory(query, path->issuer->cert);
	above = query_pubpoint_in_memory(query, path->issuer->issuer->cert);

	/* Another thread may have renewed them since the path was found. */
	if (point == NULL || point->value.freshness != path->issuer_freshness || above == NULL ||
	    above->value.freshness != path->issuer->issuer_freshness)
		return;
	add_signer_part(path, point, above, out);
	add_ca_part(path->issuer, point, out);
}

/*
 * A failed fetch counts as a change, so that the full validation decides whether an old copy may be
 * used.
 */
static bool
is_file_unchanged(struct fetcher *fetcher, const struct wanted *wanted, const struct hash *recorded,
    struct buf *bytes, struct fetch_report *report)
{
	struct error ignored;
	struct hash hash;

	if (wanted->url == NULL || !fetcher->get(fetcher, wanted, bytes, report, &ignored) ||
	    report->provenance == FROM_OLD_COPY)
		return false;
	hash = hash_of(buf_span(bytes));
	return hash_equal(&hash, recorded);
}

/* If the cache has kept another manifest, this one may be a replay. */
static bool
is_last_good(struct fetcher *fetcher, const struct ca_part *part, const char *url,
    struct span manifest)
{
	const struct manifest_key key = { url, pubpoint_cache_name(&part->key, url), "" };
	struct buf kept = { 0 };
	const bool is_same = fetcher->cache != NULL &&
	    fetcher->cache->read_manifest(fetcher, &key, &kept) &&
	    span_equal(buf_span(&kept), manifest);

	buf_free(&kept);
	return is_same;
}

static bool
are_ca_files_unchanged(struct fetcher *fetcher, enum fetch_mode mode, struct span record,
    struct buf *bytes, struct fetch_report *report)
{
	const char *text[CA_STRING_COUNT];
	const struct ca_part *part = read_part(&record, sizeof(*part), text, COUNT(text));
	const struct wanted manifest = { text[MANIFEST_URL], text[CA_NOTIFY], NULL, mode, false,
		false };
	const struct wanted crl = { text[CRL_URL], text[CA_NOTIFY], &part->crl, mode, false,
		false };
	const struct wanted cert = { text[CA_URL], text[CA_URL_NOTIFY], &part->cert, mode, false,
		false };
	struct fetch_report other;

	if (!is_file_unchanged(fetcher, &manifest, &part->manifest, bytes, report))
		return false;
	if (report->provenance != FROM_MIRROR &&
	    !is_last_good(fetcher, part, manifest.url, buf_span(bytes)))
		return false;
	return is_file_unchanged(fetcher, &crl, &part->crl, bytes, &other) &&
	    is_file_unchanged(fetcher, &cert, &part->cert, bytes, &other);
}

/*
 * The result of comparing files with a part of a record.  That part is its key in memory, so all
 * signers of a CA share one comparison.
 */
struct file_check {
	struct value value;
	bool is_unchanged;
};

static void
free_check(void *value)
{
	value_finish(value);
	free(value);
}

static struct value *
new_check(bool is_unchanged)
{
	struct file_check *check = xcalloc(1, sizeof(*check));

	value_init(&check->value, sizeof(*check), free_check);
	check->is_unchanged = is_unchanged;
	return &check->value;
}

/* Looks up `query->key`. */
static bool
run_check(struct query *query, const struct loader *loader)
{
	const struct load_request request = { .loader = loader, .key = buf_span(&query->key) };
	const struct file_check *check =
	    query_keep(query, memory_get(query->validator->memory, &query->session, &request));

	return check != NULL && check->is_unchanged;
}

static struct wanted
locate_ca_files(const struct load_request *request)
{
	struct span record = span_skip(request->key, 1);
	const char *text[CA_STRING_COUNT] = { 0 };

	read_part(&record, sizeof(struct ca_part), text, COUNT(text));
	return (struct wanted){ .url = text[MANIFEST_URL], .notify = text[CA_NOTIFY] };
}

static struct value *
check_ca_files(void *context, const struct load_request *request, enum fetch_mode mode,
    const struct value *previous, struct fetch_report *report)
{
	const struct validator *validator = context;
	struct buf bytes = { 0 };
	const bool is_unchanged = are_ca_files_unchanged(validator->setup.fetcher, mode,
	    span_skip(request->key, 1), &bytes, report);

	(void)previous;
	buf_free(&bytes);
	return new_check(is_unchanged);
}

static bool
is_ca_unchanged(struct query *query, struct span ca_record)
{
	static const struct loader loader = { .load = check_ca_files, .locate = locate_ca_files };

	buf_add(query_start_key(query, KEY_OF_RECORDED_CA), ca_record);
	return run_check(query, &loader);
}

/* The key has the certificate's hash, its URL and its RRDP server. */
static struct wanted
locate_signer_file(const struct load_request *request)
{
	struct span key = span_skip(request->key, 1);
	const char *text[2] = { 0 };

	read_part(&key, HASH_SIZE, text, COUNT(text));
	return (struct wanted){
		.url = text[0], .notify = text[1], .is_rrdp_only = text[1] != NULL
	};
}

static struct value *
check_signer_file(void *context, const struct load_request *request, enum fetch_mode mode,
    const struct value *previous, struct fetch_report *report)
{
	const struct validator *validator = context;
	struct wanted wanted = locate_signer_file(request);
	struct buf bytes = { 0 };
	bool is_unchanged;

	(void)previous;
	wanted.mode = mode;
	is_unchanged = is_file_unchanged(validator->setup.fetcher, &wanted,
	    (const struct hash *)(request->key.ptr + 1), &bytes, report);
	buf_free(&bytes);
	return new_check(is_unchanged);
}

static bool
is_signer_unchanged(struct query *query, const char *url, const char *notify,
    const struct hash *hash)
{
	static const struct loader loader = { .load = check_signer_file,
		.locate = locate_signer_file };
	const char *const text[] = { url, notify };

	add_part(hash_span(hash), text, COUNT(text),
	    query_start_key(query, KEY_OF_RECORDED_SIGNER));
	return run_check(query, &loader);
}

static struct span
key_of_issuer(struct query *query, const struct hash *hash)
{
	struct buf *key = query_start_key(query, KEY_OF_RECORDED_ISSUER);

	buf_add(key, hash_span(hash));
	return buf_span(key);
}

/* Returns the path of the CA's issuer, or NULL if it has no valid one. */
static const struct path_node *
find_issuer(struct query *query, const char *url, const char *notify, const struct hash *hash)
{
	struct memory *memory = query->validator->memory;
	const struct path_node *issuer =
	    query_keep(query, memory_peek(memory, key_of_issuer(query, hash)));

	if (issuer != NULL && query_is_current(query, issuer))
		return issuer;
	issuer = path_find(query, query_certificate_with_hash(query, url, notify, hash),
	    &(struct claims){ 0 });
	if (issuer->fault != NULL || !issuer->cert->is_ca)
		return NULL;
	memory_put(memory, key_of_issuer(query, hash), &issuer->value);
	return issuer;
}

static bool
read_time(const char *field, size_t size, time_t *when)
{
	uint64_t number;

	if (!span_to_number(span_bytes(field, strnlen(field, size)), (uint64_t)TIME_NEVER, &number))
		return false;
	*when = (time_t)number;
	return true;
}

/*
 * The issuer's manifest and CRL change often, so we check the CA against the current ones, and not
 * against recorded hashes.
 */
static bool
is_ca_vouched_for(const struct path_node *issuer, const struct pubpoint *point,
    const struct signer_part *signer, const struct ca_part *ca, const char *ca_url)
{
	struct hash above;

	if (point->fault != NULL)
		return false;
	above = hash_what_is_above(issuer, point);
	return hash_equal(&above, &signer->above) && pubpoint_lists(point, ca_url, &ca->cert) &&
	    !crl_lists(point->current->crl, &signer->ca_serial);
}

bool
path_record_check(struct query *query, const char *url, struct span record, time_t *evidence_until,
    struct buf *stamps)
{
	const char *text[SIGNER_STRING_COUNT], *ca_text[CA_STRING_COUNT];
	const struct signer_part *signer = read_part(&record, sizeof(*signer), text, COUNT(text));
	const struct span ca_record = record;
	const struct ca_part *ca = read_part(&record, sizeof(*ca), ca_text, COUNT(ca_text));
	const time_t now = query_time(query);
	const struct path_node *issuer;
	const struct pubpoint *point;
	time_t from, until;

	if (signer == NULL || ca == NULL || text[ISSUER_URL] == NULL || ca_text[CA_URL] == NULL ||
	    ca_text[MANIFEST_URL] == NULL)
		return false;
	if (!read_time(signer->from, sizeof(signer->from), &from) ||
	    !read_time(signer->until, sizeof(signer->until), &until) || now < from || now > until)
		return false;
	issuer = find_issuer(query, text[ISSUER_URL], text[ISSUER_NOTIFY], &signer->issuer);
	if (issuer == NULL)
		return false;
	point = query_pubpoint(query, issuer->file);
	if (!is_ca_vouched_for(issuer, point, signer, ca, ca_text[CA_URL]))
		return false;
	*evidence_until = earlier(until, earlier(issuer->evidence_until, point->until));
	if (!is_ca_unchanged(query, ca_record) ||
	    !is_signer_unchanged(query, url, text[SIGNER_NOTIFY], &signer->cert))
		return false;
	manifest_stamp_add(&ca->stamp, stamps);
	manifest_stamp_add(&point->stamp, stamps);
	path_node_add_stamps(issuer, stamps);
	return true;
}
