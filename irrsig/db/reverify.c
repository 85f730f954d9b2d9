#include "irrsig/db/reverify.h"

#include <inttypes.h>

#include "base/text.h"
#include "irrsig/bulk.h"
#include "irrsig/db/evidence.h"
#include "irrsig/db/path_check.h"
#include "irrsig/db/record.h"
#include "irrsig/trust/prefetch.h"
#include "sql/queue.h"

static bool
should_continue(const struct reverify *run)
{
	if (run->on_progress != NULL)
		run->on_progress(run, run->arg);
	return !cancel_is_set(run->is_cancelled);
}

/* Each process looks at all paths, which costs little, and so depends on no other to finish. */
static bool
check_paths(struct reverify *run, enum path_selection selection, struct error *err)
{
	struct path_check *check = path_check_new(run, selection);
	bool ok = true, has_more = true;

	while (ok && has_more && should_continue(run))
		ok = path_check_next_page(check, &has_more, err);
	path_check_free(check);
	return ok;
}

struct claimed {
	struct uuid id;
	bool attached;
	bool was_outdated; /* our last verdict on it, so our cache is behind */
	struct buf source, text, row_name;
};

/* The objects that one transaction takes from the queue. */
struct claim {
	struct reverify *run;
	struct prefetch *prefetch;
	struct recorder *recorder;
	ARRAY(struct claimed) objects;
	size_t text_size;
	bool has_outdated;
	uint64_t first; /* the number that the bulk run gives the first of them */
	struct buf ids, rows;
};

static bool
add_to_claim(const struct span *columns, void *arg, struct error *err)
{
	const struct uuid id = uuid_from_column(columns[CLAIMED_ID]);
	struct claim *claim = arg;
	struct claimed *claimed;

	(void)err;
	if (claim->text_size > MAX_CLAIM_TEXT_SIZE)
		return true;
	array_add_uuid(&claim->ids, &id);
	if (columns[CLAIMED_SOURCE].ptr == NULL || columns[CLAIMED_TEXT].ptr == NULL)
		return true;
	claimed = PUSH(&claim->objects);
	claimed->id = id;
	claimed->attached = db_integer(columns[CLAIMED_IS_ATTACHED]) != 0;
	claimed->was_outdated = db_integer(columns[CLAIMED_WAS_OUTDATED]) != 0;
	claim->has_outdated = claim->has_outdated || claimed->was_outdated;
	buf_add(&claimed->source, columns[CLAIMED_SOURCE]);
	buf_add(&claimed->text, columns[CLAIMED_TEXT]);
	buf_add(&claimed->row_name, columns[CLAIMED_ROW_NAME]);
	claim->text_size += columns[CLAIMED_TEXT].len;
	return true;
}

static void
preview_batch(const struct batch *batch, void *arg)
{
	const struct claim *claim = arg;

	prefetch_preview(claim->prefetch, batch->paragraphs.at, batch->paragraphs.len);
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

static void
verify_batch(struct batch *batch, void *arg)
{
	const struct claim *claim = arg;
	struct verdict verdict = { .query.skips_slow_servers = claim->run->skips_slow_servers };
	struct buf scratch = { 0 };

	for (size_t i = 0; i < batch->paragraphs.len; i++) {
		const struct claimed *claimed = &claim->objects.at[batch->first - claim->first + i];
		struct object_row row = {
			.id = claimed->id,
			.digest = uuid_of(buf_span(&claimed->text)),
			.attached = claimed->attached,
			.source = buf_span(&claimed->source),
			.checked_at = trust_now(claim->run->trust),
		};

		verdict.fetch_mode = claimed->was_outdated ? FETCH_AGAIN : FETCH_USUAL;
		verify(claim->run->trust, claim->run->coverage, &batch->paragraphs.at[i], &verdict);
		if (verdict.count > 0 && verdict.query.session.has_skipped) {
			claim->run->has_skipped = true;
			continue;
		}
		report_unreadable_row(claim->run, claimed, &verdict);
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
	struct claim *claim = arg;

	(void)err;
	buf_add(&claim->rows, buf_span(&batch->out));
	return true;
}

static bool
settle_claim(struct claim *claim, struct bulk *bulk, struct error *err)
{
	struct reverify *run = claim->run;
	bool ok;

	if (claim->has_outdated)
		trust_doubt(run->trust);
	claim->recorder = recorder_new(run->coverage, run->start);
	for (size_t i = 0; i < claim->objects.len; i++) {
		const struct paragraph paragraph =
		    paragraph_of(buf_span(&claim->objects.at[i].text));

		bulk_add(bulk, &paragraph);
	}
	ok = bulk_drain(bulk, err) &&
	    queue_settle(run->db, buf_span(&claim->rows), recorder_paths(claim->recorder),
		buf_str(&claim->ids), &run->events, err);
	run->objects += claim->objects.len;
	recorder_free(claim->recorder);
	return ok;
}

static void
claim_clear(struct claim *claim)
{
	for (size_t i = 0; i < claim->objects.len; i++) {
		buf_free(&claim->objects.at[i].source);
		buf_free(&claim->objects.at[i].text);
		buf_free(&claim->objects.at[i].row_name);
	}
	free(claim->objects.at);
	buf_free(&claim->ids);
	buf_free(&claim->rows);
	*claim = (struct claim){
		.run = claim->run,
		.prefetch = claim->prefetch,
		.first = claim->first + claim->objects.len,
	};
}

static bool
verify_queue(struct reverify *run, struct error *err)
{
	struct claim claim = { .run = run, .prefetch = prefetch_new(run->trust) };
	const struct bulk_plan plan = { run->jobs, false, preview_batch, verify_batch, gather_rows,
		&claim, false };
	struct bulk *bulk = bulk_new(&plan, err);
	bool ok = bulk != NULL, is_empty = false;

	while (ok && !is_empty && should_continue(run)) {
		ok = queue_claim(run->db, add_to_claim, &claim, err);
		is_empty = claim.ids.len == 0;
		ok = ok &&
		    (is_empty ? queue_finish(run->db, &run->outdated_objects, err)
			      : settle_claim(&claim, bulk, err));
		claim_clear(&claim);
	}
	bulk_free(bulk);
	prefetch_free(claim.prefetch);
	return ok;
}

/* An object that is passed over leaves the queue, but whatever has put it there will do so again.
 */
static bool
run_pass(struct reverify *run, bool skips_slow_servers, struct error *err)
{
	run->skips_slow_servers = skips_slow_servers;
	run->paths = run->outdated_paths = 0;
	return check_paths(run, PATHS_CURRENT, err) &&
	    queue_fill(run->db, trust_now(run->trust), run->all, err) && verify_queue(run, err);
}

/* While we ran, imports and other runs may have stored new paths on evidence from before our start.
 */
static bool
check_paths_stored_meanwhile(struct reverify *run, struct error *err)
{
	run->skips_slow_servers = false;
	for (size_t round = 0; round < MAX_REVERIFY_ROUNDS; round++) {
		const uint64_t paths = run->paths, changed_paths = run->changed_paths;

		if (!paths_start_round(run->db, err) ||
		    !check_paths(run, PATHS_STORED_MEANWHILE, err))
			return false;
		if (run->paths == paths)
			return true;
		if (run->changed_paths > changed_paths && !verify_queue(run, err))
			return false;
	}
	return fail(err, REASON_REFUSED,
	    "other writers keep storing verdicts on evidence from before this run; run it again");
}

bool
reverify_run(struct reverify *run, struct error *err)
{
	if (!evidence_start_run(run->db, run->trust, &run->start, err) ||
	    !paths_start_round(run->db, err) || !run_pass(run, true, err))
		return false;
	if (run->mode != FETCH_AGAIN)
		return true;
	if (run->has_skipped && !run_pass(run, false, err))
		return false;
	return check_paths_stored_meanwhile(run, err);
}

bool
reverify_check_complete(const struct reverify *run, struct error *err)
{
	if (run->outdated_paths == 0 && run->outdated_objects == 0)
		return true;
	return fail(err, REASON_REFUSED,
	    "the database has newer evidence than we can get, so the verdicts under %" PRIu64
	    " certificate%s, and on %" PRIu64 " queued object%s, stay as they were; "
	    "is this host's mirror or repository server behind?",
	    run->outdated_paths, plural(run->outdated_paths), run->outdated_objects,
	    plural(run->outdated_objects));
}

bool
reverify_look(struct reverify *run, struct error *err)
{
	run->skips_slow_servers = true;
	return check_paths(run, PATHS_VALID, err);
}
