#include "irrsig/db/path_check.h"

#include "base/url.h"
#include "base/workers.h"
#include "irrsig/bulk.h"
#include "irrsig/db/evidence.h"
#include "irrsig/db/record.h"

/* One stored path, and what has become of it. */
struct stored_path {
	struct reverify *run;
	struct path_row row;
	struct buf record, stamps;
	bool is_unchanged, is_left_for_later, is_surely_invalid, has_new_record;
};

struct page {
	struct reverify *run;
	ARRAY(struct stored_path) paths;
	time_t started_at;
};

/* The workers check one page while the database stores the one before and reads the one after. */
struct path_check {
	struct reverify *run;
	enum path_selection selection;
	struct workers *workers;
	struct page checking;
	struct buf last_id;
};

struct path_check *
path_check_new(struct reverify *run, enum path_selection selection)
{
	struct path_check *check = xcalloc(1, sizeof(*check));
	const size_t jobs = run->jobs > 0 ? run->jobs : count_cores();

	check->run = run;
	check->selection = selection;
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
		free(page->paths.at[i].row.issuers);
		buf_free(&page->paths.at[i].record);
		buf_free(&page->paths.at[i].stamps);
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
		.issuers = columns[3].ptr != NULL ? span_dup(columns[3]) : NULL,
		.checked_at = (time_t)db_integer(columns[4]),
	};
	buf_add(&stored->record, columns[5]);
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

static struct signer_request
request_of_row(const struct path_row *row)
{
	return (struct signer_request){ .url = span_of(row->url), .claims = claims_of_row(row) };
}

/*
 * A certificate that we cannot find may have been withdrawn, or may be newer than our mirror.  The
 * manifests of the nearest CA that is still there tell which, to us and to later writers.
 */
static void
add_issuers_stamps(struct query *query, const char *issuers, struct buf *stamps)
{
	struct span rest = span_of(issuers), line;

	while (span_next(&rest, '\n', &line) && line.len > 0) {
		char *url = span_dup(line);
		const struct path_node *ca =
		    path_find(query, query_certificate(query, url), &(struct claims){ 0 });

		free(url);
		if (ca->fault == NULL && ca->cert->is_ca) {
			path_node_add_stamps(ca, stamps);
			manifest_stamp_add(&query_pubpoint(query, ca->file)->stamp, stamps);
			return;
		}
	}
}

static void
find_path(struct query *query, struct stored_path *stored)
{
	const struct reverify *run = stored->run;
	struct signer_request request = request_of_row(&stored->row);
	const struct path_node *path = locate_signer(query, &request);
	struct buf record = { 0 };

	stored->is_unchanged = has_stored_result(stored, path);
	if (path->fault != NULL || !stored->is_unchanged) {
		if (trust_network(run->trust) != NULL || !stored->is_unchanged)
			query->session.mode = FETCH_AGAIN;
		request.wants_most_coverage = true;
		path = locate_signer(query, &request);
		stored->is_unchanged = has_stored_result(stored, path);
	}
	stored->is_surely_invalid = path->fault != NULL && reason_is_certain(path->fault->reason);
	if (!stored->is_unchanged && path->anchor == NULL && stored->row.issuers != NULL)
		add_issuers_stamps(query, stored->row.issuers, &stored->stamps);
	evidence_describe(path, run->start, &stored->stamps, &stored->row);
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
		&stored->row.evidence_until, &stored->stamps);
	if (stored->is_unchanged) {
		stored->row.is_valid = true;
		stored->row.manifests = buf_span(&stored->stamps);
	} else {
		find_path(&query, stored);
	}
	if (query.session.has_skipped) {
		run->has_skipped = true;
		stored->is_left_for_later = !stored->is_surely_invalid;
	}
	query_free(&query);
}

/* Only compares the path with what the validator has. */
static void
look_at_path(void *arg, bool is_cancelled)
{
	struct stored_path *stored = arg;
	const struct signer_request request = request_of_row(&stored->row);
	struct query query = { .skips_slow_servers = true };

	if (is_cancelled)
		return;
	trust_start_query(stored->run->trust, &query, FETCH_USUAL);
	stored->is_unchanged =
	    has_stored_result(stored, locate_signer(&query, &request)) || query.session.has_skipped;
	query_free(&query);
}

static void
count_changes(struct reverify *run, const struct page *page)
{
	for (size_t i = 0; i < page->paths.len; i++) {
		const struct stored_path *stored = &page->paths.at[i];

		if (stored->is_unchanged)
			continue;
		run->changed_paths++;
		for (size_t j = 0; j < sizeof(run->changed_ids.bytes); j++)
			run->changed_ids.bytes[j] ^= stored->row.id.bytes[j];
	}
}

/* Verdicts that were made as of a later time, with --at, are of no use now. */
static bool
store_page(struct reverify *run, struct page *page, struct error *err)
{
	const time_t now = trust_now(run->trust);
	struct buf rows = { 0 };
	bool ok;

	for (size_t i = 0; i < page->paths.len; i++) {
		struct stored_path *stored = &page->paths.at[i];
		struct path_row *row = &stored->row;

		if (stored->is_left_for_later)
			continue;
		row->is_current = stored->is_unchanged && row->checked_at <= now + MAX_CLOCK_SKEW;
		row->checked_at = page->started_at;
		if (row->is_current && stored->has_new_record)
			row->record = buf_span(&stored->record);
		row_add_path(row, &rows);
		run->paths++;
		if (!row->is_current)
			run->changed_paths++;
	}
	ok = paths_store_results(run->db, buf_span(&rows), &run->outdated_paths, err);
	buf_free(&rows);
	return ok;
}

static void
start_page(struct path_check *check, struct page page)
{
	check->checking = page;
	check->checking.started_at = trust_now(check->run->trust);
	for (size_t i = 0; i < page.paths.len; i++)
		workers_add(check->workers, url_server(page.paths.at[i].row.url),
		    check->selection == PATHS_VALID ? look_at_path : check_path, &page.paths.at[i]);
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
	bool ok = paths_each(run->db, check->selection, buf_str(&check->last_id), add_to_page,
	    &next, err);

	workers_wait(check->workers);
	start_page(check, next);
	*has_more = next.paths.len > 0;
	if (check->selection == PATHS_VALID)
		count_changes(run, &done);
	else if (ok && done.paths.len > 0)
		ok = store_page(run, &done, err);
	page_free(&done);
	return ok;
}
