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
	const char *hash = json_string_value(json_object_get(entry, "hash"));

	return hash != NULL ? hash : "";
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

static bool
read_state(struct pubstore *store, const char *path, struct error *err)
{
	json_t *state = json_state_load(path, PUBSTORE_VERSION, err);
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

	*store = (struct pubstore){ .folder = folder, .objects = must(json_object()) };
	ok = !file_exists(path) || read_state(store, path, err);
	free(path);
	return ok;
}

bool
pubstore_save(const struct pubstore *store, struct error *err)
{
	char *path = xasprintf("%s/store.json", store->folder);
	const bool ok = json_state_save(path, PUBSTORE_VERSION,
	    json_pack("{ss ss* sI sO* sO}", "rsync_url", store->rsync_url, "rrdp_url",
		store->rrdp_url, "generation", store->generation, "rrdp", store->rrdp, "objects",
		store->objects),
	    0644, err);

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
}

bool
pubstore_save_content(const struct pubstore *store, struct span content, struct error *err)
{
	json_t *entry = pubstore_entry(content);
	char *path = pubstore_entry_path(store, entry);
	const bool ok = file_exists(path) || file_write(path, content, 0644, FILE_DURABLE, err);

	free(path);
	json_decref(entry);
	return ok;
}
