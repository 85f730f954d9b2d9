#include "rpki/fetch/cache_v1.h"

#include <stdlib.h>

#include "base/encoding.h"
#include "base/file.h"
#include "base/json.h"

/* Time-outs and indexes are not carried over. */
static const char *const folders[] = {
	[CACHE_URL] = "urls",
	[CACHE_OBJECT] = "objects",
	[CACHE_PUBPOINT] = "points",
	[CACHE_REPLICA_STATE] = "rrdp",
};

/* NULL if there can be no such entry. */
static char *
path_of(const struct cache *cache, const struct store_name *name)
{
	if (cache->v1_folder == NULL || folders[name->kind] == NULL)
		return NULL;
	return xasprintf("%s/%s/%s", cache->v1_folder, folders[name->kind],
	    hash_text(&name->hash).str);
}

bool
cache_v1_has(const struct cache *cache, const struct store_name *name)
{
	char *path = path_of(cache, name);
	const bool exists = path != NULL && file_exists(path);

	free(path);
	return exists;
}

void
cache_v1_remove(const struct cache *cache, const struct store_name *name)
{
	char *path = path_of(cache, name);

	if (path != NULL)
		folder_remove(path);
	free(path);
}

static bool
convert_url(json_t *json, struct buf *out)
{
	const char *hex, *etag, *last_modified;
	struct url_record record;
	time_t fetched;
	json_t *when;

	if (json_unpack(json, "{s:s, s:o, s:s, s:s}", "hash", &hex, "fetched", &when, "etag", &etag,
		"last_modified", &last_modified) != 0 ||
	    !json_to_time(when, &fetched) ||
	    !hex_decode(span_of(hex), record.object.bytes, HASH_SIZE))
		return false;
	record.fetched = fetched;
	url_record_print(&record, etag, last_modified, out);
	return true;
}

static bool
convert_pubpoint(json_t *json, struct buf *out)
{
	const char *order, *manifest;

	if (json_unpack(json, "{s:s, s:s}", "order", &order, "manifest", &manifest) != 0)
		return false;
	buf_set(out, span_bytes(order, strlen(order) + 1));
	return base64_decode(span_of(manifest), out);
}

/* A record is a JSON object whose checksum covers its name. */
static bool
convert_record(const struct store_name *name, struct buf *bytes)
{
	json_t *json = json_loadb(buf_str(bytes), bytes->len, 0, NULL);
	const bool ok = json_check_checksum(json, hash_span(&name->hash)) &&
	    (name->kind == CACHE_URL ? convert_url : convert_pubpoint)(json, bytes);

	json_decref(json);
	return ok;
}

bool
cache_v1_read(const struct cache *cache, const struct store_name *name, struct buf *out)
{
	char *path = path_of(cache, name);
	struct error ignored;
	const bool ok =
	    path != NULL && file_read_regular(path, STORE_MAX_ENTRY_SIZE, out, &ignored);
	struct hash hash;

	free(path);
	if (!ok || name->kind != CACHE_OBJECT)
		return ok && convert_record(name, out);
	hash = hash_of(buf_span(out));
	return hash_equal(&hash, &name->hash);
}

/* A file ends with the hash of the server's name in hex, its own name, and its content's hash. */
static bool
take_checksum(const struct hash *server, const struct hash *name, struct buf *bytes)
{
	const struct hash_text server_text = hash_text(server);
	const struct hash content = hash_of(span_head(buf_span(bytes), bytes->len - HASH_SIZE));
	const struct span parts[] = { span_of(server_text.str), hash_span(name),
		hash_span(&content) };
	const struct hash checksum = hash_of_parts(parts, COUNT(parts));

	bytes->len -= HASH_SIZE;
	return memcmp(bytes->ptr + bytes->len, checksum.bytes, HASH_SIZE) == 0;
}

bool
cache_v1_read_replica_file(const struct cache *cache, const struct hash *server,
    const struct hash *name, struct buf *out)
{
	char *folder = path_of(cache, &(struct store_name){ CACHE_REPLICA_STATE, *server });
	char *path = folder != NULL ? xasprintf("%s/files/%s", folder, hash_text(name).str) : NULL;
	struct error ignored;
	const bool ok = path != NULL &&
	    file_read_regular(path, MAX_RPKI_FILE_SIZE + HASH_SIZE, out, &ignored) &&
	    out->len >= HASH_SIZE && take_checksum(server, name, out);

	if (ok)
		cache_touch(cache, folder);
	free(path);
	free(folder);
	return ok;
}
