#include "irrsig/db/reverify.h"

#include "irrsig/bulk.h"
#include "irrsig/db/path_check.h"
#include "irrsig/db/record.h"
#include "irrsig/trust/prefetch.h"
#include "sql/store.h"

static bool
should_continue(const struct reverify *run)
{
	return run->should_continue == NULL || run->should_continue(run, run->arg);
}

/* Each process looks at all paths, which costs little, and so depends on no other to finish. */
static bool
check_paths(struct reverify *run, struct error *err)
{
	struct path_check *check = path_check_new(run);
	bool ok = true, has_more = true;

	while (ok && has_more && should_continue(run))
		ok = path_check_next_page(check, &has_more, err);
	path_check_free(check);
	return ok;
}

struct claimed {
	struct uuid id;
	bool attached;
	struct buf source, text;
};

/* The objects that one transaction takes from the queue. */
struct claim {
	struct reverify *run;
	struct prefetch *prefetch;
	struct recorder *recorder;
	ARRAY(struct claimed) objects;
	size_t text_size;
	uint64_t first; /* the number that the bulk run gives the first of them */
	struct buf ids, rows;
};

static bool
add_to_claim(const struct span *columns, void *arg, struct error *err)
{
	const struct uuid id = uuid_from_column(columns[0]);
	struct claim *claim = arg;
	struct claimed *claimed;

	(void)err;
	if (claim->text_size > MAX_CLAIM_TEXT_SIZE)
		return true;
	array_add_uuid(&claim->ids, &id);
	if (columns[2].ptr == NULL || columns[3].ptr == NULL)
		return true;
	claimed = PUSH(&claim->objects);
	claimed->id = id;
	claimed->attached = db_integer(columns[1]) != 0;
	buf_add(&claimed->source, columns[2]);
	buf_add(&claimed->text, columns[3]);
	claim->text_size += columns[3].len;
	return true;
}

static void
preview_batch(const struct batch *batch, void *arg)
{
	const struct claim *claim = arg;

	prefetch_preview(claim->prefetch, batch->paragraphs.at, batch->paragraphs.len);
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

		verify(claim->run->trust, claim->run->coverage, &batch->paragraphs.at[i], &verdict);
		if (verdict.count > 0 && verdict.query.session.has_skipped) {
			claim->run->has_skipped = true;
			continue;
		}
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

	claim->recorder = recorder_new(run->coverage);
	for (size_t i = 0; i < claim->objects.len; i++) {
		const struct paragraph paragraph =
		    paragraph_of(buf_span(&claim->objects.at[i].text));

		bulk_add(bulk, &paragraph);
	}
	ok = bulk_drain(bulk, err) &&
	    store_settle(run->db, buf_span(&claim->rows), recorder_paths(claim->recorder),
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
verify_queue(struct reverify *run, struct prefetch *prefetch, struct error *err)
{
	struct claim claim = { .run = run, .prefetch = prefetch };
	const struct bulk_plan plan = { run->jobs, false, preview_batch, verify_batch, gather_rows,
		&claim };
	struct bulk *bulk = bulk_new(&plan, err);
	bool ok = bulk != NULL, is_empty = false;

	while (ok && !is_empty && should_continue(run)) {
		ok = store_claim(run->db, add_to_claim, &claim, err);
		is_empty = claim.ids.len == 0;
		ok = ok &&
		    (is_empty ? store_end_run(run->db, err) : settle_claim(&claim, bulk, err));
		claim_clear(&claim);
	}
	bulk_free(bulk);
	return ok;
}

static bool
run_pass(struct reverify *run, struct error *err)
{
	struct prefetch *prefetch = prefetch_new(run->trust);
	const bool ok = check_paths(run, err) &&
	    store_queue(run->db, trust_now(run->trust), run->all, err) &&
	    verify_queue(run, prefetch, err);

	prefetch_free(prefetch);
	return ok;
}

/* An object that is passed over leaves the queue, but whatever has put it there will do so again.
 */
bool
reverify_run(struct reverify *run, struct error *err)
{
	run->skips_slow_servers = true;
	if (!run_pass(run, err))
		return false;
	if (!run->has_skipped || run->mode != FETCH_AGAIN)
		return true;
	run->skips_slow_servers = false;
	run->paths = 0;
	return run_pass(run, err);
}
