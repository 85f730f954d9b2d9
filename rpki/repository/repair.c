#include "rpki/repository/repair.h"

#include <errno.h>
#include <libxml/xmlreader.h>
#include <stdlib.h>

#include "base/encoding.h"
#include "base/file.h"

/* A lack of descriptors or memory says nothing about the file, so it must withdraw no object. */
static bool
find_damaged(const struct pubstore *store, json_t *damaged, struct error *err)
{
	struct buf content = { 0 };
	const char *name;
	json_t *entry;
	bool ok = true;

	json_object_foreach (store->objects, name, entry) {
		char *path = pubstore_entry_path(store, entry);

		errno = 0;
		if (ok && !pubstore_read(path, entry, &content, err)) {
			ok = errno != EMFILE && errno != ENFILE && errno != ENOMEM;
			json_object_set(damaged, name, entry);
		}
		free(path);
	}
	buf_free(&content);
	return ok;
}

/* A tree has a copy of its own if it is no hard link, or if only the name in objects/ is lost. */
static bool
restore_from_trees(const struct pubstore *store, json_t *damaged, struct error *err)
{
	char *folder = xasprintf("%s/rsync", store->folder);
	struct strings trees = { 0 };
	struct buf content = { 0 };
	struct error ignored;
	const char *name;
	json_t *entry;
	bool ok = true;

	folder_list(folder, &trees, &ignored);
	json_object_foreach (damaged, name, entry) {
		bool is_found = false;

		for (size_t i = 0; ok && !is_found && i < trees.len; i++) {
			char *path = xasprintf("%s/%s/%s", folder, trees.at[i], name);

			is_found = pubstore_read(path, entry, &content, &ignored);
			free(path);
		}
		if (is_found)
			ok = pubstore_save_content(store, buf_span(&content), err);
	}
	buf_free(&content);
	strings_free(&trees);
	free(folder);
	return ok;
}

/* The file may be damaged too.  Only content with a hash in `wanted` is taken from it. */
static bool
restore_from_rrdp_file(const struct pubstore *store, const char *path, json_t *wanted,
    struct error *err)
{
	xmlTextReader *reader = xmlReaderForFile(path, NULL,
	    XML_PARSE_NONET | XML_PARSE_HUGE | XML_PARSE_NOERROR | XML_PARSE_NOWARNING);
	struct buf content = { 0 };
	bool ok = true;

	while (ok && reader != NULL && xmlTextReaderRead(reader) == 1) {
		struct hash hash;

		content.len = 0;
		if (xmlTextReaderNodeType(reader) != XML_READER_TYPE_TEXT ||
		    !base64_decode(span_of((const char *)xmlTextReaderConstValue(reader)),
			&content))
			continue;
		hash = hash_of(buf_span(&content));
		if (json_object_del(wanted, hash_text(&hash).str) == 0)
			ok = pubstore_save_content(store, buf_span(&content), err);
	}
	xmlFreeTextReader(reader);
	buf_free(&content);
	return ok;
}

static bool
restore_from_rrdp(const struct pubstore *store, json_t *damaged, struct error *err)
{
	char *folder = xasprintf("%s/rrdp", store->folder);
	json_t *wanted = must(json_object()), *entry;
	struct strings files = { 0 };
	struct error ignored;
	const char *name;
	bool ok = true;

	json_object_foreach (damaged, name, entry) {
		if (!pubstore_has_content(store, entry))
			json_object_set_new(wanted, pubstore_entry_hash(entry), json_true());
	}
	folder_list(folder, &files, &ignored);
	for (size_t i = 0; ok && json_object_size(wanted) > 0 && i < files.len; i++) {
		char *path = xasprintf("%s/%s", folder, files.at[i]);

		ok = restore_from_rrdp_file(store, path, wanted, err);
		free(path);
	}
	strings_free(&files);
	json_decref(wanted);
	free(folder);
	return ok;
}

bool
repair_objects(const struct pubstore *store, json_t *lost, struct notices notices,
    struct error *err)
{
	json_t *damaged = must(json_object()), *entry;
	bool ok = find_damaged(store, damaged, err);
	const char *name;

	if (ok && json_object_size(damaged) > 0)
		ok = restore_from_trees(store, damaged, err) &&
		    restore_from_rrdp(store, damaged, err);
	json_object_foreach (damaged, name, entry) {
		if (!ok)
			break;
		if (pubstore_has_content(store, entry)) {
			notice(notices, "%s%s was damaged, and is restored from another copy",
			    store->rsync_url, name);
		} else {
			notice(notices,
			    "%s%s is damaged, and is withdrawn until its publisher sends it again",
			    store->rsync_url, name);
			json_object_set(lost, name, entry);
		}
	}
	json_decref(damaged);
	return ok;
}
