#include "rpki/repository/pubstore.h"

#include <stdlib.h>

#include "base/file.h"

json_t *
pubstore_entry(struct span content)
{
	const struct hash hash = hash_of(content);

	return must(json_pack("{ss sI}", "hash", hash_text(&hash).str, "size",
	    (json_int_t)content.len));
}

const char *
pubstore_entry_hash(const json_t *entry)
{
	return json_get_text(entry, "hash", "");
}

size_t
pubstore_entry_size(const json_t *entry)
{
	return (size_t)json_integer_value(json_object_get(entry, "size"));
}

char *
pubstore_entry_path(const struct pubstore *store, const json_t *entry)
{
	return xasprintf("%s/objects/%s", store->folder, pubstore_entry_hash(entry));
}

bool
pubstore_read(const char *path, const json_t *entry, struct buf *content, struct error *err)
{
	struct hash hash;

	if (!file_read_regular(path, pubstore_entry_size(entry), content, err))
		return false;
	hash = hash_of(buf_span(content));
	if (!span_is(span_of(pubstore_entry_hash(entry)), hash_text(&hash).str))
		return fail(err, REASON_SYSTEM, "%s: damaged: its hash is %s", path,
		    hash_text(&hash).str);
	return true;
}

bool
pubstore_file_matches(const char *path, const json_t *entry)
{
	struct buf content = { 0 };
	struct error ignored;
	const bool ok = pubstore_read(path, entry, &content, &ignored);

	buf_free(&content);
	return ok;
}

bool
pubstore_has_content(const struct pubstore *store, const json_t *entry)
{
	char *path = pubstore_entry_path(store, entry);
	const bool ok = pubstore_file_matches(path, entry);

	free(path);
	return ok;
}

json_t *
pubstore_load_json(const char *path, struct error *err)
{
	json_t *state = json_state_load(path, PUBSTORE_VERSION, err);

	json_object_del(state, "version");
	if (json_object_get(state, "checksum") == NULL || json_check_checksum(state, SPAN("")))
		return state;
	error_set(err, REASON_SYSTEM, "%s: damaged: its checksum is wrong", path);
	json_decref(state);
	return NULL;
}

bool
pubstore_save_json(const char *path, json_t *state, struct error *err)
{
	return json_state_save(path, PUBSTORE_VERSION, json_add_checksum(must(state), SPAN("")),
	    0644, err);
}

static bool
read_state(struct pubstore *store, const char *path, struct error *err)
{
	json_t *state = pubstore_load_json(path, err);
	const char *rsync_url, *rrdp_url = NULL;
	json_t *objects, *rrdp = NULL;
	bool ok;

	if (state == NULL)
		return false;
	ok =
	    json_unpack(state, "{ss s?s sI so s?o}", "rsync_url", &rsync_url, "rrdp_url", &rrdp_url,
		"generation", &store->generation, "objects", &objects, "rrdp", &rrdp) == 0 &&
	    json_is_object(objects);
	if (ok) {
		store->rsync_url = xstrdup(rsync_url);
		store->rrdp_url = xstrdup_or_null(rrdp_url);
		json_object_update(store->objects, objects);
		json_object_update(store->lost, json_object_get(state, "lost"));
		store->rrdp = json_incref(rrdp);
	}
	json_decref(state);
	if (!ok)
		return fail(err, REASON_SYSTEM, "%s: damaged", path);
	return true;
}

bool
pubstore_load(struct pubstore *store, const char *folder, struct error *err)
{
	char *path = xasprintf("%s/store.json", folder);
	bool ok;

	*store = (struct pubstore){
		.folder = folder, .objects = must(json_object()), .lost = must(json_object())
	};
	ok = !file_exists(path) || read_state(store, path, err);
	free(path);
	return ok;
}

bool
pubstore_fail_missing(const struct pubstore *store, struct error *err)
{
	return fail(err, REASON_SYSTEM, "%s: damaged: store.json is missing", store->folder);
}

bool
pubstore_save(const struct pubstore *store, struct error *err)
{
	char *path = xasprintf("%s/store.json", store->folder);
	const bool ok = pubstore_save_json(path,
	    json_pack("{ss ss* sI sO* sO sO}", "rsync_url", store->rsync_url, "rrdp_url",
		store->rrdp_url, "generation", store->generation, "rrdp", store->rrdp, "objects",
		store->objects, "lost", store->lost),
	    err);

	free(path);
	return ok;
}

void
pubstore_free(struct pubstore *store)
{
	free(store->rsync_url);
	free(store->rrdp_url);
	json_decref(store->objects);
	json_decref(store->rrdp);
	json_decref(store->lost);
}

bool
pubstore_save_content(const struct pubstore *store, struct span content, struct error *err)
{
	json_t *entry = pubstore_entry(content);
	char *path = pubstore_entry_path(store, entry);
	const bool ok = pubstore_file_matches(path, entry) ||
	    file_write(path, content, 0644, FILE_DURABLE, err);

	free(path);
	json_decref(entry);
	return ok;
}
