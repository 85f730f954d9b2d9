#include "rpki/ca/publisher.h"

#include <string.h>

#include "base/encoding.h"
#include "base/url.h"
#include "rpki/ca/exchange.h"
#include "rpki/ca/lab_repository.h"
#include "rpki/ca/products.h"
#include "rpki/ca/state.h"

struct wanted_file {
	char *url; /* comes first, for strings_compare() */
	const struct buf *bytes;
};

struct wanted_files {
	struct wanted_file *at;
	size_t len, cap;
};

bool
publisher_configure(struct ca *ca, const struct setup *response, struct error *err)
{
	if (ca->branches.len > 0 && strcmp(ca->base, response->sia_base) != 0)
		return fail(err, REASON_REFUSED,
		    "%s: publishes at %s, which its certificates and signatures name; another place needs another CA",
		    ca->folder, ca->base);
	endpoint_free(&ca->repository);
	ca_forget_published(ca);
	free(ca->base);
	free(ca->notify);
	ca->repository.url = xstrdup(response->service_uri);
	buf_set(&ca->repository.peer.cert, buf_span(&response->cert));
	ca->base = xstrdup(response->sia_base);
	ca->notify = xstrdup_or_null(response->notify);
	for (size_t i = 0; i < ca->branches.len; i++) {
		free(ca->branches.at[i].instance.notify);
		ca->branches.at[i].instance.notify = xstrdup_or_null(ca->notify);
	}
	return true;
}

static void
list_wanted_files(const struct ca *ca, struct wanted_files *files)
{
	for (size_t i = 0; i < ca->branches.len; i++) {
		const struct instance *instance = &ca->branches.at[i].instance;

		if (!branch_is_certified(&ca->branches.at[i]))
			continue;
		if (ca->is_anchor)
			*PUSH(files) = (struct wanted_file){ xstrdup(instance->cert_url),
				&instance->cert_der };
		for (size_t j = 0; j < instance->products.len; j++)
			*PUSH(files) = (struct wanted_file){ xasprintf("%s%s", instance->repository,
								 instance->products.at[j].name),
				&instance->products.at[j].bytes };
	}
	if (files->len > 1)
		qsort(files->at, files->len, sizeof(*files->at), strings_compare);
}

static void
wanted_files_free(struct wanted_files *files)
{
	for (size_t i = 0; i < files->len; i++)
		free(files->at[i].url);
	free(files->at);
}

static void
add_change(struct publication *query, const struct wanted_file *wanted,
    const struct published_file *held)
{
	struct pdu *pdu;

	if (wanted != NULL && held != NULL) {
		const struct hash hash = hash_of(buf_span(wanted->bytes));

		if (hash_equal(&hash, &held->hash))
			return;
	}
	pdu = PUSH(&query->pdus);
	pdu->kind = wanted != NULL ? PDU_PUBLISH : PDU_WITHDRAW;
	pdu->uri = xstrdup(wanted != NULL ? wanted->url : held->url);
	pdu->tag = xasprintf("%zu", query->pdus.len);
	pdu->hash = held != NULL ? xstrdup(hash_text(&held->hash).str) : NULL;
	if (wanted != NULL)
		buf_set(&pdu->content, buf_span(wanted->bytes));
}

/* Walks the two sorted lists side by side. */
static void
make_query(const struct ca *ca, const struct wanted_files *files, struct publication *query)
{
	size_t i = 0, j = 0;

	while (i < files->len || j < ca->published.len) {
		int order;

		if (i == files->len)
			order = 1;
		else if (j == ca->published.len)
			order = -1;
		else
			order = strcmp(files->at[i].url, ca->published.at[j].url);
		add_change(query, order <= 0 ? &files->at[i] : NULL,
		    order >= 0 ? &ca->published.at[j] : NULL);
		i += order <= 0;
		j += order >= 0;
	}
}

static bool
send_query(struct ca *ca, const struct publication *query, struct publication *reply,
    struct error *err)
{
	struct buf xml = { 0 };
	bool ok;

	if (ca->repository.url == NULL)
		return lab_repository_answer(ca, query, reply, err);
	publication_print(query, &xml);
	ok = exchange(ca, &ca->repository, http_transport, PUBLICATION_TYPE, &xml, err) &&
	    publication_parse(reply, buf_span(&xml), err);
	buf_free(&xml);
	if (!ok)
		return false;
	if (!reply->is_reply)
		return fail(err, REASON_SYSTEM, "it has answered with a query (RFC 8181 2.1)");
	return true;
}

/* Fails unless all PDUs of the reply are of the kind. */
static bool
check_reply(const struct publication *reply, enum pdu_kind kind, struct error *err)
{
	for (size_t i = 0; i < reply->pdus.len; i++) {
		const struct pdu *pdu = &reply->pdus.at[i];

		if (pdu->kind == PDU_ERROR)
			return fail(err, REASON_SYSTEM, "it refuses with %s%s%.*s",
			    publication_error_name(pdu->code), pdu->text != NULL ? ": " : "",
			    QUOTE(span_of(pdu->text != NULL ? pdu->text : "")));
		if (pdu->kind != kind)
			return fail(err, REASON_SYSTEM,
			    "its reply does not fit our query (RFC 8181 2.6)");
	}
	if (kind == PDU_SUCCESS && reply->pdus.len != 1)
		return fail(err, REASON_SYSTEM, "its reply has no <success/> (RFC 8181 2.2)");
	return true;
}

/* Whether the URL is the instance's manifest, but the hash is of no manifest that we know. */
static bool
is_unknown_manifest(const struct ca *ca, const struct instance *instance, const char *url,
    const struct hash *hash)
{
	const struct product *ours = instance_find(instance, url_file_name(url));
	struct hash made;

	if (ours == NULL || strcmp(url, instance->manifest_url) != 0)
		return false;
	for (size_t i = 0; i < ca->published.len; i++)
		if (hash_equal(&ca->published.at[i].hash, hash))
			return false;
	if (strings_have(&ca->repository.peer.unconfirmed, hash_text(hash).str))
		return false;
	made = hash_of(buf_span(&ours->bytes));
	return !hash_equal(&made, hash);
}

/*
 * An unknown manifest in the repository means that the CA's folder may have been restored from a
 * backup.  The counters then restart from the current time, so that they exceed any number used
 * before the restore.
 */
static void
skip_used_numbers(struct ca *ca, const char *url, const struct hash *hash)
{
	const uint64_t now = (uint64_t)ca_now(ca);

	for (size_t i = 0; i < ca->branches.len; i++) {
		struct instance *instance = &ca->branches.at[i].instance;

		if (!is_unknown_manifest(ca, instance, url, hash))
			continue;
		if (instance->last_serial < now << 16)
			instance->last_serial = now << 16;
		if (instance->last_number < now << 16)
			instance->last_number = now << 16;
		instance->last_update = later(instance->last_update, ca_now(ca));
		ca->branches.at[i].is_dirty = true;
		notice(ca->context.notices,
		    "%s is not the manifest that we last knew of; if %s comes from a backup, repeat "
		    "the revocations made since, and roll the key",
		    url, ca->folder);
	}
}

static bool
store_list(struct ca *ca, const struct publication *reply, struct error *err)
{
	struct hash hash;

	for (size_t i = 0; i < reply->pdus.len; i++) {
		if (!hex_decode(span_of(reply->pdus.at[i].hash), hash.bytes, HASH_SIZE))
			return fail(err, REASON_SYSTEM,
			    "it lists %s without a SHA-256 hash (RFC 8181 2.2)",
			    reply->pdus.at[i].uri);
		skip_used_numbers(ca, reply->pdus.at[i].uri, &hash);
	}
	ca_forget_published(ca);
	for (size_t i = 0; i < reply->pdus.len; i++) {
		hex_decode(span_of(reply->pdus.at[i].hash), hash.bytes, HASH_SIZE);
		*PUSH(&ca->published) =
		    (struct published_file){ xstrdup(reply->pdus.at[i].uri), hash };
	}
	if (ca->published.len > 1)
		qsort(ca->published.at, ca->published.len, sizeof(struct published_file),
		    strings_compare);
	return true;
}

static bool
has_dirty_branch(const struct ca *ca)
{
	for (size_t i = 0; i < ca->branches.len; i++)
		if (ca->branches.at[i].is_dirty)
			return true;
	return false;
}

/* RFC 8181 section 2.3 */
static bool
fetch_list(struct ca *ca, struct error *err)
{
	struct publication query = { 0 }, reply = { 0 };
	bool ok;

	PUSH(&query.pdus)->kind = PDU_LIST;
	ok = send_query(ca, &query, &reply, err) && check_reply(&reply, PDU_LIST, err) &&
	    store_list(ca, &reply, err);
	if (ok && has_dirty_branch(ca))
		ok = products_update(ca, err) && state_save(ca, err);
	publication_free(&query);
	publication_free(&reply);
	return ok;
}

/*
 * If the reply is lost, the repository may hold a manifest that we have replaced by the time we see
 * its list.  We save the hashes first, so that we do not mistake this for a restored backup.
 */
static bool
remember_manifests(struct ca *ca, const struct publication *query, struct error *err)
{
	struct strings *unconfirmed = &ca->repository.peer.unconfirmed;
	const size_t known = unconfirmed->len;

	for (size_t i = 0; i < query->pdus.len; i++) {
		const struct pdu *pdu = &query->pdus.at[i];
		struct hash hash;

		if (pdu->kind != PDU_PUBLISH || !span_ends(span_of(pdu->uri), ".mft"))
			continue;
		hash = hash_of(buf_span(&pdu->content));
		if (!strings_have(unconfirmed, hash_text(&hash).str))
			strings_add(unconfirmed, span_of(hash_text(&hash).str));
	}
	return unconfirmed->len == known || state_save(ca, err);
}

/* Sets *is_refused if the repository has refused the query. */
static bool
send_changes(struct ca *ca, bool *is_refused, struct error *err)
{
	struct publication query = { 0 }, reply = { 0 };
	struct wanted_files files = { 0 };
	bool ok = true;

	list_wanted_files(ca, &files);
	make_query(ca, &files, &query);
	if (query.pdus.len > 0)
		ok = remember_manifests(ca, &query, err) && send_query(ca, &query, &reply, err) &&
		    check_reply(&reply, PDU_SUCCESS, err);
	*is_refused = reply.pdus.len > 0 && reply.pdus.at[0].kind == PDU_ERROR;
	if (ok) {
		ca_forget_published(ca);
		strings_free(&ca->repository.peer.unconfirmed);
	}
	for (size_t i = 0; ok && i < files.len; i++)
		*PUSH(&ca->published) = (struct published_file){ xstrdup(files.at[i].url),
			hash_of(buf_span(files.at[i].bytes)) };
	wanted_files_free(&files);
	publication_free(&query);
	publication_free(&reply);
	return ok;
}

static bool
publish(struct ca *ca, bool lists_first, struct error *err)
{
	bool is_refused = false;

	if (!lists_first) {
		if (send_changes(ca, &is_refused, err))
			return true;
		if (!is_refused)
			return false;
	}
	return fetch_list(ca, err) && send_changes(ca, &is_refused, err);
}

bool
publisher_publish(struct ca *ca, bool lists_first, struct error *err)
{
	if (!publish(ca, lists_first, err))
		return fail_within(err, REASON_SYSTEM, "the repository %s",
		    endpoint_name(&ca->repository));
	return true;
}

static bool
confirm_lab_clock(struct ca *ca, struct error *err)
{
	const struct identity *identity = ca_identity(ca, err);
	time_t created;

	if (identity == NULL || !identity_created_at(identity, &created, err))
		return false;
	if (ca_now(ca) < created)
		return fail(err, REASON_SYSTEM,
		    "%s: the clock shows a time before the lab was made, at %s", ca->folder,
		    time_text(created).str);
	ca->repository.peer.last_signed = ca_now(ca);
	return true;
}

bool
publisher_confirm_clock(struct ca *ca, struct error *err)
{
	struct publication query = { 0 }, reply = { 0 };
	bool ok;

	if (ca->repository.url == NULL)
		return confirm_lab_clock(ca, err);
	PUSH(&query.pdus)->kind = PDU_LIST;
	ok = send_query(ca, &query, &reply, err) && check_reply(&reply, PDU_LIST, err);
	publication_free(&query);
	publication_free(&reply);
	if (!ok)
		return fail_within(err, REASON_SYSTEM,
		    "the repository %s does not confirm the time", ca->repository.url);
	return true;
}

bool
publisher_is_up_to_date(const struct ca *ca)
{
	struct publication query = { 0 };
	struct wanted_files files = { 0 };
	size_t changes;

	list_wanted_files(ca, &files);
	make_query(ca, &files, &query);
	changes = query.pdus.len;
	publication_free(&query);
	wanted_files_free(&files);
	return changes == 0;
}
