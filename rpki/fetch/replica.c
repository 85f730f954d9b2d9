#include "rpki/fetch/replica.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/encoding.h"
#include "base/file.h"
#include "base/limits.h"

#define FORMAT_VERSION 1
#define DELTAS_REMEMBERED 500

static char *
folder_of(const struct cache *cache, const char *notify)
{
	const struct hash name = hash_of(span_of(notify));

	return cache_path(cache, SHELF_RRDP, &name);
}

/* It goes into each checksum, so that no file passes for another server's. */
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

/* A file is named by the hash of its URI, so no URI can lead out of the folder. */
static char *
file_path(const char *folder, const struct hash *name)
{
	return xasprintf("%s/files/%s", folder, hash_text(name).str);
}

/* One spelling of each URI, since c= is percent-encoded and a server's need not be. */
static bool
name_of(const char *uri, struct hash *name)
{
	struct buf text = { 0 };
	struct url url;

	if (url_parse(span_of(uri), &url) != NULL || url.scheme != SCHEME_RSYNC)
		return false;
	url_print_origin(&url, &text);
	url_decode(url.path, &text);
	*name = hash_of(buf_span(&text));
	buf_free(&text);
	return true;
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
	if (!cache_lock_or_cancel(cache, SHELF_RRDP, &name, is_cancelled, &replica->lock, err)) {
		if (cancel_is_set(is_cancelled))
			transfer_cancelled(err);
		return false;
	}
	replica->folder = folder_of(cache, notify);
	path = state_path(replica->folder);
	state = json_state_load(path, FORMAT_VERSION, &ignored);
	json_object_del(state, "version");
	if (!json_unseal(state, server_of(replica->folder)) || !read_state(replica, state))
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
		if (held->deltas.len - i <= DELTAS_REMEMBERED)
			json_array_append_new(deltas,
			    json_pack("[Is]", (json_int_t)held->deltas.at[i].serial,
				hash_text(&held->deltas.at[i].hash).str));
	state = json_pack("{s:s, s:I, s:s, s:s, s:o, s:I, s:o}", "session", held->version.session,
	    "serial", (json_int_t)held->version.serial, "etag", replica->validators.etag,
	    "last_modified", replica->validators.last_modified, "fetched",
	    json_from_time(replica->fetched), "cost", (json_int_t)replica->cost, "deltas", deltas);
	ok = json_state_save(path, FORMAT_VERSION, json_seal(state, server_of(replica->folder)),
	    0644, err);
	free(path);
	return ok;
}

/* A file ends with this, so that damage shows, and so does a file in another's place. */
static struct hash
checksum_of(const char *folder, const struct hash *name, struct span content)
{
	struct hash hash = hash_of(content);
	struct buf parts = { 0 };

	buf_add(&parts, server_of(folder));
	buf_add(&parts, hash_span(name));
	buf_add(&parts, hash_span(&hash));
	hash = hash_of(buf_span(&parts));
	buf_free(&parts);
	return hash;
}

static bool
write_file(struct replica *replica, const char *path, const struct hash *name, struct span content,
    struct error *err)
{
	const struct hash hash = checksum_of(replica->folder, name, content);
	struct buf bytes = { 0 };
	bool ok;

	buf_add(&bytes, content);
	buf_add(&bytes, hash_span(&hash));
	ok = file_write(path, buf_span(&bytes), 0644, FILE_ATOMIC, err);
	if (!ok)
		replica->disk_fault = *err;
	buf_free(&bytes);
	return ok;
}

static bool
read_file(const char *folder, const struct hash *name, struct buf *out)
{
	char *path = file_path(folder, name);
	struct error ignored;
	const bool ok = file_read_regular(path, MAX_RPKI_FILE_SIZE + HASH_SIZE, out, &ignored);
	struct hash hash;

	free(path);
	if (!ok || out->len < HASH_SIZE)
		return false;
	out->len -= HASH_SIZE;
	hash = checksum_of(folder, name, buf_span(out));
	return memcmp(hash.bytes, out->ptr + out->len, HASH_SIZE) == 0;
}

static bool
is_damaged(const char *folder, const struct hash *name)
{
	char *files = xasprintf("%s/files", folder), *path = file_path(folder, name);
	struct buf bytes = { 0 };
	const bool damaged =
	    !file_exists(files) || (file_exists(path) && !read_file(folder, name, &bytes));

	buf_free(&bytes);
	free(path);
	free(files);
	return damaged;
}

static void
remove_state(const struct replica *replica)
{
	char *state = state_path(replica->folder);

	unlink(state);
	free(state);
}

static void
forget_version(struct replica *replica)
{
	notification_free(&replica->held);
	replica->validators = (struct validators){ 0 };
}

void
replica_check(struct replica *replica, const char *uri)
{
	struct hash name;

	if (!name_of(uri, &name) || !is_damaged(replica->folder, &name))
		return;
	remove_state(replica);
	forget_version(replica);
}

bool
replica_read(const struct cache *cache, const char *notify, const char *uri, struct buf *out,
    struct error *err)
{
	char *folder = folder_of(cache, notify);
	struct hash name;
	const bool ok = name_of(uri, &name) && read_file(folder, &name, out);

	cache_touch(cache, folder);
	free(folder);
	return ok || fail(err, REASON_FETCH_FAILED, "not published by %s", notify);
}

bool
staging_start(struct staging *staging, struct replica *replica, bool is_snapshot, struct error *err)
{
	char *files;
	bool ok;

	*staging = (struct staging){
		.replica = replica,
		.is_snapshot = is_snapshot,
		.folder = cache_scratch(replica->cache, err),
		.cost = is_snapshot ? 0 : replica->cost,
	};
	if (staging->folder == NULL)
		return false;
	files = xasprintf("%s/files", staging->folder);
	ok = folder_make(files, 0755, err);
	free(files);
	return ok;
}

void
staging_free(struct staging *staging)
{
	if (staging->folder != NULL)
		folder_remove(staging->folder);
	free(staging->folder);
	free(staging->published.at);
	free(staging->withdrawn.at);
}

/* ROAs and the like are most of a repository, and of no use to us. */
static bool
is_useful(const char *uri)
{
	const struct span text = span_of(uri);

	return span_ends(text, ".cer") || span_ends(text, ".crl") || span_ends(text, ".mft") ||
	    span_ends(text, ".tak");
}

/* RFC 8182 section 3.4.2: a delta may replace only what this server has given us. */
static bool
check_replaced(struct staging *staging, const struct rrdp_element *element, const struct hash *name,
    struct error *err)
{
	struct buf old = { 0 };
	const bool exists = read_file(staging->replica->folder, name, &old);
	const struct hash hash = hash_of(buf_span(&old));
	const uint64_t cost = exists ? cache_cost(old.len + HASH_SIZE) : 0;

	staging->cost -= cost < staging->cost ? cost : staging->cost;
	buf_free(&old);
	return (exists ? element->has_hash && hash_equal(&hash, &element->hash)
		       : !element->has_hash) ||
	    fail(err, REASON_FETCH_FAILED,
		"%s is not what the delta takes it to be (RFC 8182 3.4.2)", element->uri);
}

static bool
stage(const struct rrdp_element *element, void *arg, struct error *err)
{
	struct staging *staging = arg;
	struct hash name;
	char *path;
	bool ok;

	if (!is_useful(element->uri) || !name_of(element->uri, &name))
		return true;
	if (!staging->is_snapshot && !check_replaced(staging, element, &name, err))
		return false;

	/* A withdrawal is staged as an empty file, so that a URI that comes twice shows. */
	path = file_path(staging->folder, &name);
	ok = (!file_exists(path) ||
		 fail(err, REASON_FETCH_FAILED, "%s comes twice (RFC 8182 3.5)", element->uri)) &&
	    write_file(staging->replica, path, &name, element->content, err);
	free(path);
	if (element->kind == RRDP_WITHDRAW)
		*PUSH(&staging->withdrawn) = name;
	else
		staging->cost += cache_cost(element->content.len + HASH_SIZE);
	if (element->kind == RRDP_PUBLISH && !staging->is_snapshot)
		*PUSH(&staging->published) = name;
	return ok &&
	    (staging->cost <= staging->replica->cache->max_size / 2 ||
		fail(err, REASON_FETCH_FAILED,
		    "the repository would take more than half of cache-size"));
}

struct rrdp_handler
staging_handler(struct staging *staging)
{
	return (struct rrdp_handler){ is_useful, stage, staging };
}

/* Takes both paths over. */
static bool
move(char *from, char *to, struct error *err)
{
	const bool ok = rename(from, to) == 0 || fail_errno(err, "cannot write %s", to);

	free(from);
	free(to);
	return ok;
}

/* The old files go to the scratch folder, and so are removed with it. */
static bool
apply_snapshot(const struct staging *staging, struct error *err)
{
	const char *folder = staging->replica->folder;
	struct error ignored;

	move(xasprintf("%s/files", folder), xasprintf("%s/old", staging->folder), &ignored);
	return move(xasprintf("%s/files", staging->folder), xasprintf("%s/files", folder), err);
}

static bool
apply_delta(const struct staging *staging, struct error *err)
{
	const char *folder = staging->replica->folder;
	bool ok = true;

	for (size_t i = 0; ok && i < staging->withdrawn.len; i++)
		ok = move(file_path(folder, &staging->withdrawn.at[i]),
		    file_path(staging->folder, &staging->withdrawn.at[i]), err);
	for (size_t i = 0; ok && i < staging->published.len; i++)
		ok = move(file_path(staging->folder, &staging->published.at[i]),
		    file_path(folder, &staging->published.at[i]), err);
	return ok;
}

bool
staging_apply(struct staging *staging, struct error *err)
{
	struct replica *replica = staging->replica;
	bool ok;

	remove_state(replica);
	ok = folder_make(replica->folder, 0755, err) &&
	    (staging->is_snapshot ? apply_snapshot(staging, err) : apply_delta(staging, err));
	if (!ok) {
		forget_version(replica);
		replica->disk_fault = *err;
	}
	cache_touch(replica->cache, replica->folder);
	cache_charge(replica->cache,
	    staging->cost > replica->cost ? staging->cost - replica->cost : 0);
	replica->cost = staging->cost;
	return ok;
}
