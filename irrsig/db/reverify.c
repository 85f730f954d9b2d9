#include "irrsig/db/reverify.h"

#include "irrsig/bulk.h"
#include "irrsig/db/record.h"
#include "irrsig/trust/prefetch.h"
#include "sql/store.h"

/* The text that one claim may hold in memory.  The rest of it goes back to the queue. */
#define CLAIM_TEXT_SIZE (64 * MIB)

struct page {
	ARRAY(struct path_row) paths;
};

static bool
goes_on(const struct reverify *run)
{
	return run->goes_on == NULL || run->goes_on(run, run->arg);
}

static bool
add_to_page(const struct span *columns, void *arg, struct error *err)
{
	struct page *page = arg;

	(void)err;
	*PUSH(&page->paths) = (struct path_row){
		.id = uuid_from_column(columns[0]),
		.url = span_dup(columns[1]),
		.lead = span_dup(columns[2]),
		.checked_at = (time_t)db_integer(columns[3]),
	};
	return true;
}

static const struct path_node *
find_path(struct view *view, const struct path_row *row, enum temper temper)
{
	struct lead lead = { .url = span_of(row->url) };
	struct resources resources = { 0 };
	const struct path_node *path;
	struct error ignored;

	resources_parse(&resources, span_of(row->lead), &ignored);
	for (size_t family = 0; family < FAMILY_COUNT && lead.count < COUNT(lead.ranges); family++)
		if (resources.of[family].ranges.len > 0)
			lead.ranges[lead.count++] = resources.of[family].ranges.at[0];
	resources_free(&resources);
	path = view_path(view, &lead, temper);
	return path->fault != NULL && view_can_refetch(view) ? view_path(view, &lead, TEMPER_EAGER)
							     : path;
}

struct finder {
	struct view *view;
	enum temper temper;
};

static void
find_paths(struct batch *batch, void *arg)
{
	const struct finder *finder = arg;

	for (size_t i = 0; i < batch->passages.len; i++)
		view_path(finder->view, &(struct lead){ .url = batch->passages.at[i].text },
		    finder->temper);
}

/* Has the view find the page's paths side by side: host by host, or offline core by core. */
static bool
look_ahead(const struct reverify *run, struct prefetch *prefetch, struct view *view,
    const struct page *page, struct error *err)
{
	struct finder finder = { view, run->temper };
	const struct bulk_plan plan = { .jobs = run->jobs, .work = find_paths, .arg = &finder };
	struct bulk *bulk;
	bool ok;

	if (prefetch != NULL) {
		for (size_t i = 0; i < page->paths.len; i++)
			prefetch_visit(prefetch, view, span_of(page->paths.at[i].url), run->temper);
		return true;
	}
	bulk = bulk_new(&plan, err);
	for (size_t i = 0; bulk != NULL && i < page->paths.len; i++)
		bulk_add(bulk, &(struct passage){ .text = span_of(page->paths.at[i].url) });
	ok = bulk != NULL && bulk_drain(bulk, err);
	bulk_free(bulk);
	return ok;
}

/* Verdicts that were made as of a later time, with --at, are of no use now. */
static bool
check_page(struct reverify *run, struct view *view, struct page *page, struct error *err)
{
	struct buf renewed = { 0 }, changed = { 0 }, failed = { 0 };
	bool ok;

	for (size_t i = 0; i < page->paths.len && goes_on(run); i++) {
		struct path_row *row = &page->paths.at[i];
		const struct path_node *path = find_path(view, row, run->temper);
		const struct uuid id = record_path_id(span_of(row->url), path, run->coverage);
		const time_t now = trust_now(run->trust);

		run->paths++;
		if (uuid_equal(&id, &row->id) && row->checked_at <= now + MAX_CLOCK_SKEW) {
			row->evidence_until = path->evidence_until;
			row->checked_at = now;
			row_add_path(row, &renewed);
			continue;
		}
		run->changed_paths++;
		array_add_uuid(&changed, &row->id);
		if (path->fault != NULL)
			array_add_uuid(&failed, &row->id);
	}
	ok = store_path_results(run->db, buf_span(&renewed), buf_str(&changed), buf_str(&failed),
	    trust_now(run->trust), err);
	buf_free(&renewed);
	buf_free(&changed);
	buf_free(&failed);
	return ok;
}

/* Each process looks at all paths, which costs little, and so depends on no other to finish. */
static bool
check_paths(struct reverify *run, struct prefetch *prefetch, struct error *err)
{
	struct buf after = { 0 };
	bool ok = true, has_more = true;

	while (ok && has_more && goes_on(run)) {
		struct view *view = trust_view(run->trust, NULL);
		struct page page = { 0 };

		ok = store_each_path(run->db, buf_str(&after), add_to_page, &page, err);
		has_more = page.paths.len > 0;
		if (ok && has_more) {
			ok = look_ahead(run, prefetch, view, &page, err) &&
			    check_page(run, view, &page, err);
			after.len = 0;
			uuid_print(&page.paths.at[page.paths.len - 1].id, &after);
		}
		for (size_t i = 0; i < page.paths.len; i++) {
			free(page.paths.at[i].url);
			free(page.paths.at[i].lead);
		}
		free(page.paths.at);
		view_release(view);
	}
	buf_free(&after);
	return ok;
}

struct claimed {
	struct uuid id;
	bool attached;
	struct buf source, text;
};

/* One transaction's worth of the queue. */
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
	if (claim->text_size > CLAIM_TEXT_SIZE)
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

	prefetch_preview(claim->prefetch, batch->passages.at, batch->passages.len);
}

static void
verify_batch(struct batch *batch, void *arg)
{
	const struct claim *claim = arg;
	struct verdict verdict = { 0 };
	struct buf scratch = { 0 };

	for (size_t i = 0; i < batch->passages.len; i++) {
		const struct claimed *claimed = &claim->objects.at[batch->first - claim->first + i];
		struct object_row row = {
			.id = claimed->id,
			.digest = uuid_of(buf_span(&claimed->text)),
			.attached = claimed->attached,
			.source = buf_span(&claimed->source),
			.checked_at = trust_now(claim->run->trust),
		};

		verify(claim->run->trust, claim->run->coverage, &batch->passages.at[i], &verdict);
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
		const struct passage passage = passage_of(buf_span(&claim->objects.at[i].text));

		bulk_add(bulk, &passage);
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
work_off_queue(struct reverify *run, struct prefetch *prefetch, struct error *err)
{
	struct claim claim = { .run = run, .prefetch = prefetch };
	const struct bulk_plan plan = { run->jobs, false, preview_batch, verify_batch, gather_rows,
		&claim };
	struct bulk *bulk = bulk_new(&plan, err);
	bool ok = bulk != NULL, is_empty = false;

	while (ok && !is_empty && goes_on(run)) {
		ok = store_claim(run->db, add_to_claim, &claim, err);
		is_empty = claim.ids.len == 0;
		ok = ok &&
		    (is_empty ? store_end_run(run->db, err) : settle_claim(&claim, bulk, err));
		claim_clear(&claim);
	}
	bulk_free(bulk);
	return ok;
}

bool
reverify_run(struct reverify *run, struct error *err)
{
	struct prefetch *prefetch = prefetch_new(run->trust);
	const bool ok = check_paths(run, prefetch, err) &&
	    store_queue(run->db, trust_now(run->trust), run->all, err) &&
	    work_off_queue(run, prefetch, err);

	prefetch_free(prefetch);
	return ok;
}
