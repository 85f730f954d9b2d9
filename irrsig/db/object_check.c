#include "irrsig/db/object_check.h"

#include "base/table.h"
#include "base/text.h"
#include "irrsig/core/bulk.h"
#include "irrsig/db/record.h"

/* An object whose verdict is not known yet. */
struct open_verdict {
	struct table_item item;
	struct uuid id;
	struct question question;
	bool is_resumed; /* it may be claimed again */
};

struct claimed {
	struct open_verdict *open;
	bool attached;
	bool was_outdated; /* our last verdict on it, so our cache is behind */
	bool is_complete;
	struct buf source, text, row_name;
};

/* The objects that one transaction takes from the queue. */
struct claim {
	struct recorder *recorder;
	ARRAY(struct claimed) objects;
	size_t text_size;
	bool has_outdated;
	uint64_t first; /* the number that the bulk run gives the first of them */
	struct buf ids, rows;
};

struct object_check {
	struct reverify *run;
	struct bulk *bulk;
	struct claim claim;
	struct table waiting;
};

static void
open_verdict_free(const struct object_check *check, struct open_verdict *open)
{
	question_free(&open->question, trust_validator(check->run->trust));
	free(open);
}

static struct open_verdict *
take_waiting_or_new(struct object_check *check, const struct uuid *id)
{
	struct open_verdict *open = table_find(&check->waiting, span_bytes(id, sizeof(*id)));

	if (open != NULL)
		table_remove(&check->waiting, &open->item);
	else
		open = xcalloc(1, sizeof(*open));
	open->id = *id;
	open->is_resumed = false;
	return open;
}

static bool
add_to_claim(const struct span *columns, void *arg, struct error *err)
{
	const struct uuid id = uuid_from_column(columns[CLAIMED_ID]);
	struct object_check *check = arg;
	struct claim *claim = &check->claim;
	struct claimed *claimed;

	(void)err;
	if (claim->text_size > MAX_CLAIM_TEXT_SIZE)
		return true;
	array_add_uuid(&claim->ids, &id);
	if (columns[CLAIMED_SOURCE].ptr == NULL || columns[CLAIMED_TEXT].ptr == NULL)
		return true;
	claimed = PUSH(&claim->objects);
	claimed->open = take_waiting_or_new(check, &id);
	claimed->attached = db_integer(columns[CLAIMED_IS_ATTACHED]) != 0;
	claimed->was_outdated = db_integer(columns[CLAIMED_WAS_OUTDATED]) != 0;
	claim->has_outdated = claim->has_outdated || claimed->was_outdated;
	buf_add(&claimed->source, columns[CLAIMED_SOURCE]);
	buf_add(&claimed->text, columns[CLAIMED_TEXT]);
	buf_add(&claimed->row_name, columns[CLAIMED_ROW_NAME]);
	claim->text_size += columns[CLAIMED_TEXT].len;
	return true;
}

/* No dump has shown these rows to the operator, so their faults are reported here. */
static void
report_unreadable_row(const struct reverify *run, const struct claimed *claimed,
    const struct verdict *verdict)
{
	const struct span name = buf_span(&claimed->row_name);

	if (name.len == 0)
		return;
	if (verdict->status == STATUS_MALFORMED)
		notice(run->notices, "IRRd's row %.*s: malformed: %s", QUOTE(name),
		    verdict->fault.text);
	else if (!text_is_utf8(buf_span(&claimed->text)))
		notice(run->notices,
		    "IRRd's row %.*s: is not UTF-8; its bytes are judged as they are", QUOTE(name));
}

/* An incomplete verdict is worth storing only once the servers have taken long. */
static void
verify_batch(struct batch *batch, void *arg)
{
	const struct object_check *check = arg;
	const struct reverify *run = check->run;
	const struct claim *claim = &check->claim;
	struct verdict verdict = { 0 };
	struct buf scratch = { 0 };

	for (size_t i = 0; i < batch->paragraphs.len; i++) {
		struct claimed *claimed = &claim->objects.at[batch->first - claim->first + i];
		struct object_row row = {
			.id = claimed->open->id,
			.digest = uuid_of(buf_span(&claimed->text)),
			.attached = claimed->attached,
			.source = buf_span(&claimed->source),
			.checked_at = trust_now(run->trust),
		};

		verdict.query.question = &claimed->open->question;
		verdict.fetch_mode = claimed->was_outdated ? FETCH_AGAIN : FETCH_USUAL;
		verify(run->trust, run->coverage, &batch->paragraphs.at[i], &verdict);
		claimed->is_complete = recorder_end_try(claim->recorder, &verdict, row.checked_at);
		if (!claimed->is_complete && !verdict.query.session.has_stalled &&
		    !question_is_overdue(&claimed->open->question))
			continue;
		report_unreadable_row(run, claimed, &verdict);
		row.name = record_name(row.source, &verdict.object);
		recorder_fill(claim->recorder, &verdict, &row, &scratch);
		row_add_object(&row, &batch->out);
	}
	buf_free(&scratch);
	verdict_free(&verdict);
}

static bool
gather_rows(struct batch *batch, void *arg, struct error *err)
{
	struct object_check *check = arg;

	(void)err;
	buf_add(&check->claim.rows, buf_span(&batch->out));
	return true;
}

struct object_check *
object_check_new(struct reverify *run)
{
	struct object_check *check = xcalloc(1, sizeof(*check));
	const struct bulk_plan plan = {
		.jobs = run->jobs, .work = verify_batch, .emit = gather_rows, .arg = check
	};

	check->run = run;
	check->bulk = bulk_new(&plan);
	return check;
}

void
object_check_free(struct object_check *check)
{
	if (check == NULL)
		return;
	bulk_free(check->bulk);
	for (size_t i = 0; i < check->waiting.len; i++)
		open_verdict_free(check, (struct open_verdict *)check->waiting.items[i]);
	table_free(&check->waiting);
	free(check);
}

size_t
object_check_count_waiting(const struct object_check *check)
{
	return check->waiting.len;
}

static bool
store_claim(struct reverify *run, struct claim *claim, struct error *err)
{
	struct buf incomplete_ids = { 0 };
	bool ok;

	for (size_t i = 0; i < claim->objects.len; i++)
		if (claim->objects.at[i].is_complete)
			run->objects++;
		else
			array_add_uuid(&incomplete_ids, &claim->objects.at[i].open->id);
	ok = queue_settle(run->db,
	    &(struct settlement){ buf_span(&claim->rows), recorder_paths(claim->recorder),
		buf_str(&claim->ids), incomplete_ids.len > 0 ? buf_str(&incomplete_ids) : "{}" },
	    &run->events, err);
	buf_free(&incomplete_ids);
	return ok;
}

static bool
settle_claim(struct object_check *check, struct error *err)
{
	struct reverify *run = check->run;
	struct claim *claim = &check->claim;
	bool ok;

	if (claim->has_outdated)
		trust_doubt(run->trust);
	claim->recorder = recorder_new(run->coverage, run->start);
	for (size_t i = 0; i < claim->objects.len; i++) {
		const struct paragraph paragraph =
		    paragraph_of(buf_span(&claim->objects.at[i].text));

		bulk_add(check->bulk, &paragraph);
	}
	ok = bulk_drain(check->bulk, err) && store_claim(run, claim, err);
	recorder_free(claim->recorder);
	claim->first += claim->objects.len;
	return ok;
}

static void
end_claim(struct object_check *check)
{
	struct claim *claim = &check->claim;

	for (size_t i = 0; i < claim->objects.len; i++) {
		struct claimed *claimed = &claim->objects.at[i];
		struct open_verdict *open = claimed->open;

		if (claimed->is_complete)
			open_verdict_free(check, open);
		else
			table_add(&check->waiting, &open->item,
			    span_bytes(&open->id, sizeof(open->id)));
		buf_free(&claimed->source);
		buf_free(&claimed->text);
		buf_free(&claimed->row_name);
	}
	free(claim->objects.at);
	buf_free(&claim->ids);
	buf_free(&claim->rows);
	*claim = (struct claim){ .first = claim->first };
}

/* These objects have left the queue: they are deleted, or another process has verified them. */
static void
forget_resumed(struct object_check *check)
{
	for (size_t i = check->waiting.len; i-- > 0;) {
		struct open_verdict *open = (struct open_verdict *)check->waiting.items[i];

		if (open->is_resumed) {
			table_remove(&check->waiting, &open->item);
			open_verdict_free(check, open);
		}
	}
}

bool
object_check_next(struct object_check *check, enum claim_scope scope, bool *is_empty,
    struct error *err)
{
	bool ok = queue_claim(check->run->db, scope, add_to_claim, check, err);

	*is_empty = check->claim.ids.len == 0;
	if (*is_empty)
		forget_resumed(check);
	else
		ok = ok && settle_claim(check, err);
	end_claim(check);
	return ok;
}

bool
object_check_resume(struct object_check *check, bool *has_any, struct error *err)
{
	struct buf ids = { 0 };
	bool ok;

	for (size_t i = 0; i < check->waiting.len; i++) {
		struct open_verdict *open = (struct open_verdict *)check->waiting.items[i];

		if (!open->is_resumed && question_is_due(&open->question)) {
			open->is_resumed = true;
			array_add_uuid(&ids, &open->id);
		}
	}
	*has_any = ids.len > 0;
	ok = !*has_any || queue_resume(check->run->db, buf_str(&ids), err);
	buf_free(&ids);
	return ok;
}
