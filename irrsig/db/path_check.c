#include "irrsig/db/path_check.h"

#include "base/url.h"
#include "base/workers.h"
#include "irrsig/bulk.h"
#include "irrsig/db/record.h"
#include "sql/store.h"

/* One stored path, and what has become of it. */
struct stored_path {
	struct reverify *run;
	struct path_row row;
	struct buf record;
	bool is_unchanged, is_left_for_later, has_failed, is_surely_invalid, has_new_record;
};

struct page {
	struct reverify *run;
	ARRAY(struct stored_path) paths;
	time_t started_at;
};

/* The workers check one page while the database stores the one before and reads the one after. */
struct path_check {
	struct reverify *run;
	struct workers *workers;
	struct page checking;
	struct buf last_id;
};

struct path_check *
path_check_new(struct reverify *run)
{
	struct path_check *check = xcalloc(1, sizeof(*check));
	const size_t jobs = run->jobs > 0 ? run->jobs : count_cores();

	check->run = run;
	if (trust_network(run->trust) == NULL)
		check->workers = workers_new(jobs, jobs);
	else
		check->workers = workers_new(MAX_PREFETCH_THREADS + jobs,
		    jobs > MAX_THREADS_PER_SERVER ? jobs : MAX_THREADS_PER_SERVER);
	return check;
}

static void
page_free(struct page *page)
{
	for (size_t i = 0; i < page->paths.len; i++) {
		free(page->paths.at[i].row.url);
		free(page->paths.at[i].row.lead);
		buf_free(&page->paths.at[i].record);
	}
	free(page->paths.at);
}

void
path_check_free(struct path_check *check)
{
	workers_free(check->workers);
	page_free(&check->checking);
	buf_free(&check->last_id);
	free(check);
}

static bool
add_to_page(const struct span *columns, void *arg, struct error *err)
{
	struct page *page = arg;
	struct stored_path *stored = PUSH(&page->paths);

	(void)err;
	stored->run = page->run;
	stored->row = (struct path_row){
		.id = uuid_from_column(columns[0]),
		.url = span_dup(columns[1]),
		.lead = span_dup(columns[2]),
		.checked_at = (time_t)db_integer(columns[3]),
	};
	buf_add(&stored->record, columns[4]);
	return true;
}

static struct claims
claims_of_row(const struct path_row *row)
{
	struct resources resources = { 0 };
	struct claims claims = { 0 };
	struct error ignored;

	resources_parse(&resources, span_of(row->lead), &ignored);
	for (size_t family = 0; family < FAMILY_COUNT && claims.len < COUNT(claims.at); family++)
		if (resources.of[family].ranges.len > 0)
			claims.at[claims.len++] = resources.of[family].ranges.at[0];
	resources_free(&resources);
	return claims;
}

static bool
has_stored_result(const struct stored_path *stored, const struct path_node *path)
{
	const struct uuid id =
	    record_path_id(span_of(stored->row.url), path, stored->run->coverage);

	return uuid_equal(&id, &stored->row.id);
}

/* Another process may have stored what it saw after we last fetched.  A failure is safe to store.
 */
static bool
is_older_than_stored(const struct stored_path *stored, const struct path_node *path)
{
	const struct reverify *run = stored->run;

	return run->mode == FETCH_USUAL && path->fault == NULL &&
	    stored->row.checked_at <= trust_clock(run->trust) &&
	    query_oldest_fetch(path) <= stored->row.checked_at;
}

static void
find_path(struct query *query, struct stored_path *stored)
{
	const struct reverify *run = stored->run;
	struct signer_request request = { .url = span_of(stored->row.url),
		.claims = claims_of_row(&stored->row) };
	const struct path_node *path = locate_signer(query, &request);
	struct buf record = { 0 };

	stored->is_unchanged = has_stored_result(stored, path);
	if (path->fault != NULL || !stored->is_unchanged) {
		if (trust_network(run->trust) != NULL)
			query->session.mode = FETCH_AGAIN;
		request.wants_most_coverage = true;
		path = locate_signer(query, &request);
		stored->is_unchanged = has_stored_result(stored, path);
	}
	stored->is_left_for_later = !stored->is_unchanged && is_older_than_stored(stored, path);
	stored->has_failed = path->fault != NULL;
	stored->is_surely_invalid = stored->has_failed && reason_is_certain(path->fault->reason);
	stored->row.evidence_until = path->evidence_until;
	record_of_path(query, path, &request.claims, run->coverage, &record);
	stored->has_new_record = !span_equal(buf_span(&record), buf_span(&stored->record));
	buf_free(&stored->record);
	stored->record = record;
}

/* A daemon validates each path itself, and so has it in memory for its next run and its clients. */
static void
check_path(void *arg, bool is_cancelled)
{
	struct stored_path *stored = arg;
	struct reverify *run = stored->run;
	struct query query = { .skips_slow_servers = run->skips_slow_servers };

	if (is_cancelled)
		return;
	trust_start_query(run->trust, &query, run->mode);
	stored->is_unchanged = run->mode == FETCH_AGAIN && !run->all &&
	    record_of_path_holds(&query, stored->row.url, run->coverage, buf_span(&stored->record),
		&stored->row.evidence_until);
	if (!stored->is_unchanged)
		find_path(&query, stored);
	if (query.session.has_skipped) {
		run->has_skipped = true;
		stored->is_left_for_later = !stored->is_surely_invalid;
	}
	query_free(&query);
}

/* Verdicts that were made as of a later time, with --at, are of no use now. */
static bool
store_page(struct reverify *run, struct page *page, struct error *err)
{
	const time_t now = trust_now(run->trust);
	struct buf renewed = { 0 }, changed = { 0 }, failed = { 0 };
	bool ok;

	for (size_t i = 0; i < page->paths.len; i++) {
		struct stored_path *stored = &page->paths.at[i];
		struct path_row *row = &stored->row;

		if (stored->is_left_for_later)
			continue;
		run->paths++;
		if (stored->is_unchanged && row->checked_at <= now + MAX_CLOCK_SKEW) {
			row->checked_at = page->started_at;
			if (stored->has_new_record)
				row->record = buf_span(&stored->record);
			row_add_path(row, &renewed);
			continue;
		}
		run->changed_paths++;
		array_add_uuid(&changed, &row->id);
		if (stored->has_failed)
			array_add_uuid(&failed, &row->id);
	}
	ok = store_path_results(run->db, buf_span(&renewed), buf_str(&changed), buf_str(&failed),
	    now, err);
	buf_free(&renewed);
	buf_free(&changed);
	buf_free(&failed);
	return ok;
}

static void
start_page(struct path_check *check, struct page page)
{
	check->checking = page;
	check->checking.started_at = trust_now(check->run->trust);
	for (size_t i = 0; i < page.paths.len; i++)
		workers_add(check->workers, url_server(page.paths.at[i].row.url), check_path,
		    &page.paths.at[i]);
	if (page.paths.len > 0) {
		check->last_id.len = 0;
		uuid_print(&page.paths.at[page.paths.len - 1].row.id, &check->last_id);
	}
}

bool
path_check_next_page(struct path_check *check, bool *has_more, struct error *err)
{
	struct reverify *run = check->run;
	struct page next = { .run = run }, done = check->checking;
	bool ok = store_each_path(run->db, buf_str(&check->last_id), add_to_page, &next, err);

	workers_wait(check->workers);
	start_page(check, next);
	*has_more = next.paths.len > 0;
	ok = ok && (done.paths.len == 0 || store_page(run, &done, err));
	page_free(&done);
	return ok;
}
