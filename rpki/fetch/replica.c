#include "rpki/fetch/replica.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/encoding.h"
#include "base/file.h"
#include "base/json.h"
#include "rpki/fetch/cache_v1.h"
#include "rpki/fetch/replica_file.h"
#include "rpki/fetch/store_batch.h"

/* A store is rewritten once its replaced entries take half the room of the others, and this. */
#define LEAST_WASTE (64 * KIB)

static const struct store_name state_name = { .kind = CACHE_REPLICA_STATE };

static bool
read_state(struct replica *replica, json_t *state)
{
	const char *session, *etag, *last_modified, *hash;
	json_int_t serial, delta_serial;
	json_t *deltas, *fetched;

	if (json_unpack(state, "{s:s, s:I, s:s, s:s, s:o, s:o}", "session", &session, "serial",
		&serial, "etag", &etag, "last_modified", &last_modified, "fetched", &fetched,
		"deltas", &deltas) != 0)
		return false;
	for (size_t i = 0; i < json_array_size(deltas); i++) {
		struct rrdp_link *link = PUSH(&replica->held.deltas);

		if (json_unpack(json_array_get(deltas, i), "[Is]", &delta_serial, &hash) != 0 ||
		    !hex_decode(span_of(hash), link->hash.bytes, HASH_SIZE))
			return false;
		link->serial = (uint64_t)delta_serial;
	}
	if (!json_to_time(fetched, &replica->fetched))
		return false;
	snprintf(replica->held.version.session, sizeof(replica->held.version.session), "%s",
	    session);
	replica->held.version.serial = (uint64_t)serial;
	replica->validators = validators_of(etag, last_modified);
	return true;
}

static void
load_state(struct replica *replica)
{
	struct store *store = cache_replica(replica->cache, &replica->server);
	struct buf text = { 0 };
	json_t *state = NULL;

	if (!store_status(store).is_damaged &&
	    store_read(store, &state_name, 0, &text) == STORE_GOOD)
		state = json_loadb(buf_str(&text), text.len, 0, NULL);
	if (!read_state(replica, state))
		notification_free(&replica->held);
	json_decref(state);
	buf_free(&text);
	counted_release(store);
}

bool
replica_open(struct replica *replica, const struct cache *cache, const char *notify,
    const atomic_bool *is_cancelled, struct error *err)
{
	*replica = (struct replica){ .cache = cache, .server = hash_of(span_of(notify)) };
	if (!cache_lock(cache, &replica->server, is_cancelled, &replica->lock, err)) {
		if (cancel_is_set(is_cancelled))
			transfer_cancelled(err);
		return false;
	}
	load_state(replica);
	return true;
}

void
replica_close(struct replica *replica)
{
	notification_free(&replica->held);
	close(replica->lock);
}

bool
replica_exists(const struct cache *cache, const char *notify)
{
	const struct hash server = hash_of(span_of(notify));
	char *folder = xasprintf("%s/rrdp/%s", cache->folder, hash_text(&server).str);
	const bool exists = file_exists(folder) ||
	    cache_v1_has(cache, &(struct store_name){ CACHE_REPLICA_STATE, server });

	free(folder);
	return exists;
}

/* A failure leaves the store as it is, and the next poll tries again. */
static void
compact(const struct cache *cache, struct store *store)
{
	const struct store_status status = store_status(store);
	struct store_row *rows;
	struct error ignored;
	char *scratch;
	size_t count;

	if (status.is_damaged ||
	    store_size_on_disk(store_folder(store)) < status.cost / 2 * 3 + LEAST_WASTE)
		return;
	rows = store_list(store, &count);
	scratch = rows != NULL ? cache_scratch(cache, &ignored) : NULL;
	if (scratch != NULL)
		store_rewrite(store, scratch, rows, count, &ignored);
	free(rows);
}

/* Removes the state if `text` is NULL. */
static bool
write_state(const struct replica *replica, const struct span *text, struct error *err)
{
	struct store *store = cache_replica(replica->cache, &replica->server);
	struct store_batch batch;
	const bool ok = store_batch_start(&batch, store, NULL, err) &&
	    store_batch_put(&batch, &state_name, text, 0, err) && store_batch_commit(&batch, err);

	store_batch_free(&batch);
	if (ok && text != NULL)
		compact(replica->cache, store);
	cache_touch(replica->cache, store_folder(store));
	counted_release(store);
	cache_charge(replica->cache, STORE_ENTRY_COST + (text != NULL ? text->len : 0));
	return ok;
}

bool
replica_save(const struct replica *replica, struct error *err)
{
	const struct notification *held = &replica->held;
	json_t *deltas = must(json_array());
	struct buf text = { 0 };
	struct span state;
	bool ok;

	for (size_t i = 0; i < held->deltas.len; i++)
		if (held->deltas.len - i <= MAX_REMEMBERED_DELTAS)
			json_array_append_new(deltas,
			    json_pack("[Is]", (json_int_t)held->deltas.at[i].serial,
				hash_text(&held->deltas.at[i].hash).str));
	json_print(json_pack("{s:s, s:I, s:s, s:s, s:o, s:o}", "session", held->version.session,
		       "serial", (json_int_t)held->version.serial, "etag", replica->validators.etag,
		       "last_modified", replica->validators.last_modified, "fetched",
		       json_from_time(replica->fetched), "deltas", deltas),
	    &text);
	state = buf_span(&text);
	ok = write_state(replica, &state, err);
	buf_free(&text);
	return ok;
}

void
replica_forget(struct replica *replica)
{
	struct error ignored;

	if (replica->held.version.serial > 0)
		write_state(replica, NULL, &ignored);
	notification_free(&replica->held);
	replica->validators = (struct validators){ 0 };
}

void
replica_check(struct replica *replica, const char *uri)
{
	struct buf bytes = { 0 };

	if (replica_file_find(replica->cache, &replica->server, uri, &bytes) ==
	    REPLICA_FILE_DAMAGED)
		replica_forget(replica);
	buf_free(&bytes);
}

bool
replica_read(const struct cache *cache, const char *notify, const char *uri, struct buf *out,
    struct error *err)
{
	const struct hash server = hash_of(span_of(notify));
	const enum replica_file found = replica_file_find(cache, &server, uri, out);

	if (found == REPLICA_FILE_UNUSABLE)
		return fail(err, REASON_FETCH_FAILED,
		    "not published by %s as one file in base64 of at most %zu MiB", notify,
		    MAX_RPKI_FILE_SIZE / MIB);
	if (found != REPLICA_FILE_GOOD)
		return fail(err, REASON_FETCH_FAILED, "not published by %s", notify);
	return true;
}
