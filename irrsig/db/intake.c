#include "irrsig/db/intake.h"

#include <poll.h>

#include "canon/secret.h"
#include "irrsig/db/evidence.h"
#include "sql/queue.h"

bool
intake_start(struct intake *intake, const struct intake_options *options, struct error *err)
{
	time_t run_start;

	intake->options = *options;
	pthread_mutex_init(&intake->lock, NULL);
	if (!evidence_start_run(options->db, options->trust, &run_start, err))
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
		.digest = uuid_of(paragraph.text),
	};
	row->id = row->name = record_name(row->source, &object->verdict.object);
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
	if (verdict->status != STATUS_UNSIGNED || verdict->object.signature_count > 0)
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
		for (size_t i = 0; i < batch->paragraphs.len; i++)
			add_paragraph(arg, batch, i, &object);
	} while (object.incomplete_ids.len > 0 && wait_for_servers(intake, started_at));
	pthread_mutex_lock(&intake->lock);
	for (size_t i = 0; i < object.incomplete_ids.len; i++)
		array_add_uuid(&intake->incomplete_ids, &object.incomplete_ids.at[i]);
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
