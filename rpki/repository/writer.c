#include "rpki/repository/writer.h"

#include <fcntl.h>
#include <openssl/rand.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "base/limits.h"
#include "rpki/object/der.h"
#include "rpki/protocol/xml.h"

#define NAMESPACE "http://www.ripe.net/rpki/rrdp"

static char *
tree_path(const struct pubstore *store)
{
	return xasprintf("%s/rsync/%lld", store->folder, store->generation);
}

/* Makes a hard link.  If that fails, as it does when a file has too many links, makes a copy. */
static bool
link_or_copy(const char *from, const char *to, const json_t *entry, struct error *err)
{
	struct buf content = { 0 };
	struct stat info;
	bool ok;

	if (pubstore_file_matches(to, entry))
		return true;
	folder_remove(to);
	if (link(from, to) == 0)
		return true;
	ok = pubstore_read(from, entry, &content, err) &&
	    file_write(to, buf_span(&content), 0644, FILE_DURABLE, err);
	if (ok && stat(from, &info) == 0)
		utimensat(AT_FDCWD, to, (struct timespec[]){ info.st_atim, info.st_mtim }, 0);
	buf_free(&content);
	return ok;
}

bool
writer_fill_tree(const struct pubstore *store, struct error *err)
{
	char *tree = tree_path(store);
	bool ok = folder_make(tree, 0755, err);
	const char *name;
	json_t *entry;

	json_object_foreach (store->objects, name, entry) {
		char *from = pubstore_entry_path(store, entry),
		     *to = xasprintf("%s/%s", tree, name);
		char *folder = span_dup(span_bytes(to, (size_t)(strrchr(to, '/') - to)));

		ok = ok && folder_make(folder, 0755, err) && link_or_copy(from, to, entry, err);
		free(folder);
		free(to);
		free(from);
	}
	free(tree);
	return ok;
}

/* Makes the file's modification time at least one whole second later than `before`. */
static void
ensure_mtime_after(const char *path, time_t before)
{
	struct stat info;

	if (stat(path, &info) == 0 && info.st_mtime <= before)
		utimensat(AT_FDCWD, path, (struct timespec[]){ info.st_atim, { before + 1, 0 } },
		    0);
}

/*
 * rsync skips a file whose size and modification time in seconds are unchanged, so a replacement
 * must have a later time.
 */
static void
advance_replaced_mtimes(const struct pubstore *store, const json_t *previous)
{
	const char *name;
	json_t *entry;

	json_object_foreach (store->objects, name, entry) {
		const json_t *replaced = json_object_get(previous, name);
		struct stat before;
		char *old, *new;

		if (replaced == NULL || json_equal(replaced, entry))
			continue;
		old = pubstore_entry_path(store, replaced);
		new = pubstore_entry_path(store, entry);
		if (stat(old, &before) == 0)
			ensure_mtime_after(new, before.st_mtime);
		free(new);
		free(old);
	}
}

static json_int_t
serial_of(const json_t *object)
{
	return json_integer_value(json_object_get(object, "serial"));
}

static void
set_serial(xmlTextWriter *writer, const json_t *object)
{
	char text[24];

	snprintf(text, sizeof(text), "%lld", serial_of(object));
	xml_set(writer, "serial", text);
}

static void
set_uri(xmlTextWriter *writer, const char *base, const char *name)
{
	char *uri = xasprintf("%s%s", base, name);

	xml_set(writer, "uri", uri);
	free(uri);
}

static xmlTextWriter *
start_document(const struct pubstore *store, const char *root, struct buf *out)
{
	xmlTextWriter *writer = xml_start(out, root, NAMESPACE);

	xml_set(writer, "version", "1");
	xml_set(writer, "session_id", json_get_text(store->rrdp, "session", ""));
	set_serial(writer, store->rrdp);
	return writer;
}

/* Prints a delta, or a snapshot if `previous` is NULL. */
static bool
print_changes(const struct pubstore *store, json_t *previous, xmlTextWriter *writer,
    struct error *err)
{
	struct buf content = { 0 };
	const char *name;
	json_t *entry;
	bool ok = true;

	/* Withdrawals come first, because a new file may take the name of an old folder. */
	json_object_foreach (previous, name, entry) {
		if (json_object_get(store->objects, name) != NULL)
			continue;
		xml_open(writer, "withdraw");
		set_uri(writer, store->rsync_url, name);
		xml_set(writer, "hash", pubstore_entry_hash(entry));
		xml_close(writer);
	}
	json_object_foreach (store->objects, name, entry) {
		const json_t *replaced = json_object_get(previous, name);
		char *path;

		if (!ok || json_equal(replaced, entry))
			continue;
		path = pubstore_entry_path(store, entry);
		ok = pubstore_read(path, entry, &content, err);
		free(path);
		xml_open(writer, "publish");
		set_uri(writer, store->rsync_url, name);
		xml_set(writer, "hash", replaced != NULL ? pubstore_entry_hash(replaced) : NULL);
		xml_put_base64(writer, buf_span(&content));
		xml_close(writer);
	}
	buf_free(&content);
	return ok;
}

/* No copy keeps a file's ctime, so a different one shows that the store has been restored. */
static json_int_t
ctime_of(const char *path)
{
	struct stat info;

	return stat(path, &info) == 0
	    ? info.st_ctim.tv_sec * 1000000LL + info.st_ctim.tv_nsec / 1000
	    : 0;
}

/*
 * The file name includes the hash, so that one URL never has two contents, even if a failed commit
 * has left a file with the same serial.
 */
static bool
write_changes(const struct pubstore *store, const char *root, json_t *previous, json_t **file,
    struct error *err)
{
	struct buf text = { 0 };
	xmlTextWriter *writer = start_document(store, root, &text);
	bool ok = print_changes(store, previous, writer, err);
	char *name, *path;

	xml_finish(writer);
	*file = pubstore_entry(buf_span(&text));
	name = xasprintf("%s-%lld-%s-%.16s.xml", json_get_text(store->rrdp, "session", ""),
	    serial_of(store->rrdp), root, pubstore_entry_hash(*file));
	path = xasprintf("%s/rrdp/%s", store->folder, name);
	json_object_set_new(*file, "serial", json_integer(serial_of(store->rrdp)));
	json_object_set_new(*file, "name", json_string(name));
	ok = ok && file_write(path, buf_span(&text), 0644, FILE_DURABLE, err);
	json_object_set_new(*file, "ctime", json_integer(ctime_of(path)));
	free(path);
	free(name);
	buf_free(&text);
	return ok;
}

/* Section 3.3.1 */
static bool
start_session(struct pubstore *store, struct error *err)
{
	struct buf uuid = { 0 };
	uint8_t bytes[16];

	if (RAND_bytes(bytes, sizeof(bytes)) != 1)
		return openssl_fail(err, "cannot start an RRDP session");
	bytes[6] = (bytes[6] & 0x0f) | 0x40;
	bytes[8] = (bytes[8] & 0x3f) | 0x80;
	for (size_t i = 0; i < sizeof(bytes); i++)
		buf_printf(&uuid, "%s%02x", i == 4 || i == 6 || i == 8 || i == 10 ? "-" : "",
		    bytes[i]);
	json_decref(store->rrdp);
	store->rrdp =
	    must(json_pack("{ss si s[]}", "session", buf_str(&uuid), "serial", 1, "deltas"));
	store->session_use = SESSION_OPEN;
	buf_free(&uuid);
	return true;
}

/* Section 3.3.2.  The newest delta comes first. */
static void
drop_old_deltas(json_t *deltas, size_t snapshot_size)
{
	size_t kept = 0, size = 0;

	for (; kept < json_array_size(deltas) && kept < MAX_DELTAS; kept++) {
		size += pubstore_entry_size(json_array_get(deltas, kept));
		if (size > snapshot_size)
			break;
	}
	while (json_array_size(deltas) > kept)
		json_array_remove(deltas, kept);
}

/* Section 3.3.2 */
static bool
write_rrdp(struct pubstore *store, json_t *previous, struct error *err)
{
	const bool has_changes = !json_equal(previous, store->objects);
	json_t *file;
	bool ok;

	if (!writer_has_session(store) || (has_changes && store->session_use != SESSION_OPEN)) {
		ok = start_session(store, err);
	} else if (!has_changes) {
		return true;
	} else {
		json_object_set_new(store->rrdp, "serial",
		    json_integer(serial_of(store->rrdp) + 1));
		ok = write_changes(store, "delta", previous, &file, err);
		json_array_insert_new(json_object_get(store->rrdp, "deltas"), 0, file);
	}
	if (!ok)
		return false;
	ok = write_changes(store, "snapshot", NULL, &file, err);
	drop_old_deltas(json_object_get(store->rrdp, "deltas"), pubstore_entry_size(file));
	json_object_set_new(store->rrdp, "snapshot", file);
	return ok;
}

bool
writer_prepare(struct pubstore *store, json_t *previous_objects, struct error *err)
{
	char *tree = tree_path(store);

	folder_remove(tree);
	free(tree);
	advance_replaced_mtimes(store, previous_objects);
	if (!writer_fill_tree(store, err))
		return false;
	if (store->rrdp_url == NULL)
		return true;
	return write_rrdp(store, previous_objects, err);
}

/* Index 0 is the snapshot, and the deltas follow.  Returns NULL after the last. */
static const json_t *
listed_file(const struct pubstore *store, size_t index)
{
	if (index == 0)
		return json_object_get(store->rrdp, "snapshot");
	return json_array_get(json_object_get(store->rrdp, "deltas"), index - 1);
}

bool
writer_has_session(const struct pubstore *store)
{
	bool ok = listed_file(store, 0) != NULL && store->session_use != SESSION_ROLLED_BACK;
	const json_t *file;

	for (size_t i = 0; ok && (file = listed_file(store, i)) != NULL; i++) {
		char *path =
		    xasprintf("%s/rrdp/%s", store->folder, json_get_text(file, "name", ""));
		const json_t *written = json_object_get(file, "ctime");

		ok = pubstore_file_matches(path, file) &&
		    (written == NULL || json_integer_value(written) == ctime_of(path));
		free(path);
	}
	return ok || store->rrdp_url == NULL;
}

/*
 * Section 3.5.1.  An unchanged notification is not written again, so that If-Modified-Since works.
 */
static bool
write_notification(const struct pubstore *store, struct error *err)
{
	char *path = xasprintf("%s/rrdp/notification.xml", store->folder);
	struct buf text = { 0 }, old = { 0 };
	xmlTextWriter *writer = start_document(store, "notification", &text);
	struct stat before;
	const bool existed = stat(path, &before) == 0;
	const json_t *file;
	bool ok = true;

	for (size_t i = 0; (file = listed_file(store, i)) != NULL; i++) {
		xml_open(writer, i == 0 ? "snapshot" : "delta");
		if (i > 0)
			set_serial(writer, file);
		set_uri(writer, store->rrdp_url, json_get_text(file, "name", ""));
		xml_set(writer, "hash", pubstore_entry_hash(file));
		xml_close(writer);
	}
	xml_finish(writer);
	if (!file_read(path, text.len, &old, err) || !span_equal(buf_span(&old), buf_span(&text))) {
		ok = file_write(path, buf_span(&text), 0644, FILE_DURABLE, err);
		/*
		 * If-Modified-Since counts in seconds, and would hide a second change in the same
		 * second.
		 */
		if (ok && existed)
			ensure_mtime_after(path, before.st_mtime);
	}
	buf_free(&old);
	buf_free(&text);
	free(path);
	return ok;
}

static bool
switch_tree(const struct pubstore *store, struct error *err)
{
	char *current = xasprintf("%s/rsync/current", store->folder),
	     *next = xasprintf("%s/rsync/.next", store->folder);
	char *target = xasprintf("%lld", store->generation);
	bool ok = true;

	unlink(next);
	if (symlink(target, next) != 0 || rename(next, current) != 0)
		ok = fail_errno(err, "cannot switch %s", current);
	free(target);
	free(next);
	free(current);
	return ok;
}

bool
writer_publish(const struct pubstore *store, struct error *err)
{
	if (!switch_tree(store, err))
		return false;
	if (store->rrdp_url == NULL)
		return true;
	return write_notification(store, err);
}

static void
add_path(json_t *paths, char *path)
{
	json_object_set_new(paths, path, json_true());
	free(path);
}

void
writer_list_current(const struct pubstore *store, json_t *paths)
{
	const json_t *file;

	add_path(paths, xstrdup("rsync/current"));
	add_path(paths, xasprintf("rsync/%lld", store->generation));
	add_path(paths, xstrdup("rrdp/notification.xml"));
	for (size_t i = 0; (file = listed_file(store, i)) != NULL; i++)
		add_path(paths, xasprintf("rrdp/%s", json_get_text(file, "name", "")));
}
