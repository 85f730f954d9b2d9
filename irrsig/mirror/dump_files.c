#include "irrsig/mirror/dump_files.h"

#include <stdlib.h>
#include <unistd.h>

#include "base/file.h"
#include "base/limits.h"

static const char *
member(const json_t *record, const char *name)
{
	const char *value = json_string_value(json_object_get(record, name));

	return value != NULL ? value : "";
}

static bool
recall(struct dump_file *file, const json_t *record)
{
	json_t *name = json_from_str(file->name);
	const bool is_same = json_equal(name, json_object_get(record, "location"));

	json_decref(name);
	if (!is_same)
		return false;
	file->validators = validators_of(member(record, "etag"), member(record, "last_modified"));
	snprintf(file->hash.str, sizeof(file->hash.str), "%s", member(record, "sha256"));
	return true;
}

/* Forgets what has been fetched, and takes what the records say of each file. */
static void
recall_all(struct dump_files *files, const json_t *records)
{
	files->are_known = json_array_size(records) == files->list.len;
	for (size_t i = 0; i < files->list.len; i++) {
		struct dump_file *file = &files->list.at[i];

		if (file->fd >= 0)
			close(file->fd);
		*file =
		    (struct dump_file){ .location = file->location, .name = file->name, .fd = -1 };
		if (!recall(file, json_array_get(records, i)))
			files->are_known = false;
	}
}

void
dump_files_start(struct dump_files *files, struct target *target, const json_t *records)
{
	const struct strings *locations = &target->config->dumps;

	*files = (struct dump_files){ .target = target };
	buf_add_str(&files->alias, member(target->state, "alias"));
	target->dump_alias = files->alias.len > 0 ? buf_str(&files->alias) : NULL;
	for (size_t i = 0; i < locations->len; i++) {
		struct dump_file *file = PUSH(&files->list);

		file->location = locations->at[i];
		file->name = url_without_login(file->location);
		file->fd = -1;
	}
	recall_all(files, records);
}

json_t *
dump_files_to_json(const struct dump_files *files)
{
	json_t *records = must(json_array());

	for (size_t i = 0; i < files->list.len; i++) {
		const struct dump_file *file = &files->list.at[i];

		json_array_append_new(records,
		    must(json_pack("{so ss ss ss}", "location", json_from_str(file->name), "etag",
			file->validators.etag, "last_modified", file->validators.last_modified,
			"sha256", file->hash.str)));
	}
	return records;
}

void
dump_files_free(struct dump_files *files)
{
	for (size_t i = 0; i < files->list.len; i++) {
		if (files->list.at[i].fd >= 0)
			close(files->list.at[i].fd);
		free(files->list.at[i].name);
	}
	free(files->list.at);
	buf_free(&files->alias);
	files->target->dump_alias = NULL;
}

static bool
fetch_file(const struct target *target, struct dump_file *file, bool *has_changed,
    struct error *err)
{
	const struct network network = download_network(target);
	struct hash hash;
	const struct download download = {
		.location = file->location,
		.limit = MAX_DUMP_SIZE,
		.validators = &file->validators,
		.hash = &hash,
	};
	const enum transfer result = download_to_file(&network, &download, &file->fd, err);

	if (result == TRANSFER_DONE && strcmp(hash_text(&hash).str, file->hash.str) != 0) {
		file->hash = hash_text(&hash);
		*has_changed = true;
	}
	return result < TRANSFER_FAILED;
}

static bool
has_validators(const struct dump_file *file)
{
	return file->validators.etag[0] != '\0' || file->validators.last_modified[0] != '\0';
}

/* Returns false as soon as an object's `source` is ours, or differs from `alias`. */
static bool
has_only_alias(const struct dump_file *file, const char *ours, struct buf *alias)
{
	struct reader *reader = reader_new(stream_from_fd(file->fd));
	struct object object = { 0 };
	struct paragraph paragraph;
	struct error ignored; /* the load meets the same fault */
	bool is_uniform = true;

	while (is_uniform && reader_next(reader, &paragraph, &ignored) == READ_PARAGRAPH) {
		if (!paragraph.is_object || !object_parse(&object, &paragraph, &ignored) ||
		    object.source.len == 0)
			continue;
		if (alias->len == 0)
			buf_add(alias, buf_span(&object.source));
		is_uniform =
		    !object_may_be_of(&object, ours) && object_may_be_of(&object, buf_str(alias));
	}
	object_free(&object);
	reader_free(reader);
	lseek(file->fd, 0, SEEK_SET);
	return is_uniform;
}

/* An operator may give a source another name than its registry does. */
static void
find_size_and_alias(struct dump_files *files)
{
	struct buf *alias = &files->alias;
	struct target *target = files->target;
	bool has_alias = true;

	alias->len = 0;
	target->dump_size = 0;
	for (size_t i = 0; i < files->list.len; i++) {
		target->dump_size += file_size(files->list.at[i].fd);
		has_alias =
		    has_alias && has_only_alias(&files->list.at[i], target->config->name, alias);
	}
	target->dump_alias = has_alias && alias->len > 0 ? buf_str(alias) : NULL;
	if (target->dump_alias != NULL)
		notice(target->notices, "all objects of the dump have the source %s",
		    target->dump_alias);
}

static bool
fetch_files(struct dump_files *files, enum dump_fetch mode, bool *has_changed, struct error *err)
{
	*has_changed = mode == FETCH_ALL_FILES;
	for (size_t i = 0; mode != FETCH_NO_FILE && !*has_changed && i < files->list.len; i++)
		if ((mode == FETCH_IF_CHANGED || has_validators(&files->list.at[i])) &&
		    !fetch_file(files->target, &files->list.at[i], has_changed, err))
			return false;
	for (size_t i = 0; *has_changed && i < files->list.len; i++) {
		struct dump_file *file = &files->list.at[i];

		if (file->fd >= 0)
			continue;
		file->validators = (struct validators){ 0 };
		if (!fetch_file(files->target, file, has_changed, err))
			return false;
	}
	if (*has_changed)
		find_size_and_alias(files);
	return true;
}

bool
dump_files_fetch(struct dump_files *files, enum dump_fetch mode, bool *has_changed,
    struct error *err)
{
	struct target *target = files->target;
	const json_t *refusal = json_object_get(target->state, "refused");

	if (mode == FETCH_NO_FILE || target->needs_load || refusal == NULL)
		return fetch_files(files, mode, has_changed, err);
	recall_all(files, json_object_get(refusal, "dumps"));
	if (!fetch_files(files, files->are_known ? FETCH_IF_CHANGED : FETCH_ALL_FILES, has_changed,
		err))
		return false;
	if (!*has_changed)
		return fail(err, reason_parse(member(refusal, "reason")), "%s",
		    member(refusal, "error"));
	return true;
}

void
dump_files_note_refusal(const struct dump_files *files, const struct error *refusal)
{
	struct target *target = files->target;
	struct error ignored; /* it costs only another download */
	json_t *state;

	if (target->needs_load ||
	    (refusal->reason != REASON_REFUSED && refusal->reason != REASON_USAGE))
		return;
	state = must(json_deep_copy(target->state));
	json_object_set_new(state, "refused",
	    must(json_pack("{so ss so}", "dumps", dump_files_to_json(files), "reason",
		reason_name(refusal->reason), "error", json_from_str(refusal->text))));
	target->commit(target, state, &ignored);
}

bool
dump_files_load(struct dump_files *files, struct overlay *overlay, struct error *err)
{
	struct target *target = files->target;
	bool ok = target->start_load(target, err);

	for (size_t i = 0; ok && i < files->list.len; i++) {
		struct reader *reader = reader_new(stream_from_fd(files->list.at[i].fd));

		overlay_attach(overlay, reader);
		ok = target->load_file(target, files->list.at[i].name, reader, err);
		reader_free(reader);
	}
	return ok && overlay_load_rest(overlay, target, err);
}
