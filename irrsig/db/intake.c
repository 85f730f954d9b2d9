#include "irrsig/db/intake.h"

#include <inttypes.h>
#include <poll.h>

#include "base/text.h"
#include "canon/secret.h"
#include "canon/sets.h"
#include "irrsig/db/evidence.h"
#include "sql/indexes.h"
#include "sql/queue.h"

bool
intake_start(struct intake *intake, const struct intake_options *options, struct error *err)
{
	time_t run_start;

	intake->options = *options;
	pthread_mutex_init(&intake->lock, NULL);
	if ((!options->is_first_sync && !indexes_require(options->db, err)) ||
	    !evidence_start_run(options->db, options->trust, &run_start, err))
		return false;
	intake->recorder = recorder_new(options->coverage, run_start);
	return evidence_load_manifests(options->db, &intake->known_manifests, err);
}

void
intake_free(struct intake *intake)
{
	if (intake->recorder != NULL)
		recorder_free(intake->recorder);
	buf_free(&intake->known_manifests);
	buf_free(&intake->incomplete_ids);
	for (size_t i = 0; i < ODDITY_COUNT; i++)
		buf_free(&intake->odd[i].example);
	pthread_mutex_destroy(&intake->lock);
}

bool
intake_keeps_class(const struct intake *intake, struct span class_name)
{
	const struct strings *classes = intake->options.classes;

	if (classes == NULL || classes->len == 0)
		return true;
	for (size_t i = 0; i < classes->len; i++)
		if (span_is(class_name, classes->at[i]))
			return true;
	return false;
}

/* Afterwards the paragraph and the verdict may point into `redacted`. */
static void
remove_credentials(struct paragraph *paragraph, struct verdict *verdict, struct buf *redacted)
{
	const bool is_malformed = verdict->status == STATUS_MALFORMED;
	struct error original;

	if (!is_malformed && verdict->object.credential_line == 0)
		return;
	original = verdict->fault;
	redacted->len = 0;

	/* The marker is no attribute, so the text stays malformed. */
	if (is_malformed)
		secret_remove(paragraph->text, CREDENTIALS, "(a credential was removed)\n",
		    redacted);
	else
		secret_remove_credentials(paragraph->text, redacted);
	paragraph->text = buf_span(redacted);
	verify_text(paragraph, verdict);
	if (is_malformed)
		verdict->fault = original;
}

/* Stored lines end in LF.  An LF that has strayed among the CRs must keep the text malformed. */
static void
convert_line_ends(struct paragraph *paragraph, struct buf *converted)
{
	const struct span text = paragraph->text;

	converted->len = 0;
	for (size_t i = 0; i < text.len; i++)
		if (text.ptr[i] == '\n')
			buf_add_str(converted, "\n(a stray line feed)\n");
		else
			buf_add_char(converted, (char)(text.ptr[i] == '\r' ? '\n' : text.ptr[i]));
	paragraph->text = buf_span(converted);
	paragraph->newline = '\n';
}

/* The stored set then shows that its members are missing, so that no answer is short. */
static void
keep_only_name(struct intake_object *object)
{
	const struct object *set = &object->verdict.object;

	object->scratch.len = 0;
	buf_printf(&object->scratch, "%.*s: %.*s\n" TOO_LARGE_MARK,
	    QUOTE(buf_span(&set->class_name)), QUOTE(buf_span(&set->key)));
	buf_set(&object->redacted, buf_span(&object->scratch));
	object->row.text = buf_span(&object->redacted);
}

void
intake_read(const struct intake *intake, struct paragraph paragraph, struct intake_object *object)
{
	struct object_row *row = &object->row;

	if (paragraph.newline == '\r')
		convert_line_ends(&paragraph, &object->converted);
	verify_text(&paragraph, &object->verdict);
	remove_credentials(&paragraph, &object->verdict, &object->redacted);
	*row = (struct object_row){
		.source = span_of(intake->options.source),
		.text = paragraph.text,
	};
	row->id = row->name = record_name(row->source, &object->verdict.object);
	if (paragraph.too_large && intake_can_store(object))
		keep_only_name(object);
	row->digest = uuid_of(row->text);
}

bool
intake_can_store(const struct intake_object *object)
{
	const struct object *parsed = &object->verdict.object;

	return !parsed->paragraph.too_large || schema_has_members(buf_span(&parsed->class_name));
}

static void
count_oddity(struct intake_object *object, enum oddity oddity)
{
	const struct object *parsed = &object->verdict.object;
	struct odd_objects *odd = &object->odd[oddity];

	if (odd->count++ > 0)
		return;
	odd->example.len = 0;
	buf_printf(&odd->example, "%.*s %.*s", QUOTE(buf_span(&parsed->class_name)),
	    QUOTE(buf_span(&parsed->key)));
	if (oddity == ODD_SOURCE)
		buf_printf(&odd->example, " of %.*s", QUOTE(buf_span(&parsed->source)));
}

bool
intake_accepts(const struct intake *intake, struct intake_object *object)
{
	const struct object *parsed = &object->verdict.object;
	const char *only = intake->options.only_source;

	if (!intake_keeps_class(intake, buf_span(&parsed->class_name)))
		return false;
	if (object_may_be_of(parsed, intake->options.source) ||
	    (only != NULL && object_may_be_of(parsed, only)))
		return true;
	count_oddity(object, ODD_SOURCE);
	return only == NULL;
}

/* RIPE-NCC/whois does this in DummifierNrtmV4.java. */
static bool
is_dummified(struct intake_object *object)
{
	const struct object *parsed = &object->verdict.object;
	const struct attribute *remark = object_find(parsed, "remarks");

	if (remark == NULL || memmem(remark->lines.ptr, remark->lines.len, "Dumm", 4) == NULL)
		return false;
	object->scratch.len = 0;
	object_raw_value(parsed, remark, &object->scratch);
	return span_is(buf_span(&object->scratch), "Dummified");
}

void
intake_inspect(struct intake_object *object, struct strings *notes)
{
	const struct object *parsed = &object->verdict.object;
	const struct span class_name = buf_span(&parsed->class_name);
	struct strings unreadable = { 0 };

	if (is_dummified(object))
		count_oddity(object, ODD_DUMMIFIED);
	if (!schema_has_members(class_name) || parsed->paragraph.too_large)
		return;
	set_list_unreadable(object->row.text, span_is(class_name, "route-set"), &unreadable);
	if (unreadable.len > 0)
		*PUSH(notes) = xasprintf(
		    "%.*s %.*s: the filters leave out %zu member%s that cannot be read, such as \"%.*s\"",
		    QUOTE(class_name), QUOTE(buf_span(&parsed->key)), unreadable.len,
		    plural(unreadable.len), QUOTE(secret_cut(span_of(unreadable.at[0]))));
	strings_free(&unreadable);
}

void
intake_report(const struct intake *intake)
{
	const struct odd_objects *foreign = &intake->odd[ODD_SOURCE],
				 *dummified = &intake->odd[ODD_DUMMIFIED];

	if (foreign->count > 0)
		notice(intake->options.notices,
		    "warning: %s %" PRIu64 " object%s of another source, such as %.*s",
		    intake->options.only_source != NULL ? "left out" : "kept", foreign->count,
		    plural(foreign->count), (int)foreign->example.len, foreign->example.ptr);
	if (dummified->count > 0)
		notice(intake->options.notices,
		    "warning: the remarks of %" PRIu64 " object%s, such as %.*s, are replaced with "
		    "\"Dummified\", so any signatures in them are lost; the RIPE Database does this in "
		    "NRTM 4, but not in its dumps and NRTM 3",
		    dummified->count, plural(dummified->count), (int)dummified->example.len,
		    dummified->example.ptr);
}

/*
 * Stored messages count lines from the start of the object, because an unchanged object can be at
 * another place in the next dump.
 */
void
intake_add_row(struct intake *intake, struct intake_object *object, int32_t generation,
    uint64_t position, struct buf *out)
{
	const struct intake_options *options = &intake->options;
	const struct paragraph from_line_one = paragraph_of(object->row.text);
	struct verdict *verdict = &object->verdict;
	struct question question = { 0 };

	verdict->query.question = intake->waits_for_servers ? NULL : &question;
	object->row.generation = generation;
	object->row.position = (int64_t)position;
	object->row.checked_at = trust_now(options->trust);
	if (!verdict->object.paragraph.too_large &&
	    (verdict->status != STATUS_UNSIGNED || verdict->object.signature_count > 0))
		verify(options->trust, options->coverage, &from_line_one, verdict);
	if (evidence_is_behind(buf_span(&intake->known_manifests), verdict, &object->scratch)) {
		if (!atomic_exchange(&intake->has_been_behind, true))
			trust_doubt(options->trust);
		question.first_load = 0;
		verdict->fetch_mode = FETCH_AGAIN;
		verify(options->trust, options->coverage, &from_line_one, verdict);
		verdict->fetch_mode = FETCH_USUAL;
	}
	if (!recorder_end_try(intake->recorder, verdict, object->row.checked_at))
		*PUSH(&object->incomplete_ids) = object->row.id;
	question_free(&question, trust_validator(options->trust));
	verdict->query.question = NULL;
	recorder_fill(intake->recorder, verdict, &object->row, &object->scratch);
	row_add_object(&object->row, out);
}

/* Returns false once the time for waiting is used up.  `since` is when the last try began. */
static bool
wait_for_servers(const struct intake *intake, double since)
{
	atomic_uint *waited_ms = intake->options.waited_ms;

	if (*waited_ms >= SLOW_SERVER_TIME * 1000)
		return false;
	poll(NULL, 0, ARRIVAL_CHECK_MS);
	*waited_ms += (unsigned int)((clock_monotonic() - since) * 1000);
	return true;
}

void
intake_work(struct intake *intake, struct batch *batch,
    void (*add_paragraph)(void *arg, struct batch *batch, size_t number,
	struct intake_object *object),
    void *arg)
{
	struct intake_object object = { 0 };
	double started_at;

	do {
		started_at = clock_monotonic();
		batch->out.len = object.incomplete_ids.len = 0;
		object.odd[ODD_SOURCE].count = object.odd[ODD_DUMMIFIED].count = 0;
		strings_free(&batch->notes);
		for (size_t i = 0; i < batch->paragraphs.len; i++)
			add_paragraph(arg, batch, i, &object);
	} while (object.incomplete_ids.len > 0 && wait_for_servers(intake, started_at));
	pthread_mutex_lock(&intake->lock);
	for (size_t i = 0; i < object.incomplete_ids.len; i++)
		array_add_uuid(&intake->incomplete_ids, &object.incomplete_ids.at[i]);
	for (size_t i = 0; i < ODDITY_COUNT; i++) {
		if (intake->odd[i].count == 0)
			buf_set(&intake->odd[i].example, buf_span(&object.odd[i].example));
		intake->odd[i].count += object.odd[i].count;
		buf_free(&object.odd[i].example);
	}
	pthread_mutex_unlock(&intake->lock);
	free(object.incomplete_ids.at);
	verdict_free(&object.verdict);
	buf_free(&object.converted);
	buf_free(&object.redacted);
	buf_free(&object.scratch);
}

bool
intake_queue_incomplete(struct intake *intake, struct error *err)
{
	return intake->incomplete_ids.len == 0 ||
	    queue_add_own(intake->options.db, buf_str(&intake->incomplete_ids), err);
}
