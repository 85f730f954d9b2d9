#include "rpki/repository/commit.h"

#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "base/limits.h"
#include "rpki/repository/writer.h"

/* RFC 8182 sections 3.5.2.2 and 3.5.3.2 ask for five minutes.  A slow transfer takes longer. */
#define RETENTION MAX_LARGE_TRANSFER_TIME

/*
 * Removes what has been out of use for `patience`, and notes in `waiting` since
 * when the rest is.
 */
static void
sweep(const struct store *store, const char *name, const json_t *used, const json_t *waited,
    json_t *waiting, time_t now, time_t patience)
{
	char *folder = xasprintf("%s/%s", store->folder, name);
	struct strings names = { 0 };
	struct error ignored;

	folder_list(folder, &names, &ignored);
	for (size_t i = 0; i < names.len; i++) {
		char *path = xasprintf("%s/%s", folder, names.at[i]);
		const char *key = path + strlen(store->folder) + 1;
		time_t since;

		if (!json_to_time(json_object_get(waited, key), &since))
			since = now;
		if (json_object_get(used, key) == NULL) {
			if (now - since >= patience)
				folder_remove(path);
			else
				json_object_set_new(waiting, key, json_from_time(since));
		}
		free(path);
	}
	strings_free(&names);
	free(folder);
}

/*
 * Old trees have links of their own to the objects.  Losing retired.json only
 * makes us wait anew.
 */
static bool
prune(const struct store *store, time_t now, struct error *err)
{
	char *path = xasprintf("%s/retired.json", store->folder);
	json_t *before = json_state_load(path, STORE_VERSION, err);
	json_t *used = must(json_object()), *waiting = must(json_object()), *entry;
	const json_t *waited = json_object_get(before, "since");
	const char *name;
	bool ok;

	writer_list_current(store, used);
	json_object_foreach (store->objects, name, entry) {
		char *key = xasprintf("objects/%s", store_entry_hash(entry));

		json_object_set_new(used, key, json_true());
		free(key);
	}
	sweep(store, "objects", used, waited, waiting, now, 0);
	sweep(store, "rsync", used, waited, waiting, now, RETENTION);
	sweep(store, "rrdp", used, waited, waiting, now, RETENTION);
	ok = json_equal(waited, waiting) ||
	    json_state_save(path, STORE_VERSION, json_pack("{sO}", "since", waiting), 0644, err);
	json_decref(waiting);
	json_decref(used);
	json_decref(before);
	free(path);
	return ok;
}

/* Saving the state is the one step that counts.  store_tidy() can make up for those after it. */
bool
store_commit(struct store *store, json_t *objects, time_t now, struct notices notices,
    struct error *err)
{
	json_t *previous = store->objects;
	bool ok;

	store->objects = json_incref(objects);
	store->generation++;
	ok = writer_prepare(store, previous, err) && store_save(store, err);
	json_decref(previous);
	if (ok && !(writer_announce(store, err) && prune(store, now, err)))
		notice(notices, "%s", err->text);
	return ok;
}

bool
store_tidy(struct store *store, time_t now, struct notices notices, struct error *err)
{
	if (store->generation == 0 || !writer_has_session(store))
		return store_commit(store, store->objects, now, notices, err);
	return writer_fill_tree(store, err) && writer_announce(store, err) &&
	    prune(store, now, err);
}
