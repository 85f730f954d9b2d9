/* The endpoints that read the database for the web page: /v1/search and /v1/overview. */
#include <string.h>

#include "canon/input/reader.h"
#include "irrsig/daemon/endpoints.h"
#include "irrsig/daemon/input.h"
#include "irrsig/db/lookup.h"
#include "irrsig/filter/rules.h"
#include "irrsig/report/details.h"
#include "sql/search.h"

struct page_search {
	struct lookup lookup;
	const char *origin;
	struct request *request;
	size_t count;
	bool is_cut, is_attached, is_too_large;
};

/* The text decides what may be shown, whatever class the database gives it. */
static json_t *
describe_attributes(struct span text)
{
	struct reader *reader = reader_new(stream_from_memory(text));
	struct verdict verdict = { 0 };
	struct paragraph paragraph;
	struct error ignored;
	json_t *attributes = json_null();

	while (reader_next(reader, &paragraph, &ignored) == READ_PARAGRAPH) {
		if (!paragraph.is_object)
			continue;
		verify_text(&paragraph, &verdict);
		attributes = details_attributes(&verdict);
		break;
	}
	verdict_free(&verdict);
	reader_free(reader);
	return attributes;
}

static bool
add_copy(const struct span *columns, void *arg, struct error *err)
{
	struct page_search *search = arg;
	const struct span text = columns[SEARCH_TEXT];
	const bool is_too_long = text.len > MAX_SEARCH_TEXT_SIZE;
	json_error_t problem;
	json_t *copy;

	search->is_cut = search->count++ >= MAX_SEARCH_RESULTS;
	if (search->is_cut || search->is_too_large)
		return true;
	copy = json_loadb(columns[SEARCH_JSON].ptr, columns[SEARCH_JSON].len, 0, &problem);
	if (copy == NULL)
		return fail(err, REASON_SYSTEM, "the database: a search result: %s", problem.text);
	json_object_set_new(copy, "attributes",
	    is_too_long || text.len == 0 ? json_null() : describe_attributes(text));
	json_object_set_new(copy, "too_long", json_boolean(is_too_long));
	search->is_too_large = !reply_add_object(search->request, copy);
	return true;
}

static bool
run_search(struct db *db, void *arg, struct error *err)
{
	struct page_search *search = arg;

	search->request->reply.len = search->count = 0;
	search->is_cut = search->is_too_large = false;
	return search_has_attached_rows(db, &search->is_attached, err) &&
	    search_objects(db, &search->lookup.criteria, search->origin,
		filters_as_json_arguments(), add_copy, search, err);
}

static void
reply_with_copies(const struct service *service, struct request *request, struct span query)
{
	struct page_search search = { .request = request };
	struct buf key = { 0 }, more = { 0 };

	buf_add(&key, query);
	lookup_init(&search.lookup, NULL, NULL, buf_str(&key));
	search.origin = lookup_as_number(&search.lookup, query);
	if (input_read_database(service, request, run_search, &search) && !search.is_too_large) {
		buf_printf(&more, ",\"truncated\":%s,\"attached\":%s",
		    search.is_cut ? "true" : "false", search.is_attached ? "true" : "false");
		reply_end_objects(request, buf_str(&more));
	}
	buf_free(&more);
	lookup_free(&search.lookup);
	buf_free(&key);
}

void
endpoint_search(const struct service *service, struct request *request)
{
	struct span query = { 0 };

	for (size_t i = 0; i < request->query.len; i++) {
		const struct parameter *parameter = &request->query.at[i];

		if (strcmp(parameter->name, "q") != 0) {
			input_reject_parameter(request, parameter);
			return;
		}
		query = span_trim(span_of(parameter->value));
	}
	if (service->database == NULL)
		reply_error(request, 404, "no-database", "the daemon has no database");
	else if (query.len == 0)
		reply_error(request, 400, "bad-request",
		    "give a prefix, an AS number or a key as q");
	else
		reply_with_copies(service, request, query);
}

static bool
ping(struct db *db, void *arg, struct error *err)
{
	(void)arg;
	return db_script(db, "SELECT", err);
}

void
endpoint_overview(const struct service *service, struct request *request)
{
	json_t *summary;
	struct error ignored;
	bool is_up;

	if (service->database == NULL) {
		reply_error(request, 404, "no-database", "the daemon has no database");
		return;
	}
	is_up = connections_use(service->database, &request->is_cancelled, ping, NULL, &ignored);
	summary = stored_counts_describe(service->stored_counts);
	json_object_set_new(summary, "up", json_boolean(is_up));
	reply_json(request, 200, summary);
}
