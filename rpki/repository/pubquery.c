#include "rpki/repository/pubquery.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "base/encoding.h"
#include "base/limits.h"
#include "rpki/repository/commit.h"

/* The state of a query while it is processed. */
struct change {
	struct pubstore *store;
	const char *handle;
	const struct publication *query;
	json_t *objects; /* the store's objects, with the changes so far */
	json_t *lost;    /* likewise */
	struct publication *reply;
};

bool
pubquery_is_below(const char *path, const char *handle)
{
	return span_starts(span_of(path), handle) && path[strlen(handle)] == '/';
}

static bool
report_error(const struct change *change, enum publication_error code, const struct pdu *pdu,
    const char *text)
{
	if (change->reply->pdus.len < MAX_REPORTED_ERRORS)
		publication_report(change->reply, code, pdu, text);
	return false;
}

/* Escapes and dot segments are refused, so that each file has exactly one URI. */
static bool
is_plain_path(const char *path)
{
	struct span rest = span_of(path), name;

	for (size_t depth = 1; span_next(&rest, '/', &name); depth++) {
		if (depth > MAX_PUBLISHER_DEPTH || name.len == 0 || name.len > NAME_MAX ||
		    name.ptr[0] == '.')
			return false;
		for (size_t i = 0; i < name.len; i++)
			if (!is_name_char(name.ptr[i]) && !span_has(SPAN(".+=~"), name.ptr[i]))
				return false;
	}
	return true;
}

static const char *
path_of(const struct change *change, const struct pdu *pdu)
{
	return pdu->uri + strlen(change->store->rsync_url);
}

static bool
check_uri(const struct change *change, const struct pdu *pdu)
{
	if (!span_starts(span_of(pdu->uri), change->store->rsync_url) ||
	    !pubquery_is_below(path_of(change, pdu), change->handle))
		return report_error(change, PUBLICATION_PERMISSION_FAILURE, pdu,
		    "the URI is not below the publisher's base");
	if (strlen(pdu->uri) > MAX_URL_SIZE ||
	    !is_plain_path(path_of(change, pdu) + strlen(change->handle) + 1))
		return report_error(change, PUBLICATION_PERMISSION_FAILURE, pdu,
		    "the URI is too long, too deep, or has a name that is not allowed");
	return true;
}

static bool
check_size(const struct change *change, const struct pdu *pdu)
{
	if (pdu->kind == PDU_PUBLISH &&
	    (pdu->content.len == 0 || pdu->content.len > MAX_RPKI_FILE_SIZE))
		return report_error(change, PUBLICATION_OTHER_ERROR, pdu,
		    "the object is empty or too large");
	return true;
}

/* Each PDU is checked against the result of the PDUs before it. */
static void
apply_pdu(const struct change *change, const struct pdu *pdu)
{
	const json_t *entry;
	struct hash hash = { 0 };

	if (!check_uri(change, pdu) || !check_size(change, pdu))
		return;
	entry = json_object_get(change->objects, path_of(change, pdu));
	/* A publisher that has not listed its objects does not know that one was lost. */
	if (entry == NULL && pdu->hash != NULL)
		entry = json_object_get(change->lost, path_of(change, pdu));
	hex_decode(span_of(pubstore_entry_hash(entry)), hash.bytes, HASH_SIZE);
	if (!publication_check_hash(pdu, entry != NULL ? &hash : NULL, change->reply))
		return;
	json_object_del(change->lost, path_of(change, pdu));
	if (pdu->kind == PDU_PUBLISH)
		json_object_set_new(change->objects, path_of(change, pdu),
		    pubstore_entry(buf_span(&pdu->content)));
	else
		json_object_del(change->objects, path_of(change, pdu));
}

static bool
publishes_remaining_file(const struct change *change, const struct pdu *pdu)
{
	return pdu->kind == PDU_PUBLISH &&
	    json_object_get(change->objects, path_of(change, pdu)) != NULL;
}

/* The objects become files in the rsync tree, so no path may be both a file and a folder. */
static bool
check_name_clashes(const struct change *change)
{
	json_t *folders = must(json_object()), *entry;
	const char *path;

	json_object_foreach (change->objects, path, entry) {
		for (const char *slash = strchr(path, '/'); slash != NULL;
		     slash = strchr(slash + 1, '/'))
			json_object_setn_new(folders, path, (size_t)(slash - path), json_true());
	}
	for (size_t i = 0; i < change->query->pdus.len; i++) {
		const struct pdu *pdu = &change->query->pdus.at[i];
		bool clashes;

		path = path_of(change, pdu);
		clashes = json_object_get(folders, path) != NULL;
		for (const char *slash = strchr(path, '/'); slash != NULL;
		     slash = strchr(slash + 1, '/'))
			clashes |=
			    json_object_getn(change->objects, path, (size_t)(slash - path)) != NULL;
		if (clashes && publishes_remaining_file(change, pdu))
			report_error(change, PUBLICATION_CONSISTENCY_PROBLEM, pdu,
			    "one name would be both a file and a folder");
	}
	json_decref(folders);
	return change->reply->pdus.len == 0;
}

/* If the quota is exceeded, the error is reported for the last publish PDU. */
static bool
check_quota(const struct change *change)
{
	size_t count = 0, size = 0;
	const char *path;
	json_t *entry;

	json_object_foreach (change->objects, path, entry) {
		if (pubquery_is_below(path, change->handle)) {
			count++;
			size += pubstore_entry_size(entry);
		}
	}
	if (count <= MAX_PUBLISHER_OBJECTS && size <= MAX_PUBLISHER_SIZE)
		return true;
	for (size_t i = change->query->pdus.len; i-- > 0;)
		if (change->query->pdus.at[i].kind == PDU_PUBLISH)
			return report_error(change, PUBLICATION_OTHER_ERROR,
			    &change->query->pdus.at[i], "the publisher would exceed its quota");
	return true;
}

/* The cause of a failure contains local paths, so it goes to the log and not to the publisher. */
static bool
commit_change(const struct change *change, time_t now, struct notices notices)
{
	struct error err;
	bool ok = true;

	if (json_equal(change->objects, change->store->objects) &&
	    json_equal(change->lost, change->store->lost))
		return true;
	json_decref(change->store->lost);
	change->store->lost = json_incref(change->lost);
	for (size_t i = 0; ok && i < change->query->pdus.len; i++)
		if (publishes_remaining_file(change, &change->query->pdus.at[i]))
			ok = pubstore_save_content(change->store,
			    buf_span(&change->query->pdus.at[i].content), &err);
	if (ok && commit_objects(change->store, change->objects, now, notices, &err))
		return true;
	notice(notices, "%s", err.text);
	return report_error(change, PUBLICATION_OTHER_ERROR, NULL,
	    "the server cannot write its store");
}

static void
list_objects(const struct pubstore *store, const char *handle, struct publication *reply)
{
	const char *path;
	json_t *entry;

	json_object_foreach (store->objects, path, entry) {
		if (pubquery_is_below(path, handle))
			*PUSH(&reply->pdus) = (struct pdu){ .kind = PDU_LIST,
				.uri = xasprintf("%s%s", store->rsync_url, path),
				.hash = xstrdup(pubstore_entry_hash(entry)) };
	}
}

void
pubquery_run(struct pubstore *store, const char *handle, const struct publication *query,
    time_t now, struct notices notices, struct publication *reply)
{
	struct change change = { store, handle, query, NULL, NULL, reply };

	reply->is_reply = true;
	if (query->pdus.len == 1 && query->pdus.at[0].kind == PDU_LIST) {
		list_objects(store, handle, reply);
		return;
	}
	change.objects = must(json_copy(store->objects));
	change.lost = must(json_copy(store->lost));
	for (size_t i = 0; i < query->pdus.len && reply->pdus.len < MAX_REPORTED_ERRORS; i++)
		apply_pdu(&change, &query->pdus.at[i]);
	if (reply->pdus.len == 0 && check_name_clashes(&change) && check_quota(&change) &&
	    commit_change(&change, now, notices))
		PUSH(&reply->pdus)->kind = PDU_SUCCESS;
	json_decref(change.lost);
	json_decref(change.objects);
}
