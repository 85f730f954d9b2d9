#include "irrsig/db/changes.h"

#include <inttypes.h>
#include <string.h>

#include "base/table.h"
#include "base/text.h"
#include "canon/sets.h"
#include "irrsig/core/bulk.h"
#include "sql/store.h"

void
changes_add(struct changes *changes, bool is_deletion, struct span text)
{
	const size_t start = changes->text.len;

	buf_add(&changes->text, text);
	if (!span_ends(text, "\n"))
		buf_add_char(&changes->text, '\n');
	*PUSH(&changes->list) = (struct change){ is_deletion, start, changes->text.len - start };
}

/* It writes the shortest object that has this key, so that the key is read as in any other. */
void
changes_add_deletion(struct changes *changes, struct span class_name, struct span key)
{
	const struct signable *signable = schema_signable(class_name);
	struct buf text = { 0 };
	size_t origin = key.len;

	for (size_t i = 0; signable != NULL && signable->has_origin && i + 2 < key.len; i++)
		if (to_upper(key.ptr[i]) == 'A' && to_upper(key.ptr[i + 1]) == 'S')
			origin = i;
	buf_add(&text, class_name);
	buf_add_str(&text, ": ");
	buf_add(&text, span_head(key, origin));
	if (origin < key.len) {
		buf_add_str(&text, "\norigin: ");
		buf_add(&text, span_skip(key, origin));
	}
	changes_add(changes, true, buf_span(&text));
	buf_free(&text);
}

bool
changes_find_lost_key(const struct object *object, struct buf *text)
{
	struct strings prefixes = { 0 }, origins = { 0 };
	bool is_found;

	if (object->has_key || object->signable == NULL || !object->signable->has_origin)
		return false;
	set_list_items(object->paragraph.text, object->signable->name, &prefixes);
	set_list_items(object->paragraph.text, "origin", &origins);
	is_found = prefixes.len == 1 && origins.len == 1;
	text->len = 0;
	if (is_found)
		buf_printf(text, "%s: %s\norigin: %s\n", object->signable->name, prefixes.at[0],
		    origins.at[0]);
	strings_free(&prefixes);
	strings_free(&origins);
	return is_found;
}

void
changes_free(struct changes *changes)
{
	free(changes->list.at);
	buf_free(&changes->text);
	*changes = (struct changes){ 0 };
}

/* How often one object has changed so far. */
struct changed_object {
	struct table_item item;
	struct uuid id;
	size_t count;
	const struct change *deletion; /* its last, if we must tell of one that finds nothing */
};

/* Each object's first change is in the first round, its second in the second, and so on. */
struct rounds {
	const struct changes *changes;
	struct intake intake;
	int32_t generation;
	struct table objects;
	ARRAY(struct change_round) list;
	uint64_t notes;
};

/* For each change, the output of a batch holds this struct, and then its COPY row if it has one. */
struct change_result {
	struct uuid id;
	size_t row_len;
	const struct change *deletion;
};

static void
add_result(struct change_result result, struct buf *out)
{
	buf_add(out, span_bytes(&result, sizeof(result)));
}

/* Afterwards `object` is another one.  Returns whether there was such a key. */
static bool
delete_lost_key(const struct rounds *rounds, const struct change *deletion,
    struct intake_object *object, struct buf *out)
{
	struct buf key = { 0 };
	bool is_found = changes_find_lost_key(&object->verdict.object, &key);

	if (is_found) {
		intake_read(&rounds->intake, paragraph_of(buf_span(&key)), object);
		is_found = object->verdict.object.has_key;
	}
	if (is_found)
		add_result((struct change_result){ object->row.id, 0, deletion }, out);
	buf_free(&key);
	return is_found;
}

/* An object that is too large to keep takes its earlier version with it, as in an import. */
static void
process_change(void *arg, struct batch *batch, size_t number, struct intake_object *object)
{
	const size_t start = batch->out.len;
	struct rounds *rounds = arg;
	const struct change *change = &rounds->changes->list.at[batch->first + number];
	struct change_result result = { .deletion = change->is_deletion ? change : NULL };

	intake_read(&rounds->intake, batch->paragraphs.at[number], object);
	if (!intake_accepts(&rounds->intake, object))
		return;
	add_result(result, &batch->out);
	if (!change->is_deletion && intake_can_store(object)) {
		intake_inspect(object, &batch->notes);
		intake_add_row(&rounds->intake, object, rounds->generation, batch->first + number,
		    &batch->out);
	}
	result.id = object->row.id;
	result.row_len = batch->out.len - start - sizeof(result);
	if (delete_lost_key(rounds, result.deletion, object, &batch->out))
		result.deletion = NULL;
	memcpy(batch->out.ptr + start, &result, sizeof(result));
}

static void
verify_batch(struct batch *batch, void *arg)
{
	intake_work(&((struct rounds *)arg)->intake, batch, process_change, arg);
}

static struct change_round *
next_round_of(struct rounds *rounds, const struct change_result *result)
{
	const struct uuid *id = &result->id;
	struct changed_object *object = table_find(&rounds->objects, span_bytes(id, sizeof(*id)));

	if (object == NULL) {
		object = xcalloc(1, sizeof(*object));
		object->id = *id;
		table_add(&rounds->objects, &object->item, span_bytes(&object->id, sizeof(*id)));
	}
	if (result->deletion != NULL)
		object->deletion = result->deletion;
	if (object->count++ == rounds->list.len)
		return PUSH(&rounds->list);
	return &rounds->list.at[object->count - 1];
}

static void
note(struct rounds *rounds, const char *text)
{
	if (rounds->notes++ < MAX_SYNC_NOTES)
		notice(rounds->intake.options.notices, "%s", text);
}

/* It shows that the mirror may have drifted from the registry. */
static bool
note_missed_deletion(const struct span *columns, void *arg, struct error *err)
{
	struct rounds *rounds = arg;
	const struct changed_object *missed = table_find(&rounds->objects, columns[0]);
	struct object object = { 0 };
	struct paragraph paragraph;
	struct error message;

	(void)err;
	if (missed == NULL || missed->deletion == NULL)
		return true;
	paragraph = paragraph_of(span_bytes(rounds->changes->text.ptr + missed->deletion->start,
	    missed->deletion->len));
	object_parse(&object, &paragraph, &message);
	error_set(&message, REASON_NONE,
	    "warning: the registry deletes %.*s %.*s, but we have no such object",
	    QUOTE(buf_span(&object.class_name)), QUOTE(buf_span(&object.key)));
	note(rounds, message.text);
	object_free(&object);
	return true;
}

static bool
sort_into_rounds(struct batch *batch, void *arg, struct error *err)
{
	struct span rest = buf_span(&batch->out);

	(void)err;
	for (size_t i = 0; i < batch->notes.len; i++)
		note(arg, batch->notes.at[i]);
	while (rest.len > 0) {
		struct change_result result;
		struct change_round *round;

		memcpy(&result, rest.ptr, sizeof(result));
		rest = span_skip(rest, sizeof(result));
		round = next_round_of(arg, &result);
		if (result.row_len > 0)
			buf_add(&round->rows, span_head(rest, result.row_len));
		else
			array_add_uuid(&round->deleted_ids, &result.id);
		rest = span_skip(rest, result.row_len);
	}
	return true;
}

static bool
verify_all(struct rounds *rounds, size_t jobs, struct error *err)
{
	const struct changes *changes = rounds->changes;
	const struct bulk_plan plan = { jobs, false, NULL, verify_batch, sort_into_rounds, rounds,
		false };
	struct bulk *bulk = bulk_new(&plan);
	bool ok;

	for (size_t i = 0; i < changes->list.len; i++) {
		const struct change *change = &changes->list.at[i];
		const struct paragraph paragraph =
		    paragraph_of(span_bytes(changes->text.ptr + change->start, change->len));

		bulk_add(bulk, &paragraph);
	}
	ok = bulk_drain(bulk, err);
	bulk_free(bulk);
	return ok;
}

static void
rounds_free(struct rounds *rounds)
{
	for (size_t i = 0; i < rounds->objects.len; i++)
		free(rounds->objects.items[i]);
	table_free(&rounds->objects);
	for (size_t i = 0; i < rounds->list.len; i++) {
		buf_free(&rounds->list.at[i].rows);
		buf_free(&rounds->list.at[i].deleted_ids);
	}
	free(rounds->list.at);
	intake_free(&rounds->intake);
}

/* Each change is stored, even if a later one undoes it, so that no alert or event is missed. */
bool
changes_store(const struct changes *changes, const struct intake_options *options,
    int32_t generation, size_t jobs, struct error *err)
{
	struct rounds rounds = { .changes = changes, .generation = generation + 1 };
	bool ok = intake_start(&rounds.intake, options, err) && verify_all(&rounds, jobs, err) &&
	    store_start_changes(options->db, options->source, generation,
		recorder_paths(rounds.intake.recorder), err);

	for (size_t i = 0; ok && i < rounds.list.len; i++) {
		rounds.list.at[i].excuses_stripping = changes->may_be_dummified;
		ok = store_round(options->db, &rounds.list.at[i], note_missed_deletion, &rounds,
		    err);
	}
	ok = ok && intake_queue_incomplete(&rounds.intake, err);
	intake_report(&rounds.intake);
	if (rounds.notes > MAX_SYNC_NOTES)
		notice(options->notices, "%" PRIu64 " more change%s had such faults",
		    rounds.notes - MAX_SYNC_NOTES, plural(rounds.notes - MAX_SYNC_NOTES));
	rounds_free(&rounds);
	return ok;
}
