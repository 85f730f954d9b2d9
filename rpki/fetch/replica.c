#include "rpki/fetch/replica.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/encoding.h"
#include "base/file.h"
#include "base/limits.h"
#include "rpki/fetch/replica_file.h"

#define FORMAT_VERSION 1

static char *
folder_of(const struct cache *cache, const char *notify)
{
	const struct hash name = hash_of(span_of(notify));

	return cache_path(cache, CACHE_RRDP, &name);
}

/* This name goes into the checksum, so that no state file passes for another server's. */
static struct span
server_of(const char *folder)
{
	return span_of(url_file_name(folder));
}

static char *
state_path(const char *folder)
{
	return xasprintf("%s/" REPLICA_STATE, folder);
}

static bool
read_state(struct replica *replica, json_t *state)
{
	const char *session, *etag, *last_modified, *hash;
	json_int_t serial, cost, delta_serial;
	json_t *deltas, *fetched;

	if (json_unpack(state, "{s:s, s:I, s:s, s:s, s:o, s:I, s:o}", "session", &session, "serial",
		&serial, "etag", &etag, "last_modified", &last_modified, "fetched", &fetched,
		"cost", &cost, "deltas", &deltas) != 0)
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
	replica->cost = (uint64_t)cost;
	return true;
}

bool
replica_open(struct replica *replica, const struct cache *cache, const char *notify,
    const atomic_bool *is_cancelled, struct error *err)
{
	const struct hash name = hash_of(span_of(notify));
	struct error ignored;
	json_t *state;
	char *path;

	*replica = (struct replica){ .cache = cache };
	if (!cache_lock_or_cancel(cache, CACHE_RRDP, &name, is_cancelled, &replica->lock, err)) {
		if (cancel_is_set(is_cancelled))
			transfer_cancelled(err);
		return false;
	}
	replica->folder = folder_of(cache, notify);
	path = state_path(replica->folder);
	state = json_state_load(path, FORMAT_VERSION, &ignored);
	json_object_del(state, "version");
	if (!json_check_checksum(state, server_of(replica->folder)) || !read_state(replica, state))
		notification_free(&replica->held);
	json_decref(state);
	free(path);
	return true;
}

void
replica_close(struct replica *replica)
{
	cache_touch(replica->cache, replica->folder);
	notification_free(&replica->held);
	free(replica->folder);
	close(replica->lock);
}

bool
replica_exists(const struct cache *cache, const char *notify)
{
	char *folder = folder_of(cache, notify);
	const bool exists = file_exists(folder);

	free(folder);
	return exists;
}

bool
replica_save(const struct replica *replica, struct error *err)
{
	const struct notification *held = &replica->held;
	char *path = state_path(replica->folder);
	json_t *deltas = must(json_array()), *state;
	bool ok;

	for (size_t i = 0; i < held->deltas.len; i++)
		if (held->deltas.len - i <= MAX_REMEMBERED_DELTAS)
			json_array_append_new(deltas,
			    json_pack("[Is]", (json_int_t)held->deltas.at[i].serial,
				hash_text(&held->deltas.at[i].hash).str));
	state = json_pack("{s:s, s:I, s:s, s:s, s:o, s:I, s:o}", "session", held->version.session,
	    "serial", (json_int_t)held->version.serial, "etag", replica->validators.etag,
	    "last_modified", replica->validators.last_modified, "fetched",
	    json_from_time(replica->fetched), "cost", (json_int_t)replica->cost, "deltas", deltas);
	ok = json_state_save(path, FORMAT_VERSION,
	    json_add_checksum(state, server_of(replica->folder)), 0644, err);
	free(path);
	return ok;
}

void
replica_remove_state(const struct replica *replica)
{
	char *state = state_path(replica->folder);

	unlink(state);
	free(state);
}

void
replica_forget(struct replica *replica)
{
	replica_remove_state(replica);
	notification_free(&replica->held);
	replica->validators = (struct validators){ 0 };
}

void
replica_check(struct replica *replica, const char *uri)
{
	char *files = xasprintf("%s/files", replica->folder);
	struct buf bytes = { 0 };
	const enum replica_file found = replica_file_find(replica->folder, uri, &bytes);

	if (found == REPLICA_FILE_DAMAGED || (found == REPLICA_FILE_NONE && !file_exists(files)))
		replica_forget(replica);
	buf_free(&bytes);
	free(files);
}

bool
replica_read(const struct cache *cache, const char *notify, const char *uri, struct buf *out,
    struct error *err)
{
	char *folder = folder_of(cache, notify);
	const enum replica_file found = replica_file_find(folder, uri, out);

	cache_touch(cache, folder);
	free(folder);
	if (found == REPLICA_FILE_UNUSABLE)
		return fail(err, REASON_FETCH_FAILED,
		    "not published by %s as one file in base64 of at most %zu MiB", notify,
		    MAX_RPKI_FILE_SIZE / MIB);
	if (found != REPLICA_FILE_GOOD)
		return fail(err, REASON_FETCH_FAILED, "not published by %s", notify);
	return true;
}
