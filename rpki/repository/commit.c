#include "rpki/repository/commit.h"

#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "base/limits.h"
#include "rpki/repository/repair.h"
#include "rpki/repository/writer.h"

/*
 * Old files stay for this long.  RFC 8182 sections 3.5.2.2 and 3.5.3.2 ask for five minutes, but a
 * slow transfer takes longer.
 */
#define RETENTION MAX_LARGE_TRANSFER_TIME

/*
 * Removes each entry of the folder `name` that has been unused for `retention`.  The other unused
 * entries are added to `retired`, with the time at which they were first found unused.
 */
static void
remove_unused(const struct pubstore *store, const char *name, const json_t *used,
    const json_t *old_retired, json_t *retired, time_t now, time_t retention)
{
	char *folder = xasprintf("%s/%s", store->folder, name);
	struct strings names = { 0 };
	struct error ignored;

	folder_list(folder, &names, &ignored);
	for (size_t i = 0; i < names.len; i++) {
		char *path = xasprintf("%s/%s", folder, names.at[i]);
		const char *key = path + strlen(store->folder) + 1;
		time_t since;

		if (!json_to_time(json_object_get(old_retired, key), &since))
			since = now;
		if (json_object_get(used, key) == NULL) {
			if (now - since >= retention)
				folder_remove(path);
			else
				json_object_set_new(retired, key, json_from_time(since));
		}
		free(path);
	}
	strings_free(&names);
	free(folder);
}

/*
 * Unused objects are removed at once, because old rsync trees have their own hard links to them.
 * If retired.json is lost, the retention time only starts again.
 */
static bool
prune(const struct pubstore *store, time_t now, struct error *err)
{
	char *path = xasprintf("%s/retired.json", store->folder);
	json_t *state = json_state_load(path, PUBSTORE_VERSION, err);
	json_t *used = must(json_object()), *retired = must(json_object()), *entry;
	const json_t *old_retired = json_object_get(state, "since");
	const char *name;
	bool ok;

	writer_list_current(store, used);
	json_object_foreach (store->objects, name, entry) {
		char *key = xasprintf("objects/%s", pubstore_entry_hash(entry));

		json_object_set_new(used, key, json_true());
		free(key);
	}
	remove_unused(store, "objects", used, old_retired, retired, now, 0);
	remove_unused(store, "rsync", used, old_retired, retired, now, RETENTION);
	remove_unused(store, "rrdp", used, old_retired, retired, now, RETENTION);
	ok = json_equal(old_retired, retired) ||
	    json_state_save(path, PUBSTORE_VERSION, json_pack("{sO}", "since", retired), 0644, err);
	json_decref(retired);
	json_decref(used);
	json_decref(state);
	free(path);
	return ok;
}

/*
 * The change takes effect when store.json is saved.  If a later step fails, commit_tidy() repeats
 * it.
 */
bool
commit_objects(struct pubstore *store, json_t *objects, time_t now, struct notices notices,
    struct error *err)
{
	json_t *previous = store->objects;
	bool ok;

	store->objects = json_incref(objects);
	store->generation++;
	ok = writer_prepare(store, previous, err) && pubstore_save(store, err);
	store->is_committed = ok;
	json_decref(previous);
	if (ok && !(writer_publish(store, err) && prune(store, now, err)))
		notice(notices, "%s", err->text);
	return ok;
}

static bool
withdraw_lost(struct pubstore *store, json_t *lost, time_t now, struct notices notices,
    struct error *err)
{
	json_t *objects = must(json_copy(store->objects)), *entry;
	const char *name;
	bool ok;

	json_object_foreach (lost, name, entry) {
		json_object_del(objects, name);
		json_object_set(store->lost, name, entry);
	}
	ok = commit_objects(store, objects, now, notices, err);
	json_decref(objects);
	return ok;
}

bool
commit_tidy(struct pubstore *store, time_t now, struct notices notices, struct error *err)
{
	json_t *lost = must(json_object());
	bool ok;

	if (!repair_objects(store, lost, notices, err))
		ok = false;
	else if (json_object_size(lost) > 0)
		ok = withdraw_lost(store, lost, now, notices, err);
	else if (store->generation == 0 || !writer_has_session(store))
		ok = commit_objects(store, store->objects, now, notices, err);
	else
		ok = writer_fill_tree(store, err) && writer_publish(store, err) &&
		    prune(store, now, err);
	json_decref(lost);
	return ok;
}
