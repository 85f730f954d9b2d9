#include "irrsig/db/import.h"

#include <inttypes.h>
#include <string.h>

#include "base/table.h"
#include "irrsig/db/class_counts.h"
#include "irrsig/db/stored_objects.h"
#include "sql/roas.h"
#include "sql/store.h"

/* An object is old if it came with the first load, or so many loads ago. */
#define OLD_AGE 10

/* The row that takes the place of one that has already been sent.  It is empty if none is needed.
 */
struct later_row {
	struct table_item item;
	struct uuid id;
	struct buf row;
};

struct import {
	struct replacement replacement;
	struct intake intake;

	/* The workers read `stored`.  Meanwhile only members change that they do not read. */
	struct stored_objects stored;
	struct stored_objects added;
	struct table later_rows;
	struct import_counts counts;
	size_t unwanted_count; /* of stored objects whose class is no longer kept */

	/* The workers only look classes up.  Classes that are new in the dump are not added. */
	struct class_counts classes;
	bool file_has_object; /* a well-formed one, in the file that is being read */
	bool has_object, has_empty_file, has_signature; /* in the whole dump */
	bool force;
};

/* For each object, the output of a batch holds this struct, and then a COPY row. */
struct object_result {
	struct uuid id, digest;
	struct class_count *class_count; /* NULL if the source had no object of its class */
	size_t line;
	enum status status;
	bool is_dropped;  /* too large to keep */
	bool is_unwanted; /* it is of another class or source */
	bool is_signed;
	size_t row_len;
};

static bool
add_stored(const struct span *columns, void *arg, struct error *err)
{
	const struct uuid id = uuid_from_column(columns[0]);
	struct import *import = arg;
	struct stored_object *object = stored_objects_add(&import->stored, &id);
	const int64_t generation = db_integer(columns[4]);
	enum status status;

	(void)err;
	object->is_old = generation == 1 || generation + OLD_AGE < import->replacement.generation;
	object->digest = uuid_from_column(columns[1]);
	if (status_parse(columns[2], &status))
		object->status = (uint8_t)status;
	object->is_unwanted = !intake_keeps_class(&import->intake, columns[3]);
	if (object->is_unwanted)
		import->unwanted_count++;
	else if (object->status != STATUS_MALFORMED)
		object->class_position = class_counts_add_stored(&import->classes, columns[3]);
	return true;
}

struct import *
import_start(const struct intake_options *options, bool force, struct error *err)
{
	struct import *import = xcalloc(1, sizeof(*import));

	import->force = force;
	import->replacement = (struct replacement){ .db = options->db, .source = options->source };
	if (intake_start(&import->intake, options, err) &&
	    store_start(&import->replacement, add_stored, import, err))
		return import;
	import_free(import);
	return NULL;
}

void
import_free(struct import *import)
{
	if (import == NULL)
		return;
	stored_objects_free(&import->stored);
	stored_objects_free(&import->added);
	for (size_t i = 0; i < import->later_rows.len; i++) {
		struct later_row *later = (struct later_row *)import->later_rows.items[i];

		buf_free(&later->row);
		free(later);
	}
	table_free(&import->later_rows);
	class_counts_free(&import->classes);
	intake_free(&import->intake);
	free(import);
}

bool
import_is_first(const struct import *import)
{
	return import->stored.list.len == 0;
}

void
import_wait_for_servers(struct import *import)
{
	import->intake.waits_for_servers = true;
}

int32_t
import_generation(const struct import *import)
{
	return import->replacement.generation;
}

static void
process_object(void *arg, struct batch *batch, size_t number, struct intake_object *object)
{
	const struct paragraph *paragraph = &batch->paragraphs.at[number];
	struct import *import = arg;
	struct buf *out = &batch->out;
	const size_t start = out->len;
	struct verdict *verdict = &object->verdict;
	struct object_result result = { .line = paragraph->line };
	const struct stored_object *stored;

	intake_read(&import->intake, *paragraph, object);
	result.id = object->row.id;
	result.digest = object->row.digest;
	result.class_count =
	    class_counts_find(&import->classes, buf_span(&verdict->object.class_name));
	result.is_dropped = !intake_can_store(object);
	result.is_unwanted = !intake_accepts(&import->intake, object);
	result.is_signed = verdict->object.signature_count > 0;
	stored = stored_objects_find(&import->stored, &result.id);

	buf_add(out, span_bytes(&result, sizeof(result)));
	if (verdict->status == STATUS_MALFORMED && !result.is_unwanted)
		*PUSH(&batch->notes) = xasprintf("malformed%s: %s",
		    result.is_dropped ? ", and left out" : "", verdict->fault.text);
	if (!result.is_unwanted)
		intake_inspect(object, &batch->notes);
	if (stored != NULL && uuid_equal(&stored->digest, &object->row.digest))
		verdict->status = stored->status;
	else if (!result.is_dropped && !result.is_unwanted)
		intake_add_row(&import->intake, object, import->replacement.generation,
		    batch->first + number, out);
	result.status = verdict->status;
	result.row_len = out->len - start - sizeof(result);
	memcpy(out->ptr + start, &result, sizeof(result));
}

void
import_work(struct batch *batch, void *arg)
{
	intake_work(&((struct import *)arg)->intake, batch, process_object, arg);
}

static void
put_off_row(struct import *import, const struct uuid *id, struct span row)
{
	struct later_row *later = table_find(&import->later_rows, span_bytes(id, sizeof(*id)));

	if (later == NULL) {
		later = xcalloc(1, sizeof(*later));
		later->id = *id;
		table_add(&import->later_rows, &later->item, span_bytes(&later->id, sizeof(*id)));
	}
	buf_set(&later->row, row);
}

/* Of two objects with one class and key the last counts, as in IRRd.  Dumps have the older first.
 */
static void
take_row(struct import *import, const struct object_result *result, struct span row,
    struct batch *batch, struct buf *rows)
{
	struct import_counts *counts = &import->counts;
	struct stored_object *stored = stored_objects_find(&import->stored, &result->id);
	struct stored_object *object =
	    stored != NULL ? stored : stored_objects_find(&import->added, &result->id);

	if (object == NULL) {
		object = stored_objects_add(&import->added, &result->id);
		counts->added++;
	}
	if (object->is_seen) {
		*PUSH(&batch->notes) = xasprintf(
		    "duplicate: line %zu: it replaces an earlier object with this class and key",
		    result->line);
		counts->duplicates++;
		batch->tally.statuses[object->seen_status]--;
		if (stored != NULL)
			--*(stored->has_row ? &counts->changed : &counts->unchanged);
		if (stored != NULL ? stored->has_row || row.len > 0
				   : !uuid_equal(&object->digest, &result->digest))
			put_off_row(import, &result->id, row);
	} else {
		buf_add(rows, row);
		batch->tally.total++;
	}
	batch->tally.statuses[result->status]++;
	object->is_seen = true;
	object->has_row = row.len > 0;
	object->seen_status = (uint8_t)result->status;
	if (stored != NULL)
		++*(stored->has_row ? &counts->changed : &counts->unchanged);
	else
		object->digest = result->digest;
}

static bool
store_later_rows(struct import *import, struct error *err)
{
	struct buf ids = { 0 }, rows = { 0 };
	bool ok;

	for (size_t i = 0; i < import->later_rows.len; i++) {
		const struct later_row *later =
		    (const struct later_row *)import->later_rows.items[i];

		array_add_uuid(&ids, &later->id);
		buf_add(&rows, buf_span(&later->row));
	}
	ok = ids.len == 0 ||
	    store_replace_rows(&import->replacement, buf_str(&ids), buf_span(&rows), err);
	buf_free(&ids);
	buf_free(&rows);
	return ok;
}

bool
import_emit(struct batch *batch, void *arg, struct error *err)
{
	struct import *import = arg;
	struct span rest = buf_span(&batch->out);
	struct buf rows = { 0 };
	bool ok;

	buf_room(&rows, rest.len);
	while (rest.len > 0) {
		struct object_result result;

		memcpy(&result, rest.ptr, sizeof(result));
		rest = span_skip(rest, sizeof(result));
		if (result.status != STATUS_MALFORMED)
			import->file_has_object = true;
		if (result.is_unwanted)
			continue;
		import->has_signature = import->has_signature || result.is_signed;
		if (result.status != STATUS_MALFORMED && result.class_count != NULL)
			result.class_count->is_in_dump = true;
		if (result.is_dropped)
			tally_count(&batch->tally, result.status, REASON_NONE);
		else
			take_row(import, &result, span_head(rest, result.row_len), batch, &rows);
		rest = span_skip(rest, result.row_len);
	}
	ok = db_copy_rows(import->replacement.db, buf_span(&rows), err);
	buf_free(&rows);
	return ok;
}

/*
 * A failed download often leaves an empty file or an error page.  But a registry that splits its
 * dump writes only the header for a class without objects.
 */
bool
import_end_file(const char *name, const struct reader *reader, void *arg, struct error *err)
{
	struct import *import = arg;

	if (!import->file_has_object && !reader_has_only_header(reader) && !import->force)
		return fail(err, REASON_USAGE,
		    "%s: has no RPSL object that is well-formed; "
		    "if that is right, leave the file out or give --force",
		    name);
	import->has_object = import->has_object || import->file_has_object;
	import->has_empty_file = import->has_empty_file || !import->file_has_object;
	import->file_has_object = false;
	import->replacement.files++;
	return true;
}

/* A dump that was cut short, or that lacks a file, must not empty the source or a class. */
static bool
check_deletions(const struct import *import, size_t before, struct error *err)
{
	const struct replacement *replacement = &import->replacement;
	const uint64_t deleted = import->counts.deleted - import->unwanted_count;

	if (replacement->files > 0 && !import->has_object)
		return fail(err, REASON_USAGE,
		    "the dump has no RPSL object; if that is right, give --force");
	if (import->intake.odd[ODD_SOURCE].count > replacement->objects &&
	    import->intake.options.only_source != NULL)
		return fail(err, REASON_REFUSED,
		    "the dump has %s objects of other sources; is its URL right?",
		    replacement->objects == 0 ? "only" : "mostly");
	if (deleted > (before - import->unwanted_count) / 2)
		return fail(err, REASON_REFUSED,
		    "this dump would delete %" PRIu64 " of the %zu objects of %s; "
		    "if that is right, give --force",
		    import->counts.deleted, before, replacement->source);
	return class_counts_check(&import->classes, replacement->files < replacement->last_files,
	    import->has_empty_file, replacement->source, err);
}

/* While ROAs are loaded, the only import of their source is the one that removes them. */
static bool
remove_roas(const struct import *import, struct error *err)
{
	const struct import_counts *counts = &import->counts;
	struct db *db = import->replacement.db;
	bool has_roas;

	if (!roas_are_in(db, import->replacement.source, &has_roas, err))
		return false;
	if (has_roas && (!import->force || counts->added + counts->changed + counts->unchanged > 0))
		return fail(err, REASON_REFUSED,
		    "the source " ROA_SOURCE
		    " holds the ROAs from [roa]; use another name, or first "
		    "remove them with \"irrsig db import --source " ROA_SOURCE
		    " --force /dev/null\"");
	return !has_roas || (db_lock_for_writing(db, err) && roas_remove(db, err));
}

bool
import_finish(struct import *import, struct import_counts *counts, struct error *err)
{
	const size_t before = import->stored.list.len;
	struct buf deleted_ids = { 0 };
	bool ok;

	for (size_t i = 0; i < before; i++) {
		const struct stored_object *object = &import->stored.list.at[i];

		if (object->is_seen)
			continue;
		array_add_uuid(&deleted_ids, &object->id);
		import->counts.deleted++;
		if (object->status != STATUS_MALFORMED && !object->is_unwanted)
			class_counts_add_deleted(&import->classes, object->class_position,
			    object->is_old);
	}
	*counts = import->counts;
	import->replacement.objects = counts->added + counts->changed + counts->unchanged;

	/* A stranger can write "Dummified" into one object, but cannot remove all signatures. */
	import->replacement.excuses_stripping =
	    import->intake.odd[ODD_DUMMIFIED].count > 0 && !import->has_signature;
	intake_report(&import->intake);
	counts->has_incomplete = import->intake.incomplete_ids.len > 0;
	stored_objects_free(&import->stored);
	stored_objects_free(&import->added);
	ok = db_copy_end(import->replacement.db, err) && remove_roas(import, err) &&
	    (import->force || check_deletions(import, before, err)) &&
	    store_later_rows(import, err) &&
	    store_finish(&import->replacement, recorder_paths(import->intake.recorder),
		buf_str(&deleted_ids), err) &&
	    intake_queue_incomplete(&import->intake, err);
	memcpy(counts->held_back, import->replacement.held_back, sizeof(counts->held_back));
	buf_free(&deleted_ids);
	return ok;
}
