#include "irrsig/mirror/nrtm3_overlay.h"

#include <stdlib.h>

#include "irrsig/db/changes.h"
#include "irrsig/db/record.h"

struct last_change {
	struct table_item item;
	struct uuid name;
	struct buf text; /* empty for a deletion */
	bool is_in_dump;
};

/* Objects are the same here if they are the same to the database. */
static struct last_change *
find(struct overlay *overlay, const struct paragraph *paragraph, struct uuid *name)
{
	struct error ignored;

	object_parse(&overlay->scratch, paragraph, &ignored);
	*name = record_name(SPAN(""), &overlay->scratch);
	return table_find(&overlay->changes, span_bytes(name->bytes, sizeof(name->bytes)));
}

static bool
is_ours(const struct target *target, const struct object *object)
{
	return object_may_be_of(object, target->config->name) ||
	    (target->dump_alias != NULL && object_may_be_of(object, target->dump_alias));
}

static bool
note_change(struct overlay *overlay, const struct nrtm3_operation *operation, struct error *err)
{
	const struct paragraph paragraph = paragraph_of(operation->text);
	struct uuid name;
	struct last_change *change = find(overlay, &paragraph, &name);
	const struct object *object = &overlay->scratch;

	if (!is_ours(overlay->target, object)) {
		if (overlay->foreign_count++ < MAX_SYNC_NOTES)
			notice(overlay->target->notices,
			    "warning: left out a change of another source, to %.*s %.*s of %.*s",
			    QUOTE(buf_span(&object->class_name)), QUOTE(buf_span(&object->key)),
			    QUOTE(buf_span(&object->source)));
		return true;
	}
	if (overlay->size > MAX_NRTM3_OVERLAY_SIZE)
		return fail(err, REASON_FETCH_FAILED,
		    "the changes since the dump are larger than %zu bytes", MAX_NRTM3_OVERLAY_SIZE);
	if (change == NULL) {
		change = xcalloc(1, sizeof(*change));
		change->name = name;
		table_add(&overlay->changes, &change->item,
		    span_bytes(change->name.bytes, sizeof(change->name.bytes)));
		overlay->size += sizeof(*change);
	}
	overlay->size -= change->text.cap;
	buf_free(&change->text);
	if (!operation->is_deletion)
		buf_add(&change->text, operation->text);
	overlay->size += change->text.cap;
	return true;
}

bool
overlay_add(const struct nrtm3_operation *operation, void *arg, struct error *err)
{
	struct overlay *overlay = arg;
	struct buf key = { 0 };
	bool ok = note_change(overlay, operation, err);

	if (ok && is_ours(overlay->target, &overlay->scratch) &&
	    changes_find_lost_key(&overlay->scratch, &key) &&
	    !span_equal(buf_span(&key), operation->text))
		ok = note_change(overlay,
		    &(struct nrtm3_operation){ operation->serial, true, buf_span(&key) }, err);
	buf_free(&key);
	return ok;
}

static void
apply(struct paragraph *paragraph, void *arg)
{
	const size_t line = paragraph->line;
	struct uuid name;
	struct last_change *change = find(arg, paragraph, &name);

	if (change == NULL)
		return;
	change->is_in_dump = true;
	if (change->text.len > 0)
		*paragraph = paragraph_of(buf_span(&change->text));
	else
		paragraph->is_object = false;
	paragraph->line = line;
}

void
overlay_attach(struct overlay *overlay, struct reader *reader)
{
	if (overlay->changes.len > 0)
		reader_set_editor(reader, apply, overlay);
}

bool
overlay_load_rest(const struct overlay *overlay, struct target *target, struct error *err)
{
	for (size_t i = 0; i < overlay->changes.len; i++) {
		const struct last_change *change = (struct last_change *)overlay->changes.items[i];

		if (!change->is_in_dump && change->text.len > 0 &&
		    !target->load_object(target, buf_span(&change->text), err))
			return false;
	}
	return true;
}

void
overlay_free(struct overlay *overlay)
{
	for (size_t i = 0; i < overlay->changes.len; i++) {
		struct last_change *change = (struct last_change *)overlay->changes.items[i];

		buf_free(&change->text);
		free(change);
	}
	table_free(&overlay->changes);
	object_free(&overlay->scratch);
}
