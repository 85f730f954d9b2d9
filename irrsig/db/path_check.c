#include "irrsig/db/path_check.h"

#include "base/table.h"
#include "base/workers.h"
#include "irrsig/db/chain.h"
#include "irrsig/db/evidence.h"
#include "irrsig/db/record.h"

enum outcome {
	PATH_UNCHANGED,
	PATH_CHANGED,
	PATH_WAITING, /* for a server */
	PATH_SKIPPED,
};

/* One stored path, and what has become of it. */
struct stored_path {
	struct table_item item;
	struct reverify *run;
	struct path_row row;
	struct buf record, stamps, lineage;
	struct question question;
	enum outcome outcome;
	bool has_new_record;
	bool stores_only_a_change;
	bool is_only_in_doubt; /* it is checked only if the files that we have speak of it */
};

struct page {
	struct path_check *check;
	enum path_selection selection;
	ARRAY(struct stored_path *) paths;
	time_t started_at;
};

struct path_check {
	struct reverify *run;
	struct workers *workers; /* these never wait for a server */
	struct table waiting;
};

struct path_check *
path_check_new(struct reverify *run)
{
	struct path_check *check = xcalloc(1, sizeof(*check));
	const size_t jobs = run->jobs > 0 ? run->jobs : count_cores();

	check->run = run;
	check->workers = workers_new(jobs, jobs);
	return check;
}

static void
stored_path_free(struct stored_path *stored)
{
	question_free(&stored->question, trust_validator(stored->run->trust));
	free(stored->row.url);
	free(stored->row.lead);
	free(stored->row.issuers);
	buf_free(&stored->record);
	buf_free(&stored->stamps);
	buf_free(&stored->lineage);
	free(stored);
}

void
path_check_free(struct path_check *check)
{
	if (check == NULL)
		return;
	workers_free(check->workers);
	for (size_t i = 0; i < check->waiting.len; i++)
		stored_path_free((struct stored_path *)check->waiting.items[i]);
	table_free(&check->waiting);
	free(check);
}

size_t
path_check_count_waiting(const struct path_check *check)
{
	return check->waiting.len;
}

static struct stored_path *
take_waiting(struct path_check *check, const struct uuid *id)
{
	struct stored_path *stored = table_find(&check->waiting, span_bytes(id, sizeof(*id)));

	if (stored != NULL)
		table_remove(&check->waiting, &stored->item);
	return stored;
}

/* A path that is already waiting keeps the files that have arrived, unless they are growing old. */
static bool
add_to_page(const struct span *columns, void *arg, struct error *err)
{
	const struct uuid id = uuid_from_column(columns[PATH_ID]);
	struct page *page = arg;
	struct reverify *run = page->check->run;
	struct stored_path *stored = xcalloc(1, sizeof(*stored));
	struct stored_path *waiting = take_waiting(page->check, &id);

	(void)err;
	stored->run = run;
	stored->row = (struct path_row){
		.id = id,
		.url = span_dup(columns[PATH_URL]),
		.lead = span_dup(columns[PATH_LEAD]),
		.issuers =
		    columns[PATH_ISSUERS].ptr != NULL ? span_dup(columns[PATH_ISSUERS]) : NULL,
		.checked_at = (time_t)db_integer(columns[PATH_CHECKED_AT]),
	};
	buf_add(&stored->record, columns[PATH_RECORD]);
	buf_add(&stored->lineage, columns[PATH_LINEAGE]);
	stored->stores_only_a_change = page->selection == PATHS_PROVEN;
	stored->is_only_in_doubt = page->selection == PATHS_IN_DOUBT;
	if (waiting != NULL) {
		stored->is_only_in_doubt &= waiting->is_only_in_doubt;
		stored->stores_only_a_change &= waiting->stores_only_a_change;
		stored->question = waiting->question;
		waiting->question = (struct question){ 0 };
		stored_path_free(waiting);
	}
	if (!is_within(stored->question.started_at, FRESHNESS_MARGIN, trust_clock(run->trust)))
		stored->question.first_load = 0;
	stored->question.lineage = buf_span(&stored->lineage);
	*PUSH(&page->paths) = stored;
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

/* Like verify(), this asks again before it believes a failure or a change. */
static const struct path_node *
find_path(struct query *query, const struct stored_path *stored, struct signer_request *request)
{
	const struct path_node *path = locate_signer(query, request);
	const bool is_unchanged = has_stored_result(stored, path);

	if (query->session.missing_count > 0 || (is_unchanged && path->fault == NULL))
		return path;
	if (trust_network(stored->run->trust) != NULL || !is_unchanged)
		query->session.mode = FETCH_AGAIN;
	request->wants_most_coverage = true;
	return locate_signer(query, request);
}

/*
 * A signer who also runs a server on the path could hide a revocation by letting that server stall.
 * So a valid path ends as soon as the files that we do have show a fault in the same chain of CAs.
 */
static bool
fails_without_its_slow_server(const struct query *query, const struct stored_path *stored,
    const struct path_node *path)
{
	if (!query->session.has_stalled || stored->lineage.len == 0 || path->fault == NULL)
		return false;
	return (reason_is_certain(path->fault->reason) || path->superseded) &&
	    evidence_has_issuers(path, stored->row.issuers);
}

static enum outcome
check_in_full(struct query *query, struct stored_path *stored)
{
	const struct reverify *run = stored->run;
	struct signer_request request = { .url = span_of(stored->row.url),
		.claims = claims_of_row(&stored->row) };
	const struct path_node *path = find_path(query, stored, &request);
	const bool is_unchanged =
	    query->session.missing_count == 0 && has_stored_result(stored, path);
	struct buf record = { 0 };

	if (is_unchanged && stored->stores_only_a_change)
		return PATH_UNCHANGED;
	if (query->session.missing_count == 0 && !is_unchanged && path->anchor == NULL &&
	    stored->row.issuers != NULL)
		evidence_of_issuers(query, stored->row.issuers, &stored->stamps);
	if (query->session.missing_count > 0 && !fails_without_its_slow_server(query, stored, path))
		return PATH_WAITING;
	evidence_describe(path, run->start, &stored->stamps, &stored->row);
	record_of_path(query, path, &request.claims, run->coverage, &record);
	stored->has_new_record = !span_equal(buf_span(&record), buf_span(&stored->record));
	buf_free(&stored->record);
	stored->record = record;
	return is_unchanged ? PATH_UNCHANGED : PATH_CHANGED;
}

/* A daemon validates each path itself, and so has it in memory for its next run and its clients. */
static enum outcome
check_by_record_or_in_full(struct query *query, struct stored_path *stored)
{
	const struct reverify *run = stored->run;
	struct memory_session *session = &query->session;

	if (run->mode == FETCH_AGAIN && !run->all &&
	    record_of_path_holds(query, stored->row.url, run->coverage, buf_span(&stored->record),
		&stored->row.evidence_until, &stored->stamps) &&
	    session->missing_count == 0) {
		stored->row.is_valid = true;
		stored->row.manifests = buf_span(&stored->stamps);
		return PATH_UNCHANGED;
	}
	if (session->missing_count > 0 && !session->has_stalled)
		return PATH_WAITING;
	session->missing_count = 0;
	stored->stamps.len = 0;
	return check_in_full(query, stored);
}

static enum chain_state
follow_chain(struct query *query, const struct stored_path *stored, bool fetches,
    const struct path_node **last, const struct pubpoint **point)
{
	const struct stored_chain chain = { buf_span(&stored->lineage), stored->row.issuers,
		claims_of_row(&stored->row), fetches };

	if (chain.lineage.len == 0 || chain.issuers == NULL)
		return CHAIN_WHOLE;
	return chain_follow(query, &chain, last, point);
}

/* A revoked CA could otherwise hide that behind the slow servers of the CAs below it. */
static bool
is_broken_above(struct query *query, struct stored_path *stored)
{
	const struct path_node *last;
	const struct pubpoint *point;

	query->session.mode = stored->run->mode;
	if (follow_chain(query, stored, true, &last, &point) != CHAIN_BROKEN)
		return false;
	stored->stamps.len = 0;
	manifest_stamp_add(&point->stamp, &stored->stamps);
	evidence_describe(last, stored->run->start, &stored->stamps, &stored->row);
	stored->row.is_valid = false;
	return true;
}

/*
 * A writer that has seen a newer manifest of some CA may have other settings than the writer of the
 * path, and has no reason to wait for the path's servers.  So it judges by the files that it has.
 */
static enum outcome
find_outcome(struct query *query, struct stored_path *stored)
{
	const struct path_node *last;
	const struct pubpoint *point;
	enum outcome outcome;

	if (stored->is_only_in_doubt &&
	    follow_chain(query, stored, false, &last, &point) == CHAIN_UNKNOWN)
		return query->session.missing_count > 0 ? PATH_WAITING : PATH_SKIPPED;
	query->session.missing_count = 0;
	outcome = check_by_record_or_in_full(query, stored);
	if (outcome == PATH_WAITING && question_is_overdue(&stored->question) &&
	    is_broken_above(query, stored))
		return PATH_CHANGED;
	return outcome;
}

static void
check_path(void *arg, bool is_cancelled)
{
	struct stored_path *stored = arg;
	struct query query = { .question = &stored->question };

	(void)is_cancelled;
	stored->stamps.len = 0;
	trust_start_query(stored->run->trust, &query, stored->run->mode);
	stored->outcome = find_outcome(&query, stored);
	query_end_try(&query);
	query_free(&query);
}

static void
put_aside(struct path_check *check, struct stored_path *stored)
{
	struct stored_path *twin = take_waiting(check, &stored->row.id);

	if (twin != NULL) {
		stored->is_only_in_doubt &= twin->is_only_in_doubt;
		stored->stores_only_a_change &= twin->stores_only_a_change;
		stored_path_free(twin);
	}
	table_add(&check->waiting, &stored->item,
	    span_bytes(&stored->row.id, sizeof(stored->row.id)));
}

/* Verdicts that were made as of a later time, with --at, are of no use now. */
static void
add_row(struct stored_path *stored, time_t checked_at, struct buf *rows)
{
	struct reverify *run = stored->run;
	struct path_row *row = &stored->row;

	if (stored->outcome == PATH_SKIPPED ||
	    (stored->outcome == PATH_UNCHANGED && stored->stores_only_a_change))
		return;
	row->is_current = stored->outcome == PATH_UNCHANGED &&
	    row->checked_at <= trust_now(run->trust) + MAX_CLOCK_SKEW;
	row->checked_at = checked_at;
	if (row->is_current && stored->has_new_record)
		row->record = buf_span(&stored->record);
	row_add_path(row, rows);
	run->paths++;
	if (!row->is_current)
		run->changed_paths++;
}

static void
start_page(struct page *page)
{
	page->started_at = trust_now(page->check->run->trust);
	for (size_t i = 0; i < page->paths.len; i++)
		workers_add(page->check->workers, SPAN(""), check_path, page->paths.at[i]);
}

/* Empties a page that has been checked.  Its results are stored only if `ok` is set. */
static bool
finish_page(struct page *page, bool ok, struct error *err)
{
	struct reverify *run = page->check->run;
	struct buf rows = { 0 };

	for (size_t i = 0; i < page->paths.len; i++) {
		struct stored_path *stored = page->paths.at[i];

		if (stored->outcome == PATH_WAITING) {
			put_aside(page->check, stored);
		} else {
			add_row(stored, page->started_at, &rows);
			stored_path_free(stored);
		}
	}
	if (ok && rows.len > 0)
		ok = paths_store_results(run->db, buf_span(&rows), &run->outdated_paths, err);
	buf_free(&rows);
	free(page->paths.at);
	*page = (struct page){ .check = page->check };
	return ok;
}

/* The workers check one page while the database stores the one before and reads the one after. */
bool
path_check_selected(struct path_check *check, enum path_selection selection,
    bool (*between_pages)(struct reverify *run, struct error *err), struct error *err)
{
	struct page checking = { .check = check };
	struct buf last_id = { 0 };
	bool ok = true;

	do {
		struct page next = { .check = check, .selection = selection };

		if (ok && !cancel_is_set(check->run->is_cancelled))
			ok = paths_each(check->run->db, selection, buf_str(&last_id), add_to_page,
			    &next, err);
		last_id.len = 0;
		if (next.paths.len > 0)
			uuid_print(&next.paths.at[next.paths.len - 1]->row.id, &last_id);
		workers_wait(check->workers);
		start_page(&next);
		ok = finish_page(&checking, ok, err);
		checking = next;
		ok = ok && (between_pages == NULL || between_pages(check->run, err));
	} while (checking.paths.len > 0);
	buf_free(&last_id);
	return ok;
}

bool
path_check_resume(struct path_check *check, struct error *err)
{
	struct page page = { .check = check };

	for (size_t i = check->waiting.len; i-- > 0;) {
		struct stored_path *stored = (struct stored_path *)check->waiting.items[i];

		if (question_is_due(&stored->question)) {
			table_remove(&check->waiting, &stored->item);
			*PUSH(&page.paths) = stored;
		}
	}
	start_page(&page);
	workers_wait(check->workers);
	return finish_page(&page, true, err);
}
