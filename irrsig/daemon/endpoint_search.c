/* GET /v1/search */
#include <stdlib.h>
#include <string.h>

#include "canon/input/reader.h"
#include "canon/schema.h"
#include "irrsig/daemon/endpoints.h"
#include "irrsig/daemon/input.h"
#include "irrsig/daemon/search_query.h"
#include "irrsig/filter/restore.h"
#include "irrsig/report/details.h"
#include "sql/search.h"

struct page_search {
	struct search question;
	struct request *request;
	json_t *fields; /* of the reply, beside the objects */
	struct strings proven_sets;
	int64_t total;
	bool is_attached, is_too_large;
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

static json_t *
read_json(struct span text, struct error *err)
{
	json_error_t problem;
	json_t *json = json_loadb(text.ptr, text.len, 0, &problem);

	if (json == NULL)
		(void)fail(err, REASON_SYSTEM, "the database: a search result: %s", problem.text);
	return json;
}

/* The database gives each filter's drop as null, or as the rule and then its cause. */
static void
describe_filters(json_t *copy)
{
	json_t *keeps = must(json_object()), *drops = must(json_object());

	for (enum route_filter filter = FILTER_ALL + 1; filter < FILTER_COUNT; filter++) {
		const char *name = route_filter_name(filter);
		const char *drop =
		    json_string_value(json_object_get(json_object_get(copy, "drops"), name));
		struct span rule, cause;

		json_object_set_new(keeps, name, json_boolean(drop == NULL));
		if (drop == NULL)
			continue;
		span_cut(span_of(drop), ' ', &rule, &cause);
		json_object_set_new(drops, name,
		    must(json_pack("{s:o, s:o}", "rule", json_from_span(rule), "cause",
			json_from_span_or_null(cause))));
	}
	json_object_set_new(copy, "filters", keeps);
	json_object_set_new(copy, "drops", drops);
}

/* The database's "has_proof" knows only the proof of the same class and key. */
static void
describe_proof(const struct page_search *search, json_t *copy)
{
	const struct span class_name = span_of(json_get_text(copy, "class", ""));
	const bool is_set = schema_has_members(class_name);
	const bool has_proof = json_is_true(json_object_get(copy, "has_proof")) ||
	    (is_set &&
		is_namesake_of_proven(&search->proven_sets, class_name,
		    span_of(json_get_text(copy, "key", ""))));
	json_t *names = must(json_array());

	for (enum route_filter filter = FILTER_ALL; has_proof && filter < FILTER_COUNT; filter++) {
		const struct filter_sql *sql = filter_as_sql(filter);
		const char *name = route_filter_name(filter);

		if ((is_set ? sql->serves_set_proofs : sql->serves_proofs) &&
		    json_is_true(json_object_get(json_object_get(copy, "filters"), name)))
			json_array_append_new(names, json_string(name));
	}
	json_object_del(copy, "has_proof");
	json_object_set_new(copy, "replaced_under", names);
}

static bool
add_copy(const struct span *columns, void *arg, struct error *err)
{
	struct page_search *search = arg;
	const struct span text = columns[SEARCH_TEXT];
	const bool is_too_long = text.len > MAX_SEARCH_TEXT_SIZE;
	json_t *copy;

	if (search->is_too_large)
		return true;
	copy = read_json(columns[SEARCH_JSON], err);
	if (copy == NULL)
		return false;
	describe_filters(copy);
	describe_proof(search, copy);
	json_object_set_new(copy, "attributes",
	    is_too_long || text.len == 0 ? json_null() : describe_attributes(text));
	json_object_set_new(copy, "too_long", json_boolean(is_too_long));
	search->is_too_large = !reply_add_object(search->request, copy);
	return true;
}

static bool
add_deleted(const struct span *columns, void *fields, struct error *err)
{
	json_t *deleted = read_json(columns[0], err);

	if (deleted == NULL)
		return false;
	json_object_update_new(fields, deleted);
	return true;
}

static bool
run_search(struct db *db, void *arg, struct error *err)
{
	struct page_search *search = arg;

	search->request->reply.len = 0;
	search->is_too_large = false;
	strings_free(&search->proven_sets);
	return search_has_attached_rows(db, &search->is_attached, err) &&
	    select_proven_sets(db, &search->proven_sets, err) &&
	    search_count(db, &search->question, &search->total, err) &&
	    search_deleted(db, &search->question, add_deleted, search->fields, err) &&
	    search_objects(db, &search->question, filters_as_json_arguments(), add_copy, search,
		err);
}

static void
end_reply(const struct service *service, const struct page_search *search,
    const struct search_query *query)
{
	const uint64_t end = search->question.offset + search->question.limit;
	struct buf more = { 0 };
	char *text;

	json_object_update_new(search->fields,
	    must(json_pack("{s:b, s:b, s:I, s:b, s:s?, s:b, s:s, s:b}", "truncated",
		(uint64_t)search->total > end, "attached", search->is_attached, "total",
		(json_int_t)search->total, "total_truncated", search->total >= MAX_SEARCH_MATCHES,
		"prefix", query->prefix, "bad_prefix", query->has_bad_prefix, "filter",
		route_filter_name(service->filter), "has_port", service->whois != NULL)));
	text = must(json_dumps(search->fields, JSON_COMPACT | JSON_EMBED));
	buf_printf(&more, ",%s", text);
	reply_end_objects(search->request, buf_str(&more));
	buf_free(&more);
	free(text);
}

static void
reply_with_copies(const struct service *service, struct request *request, struct search question,
    struct span text)
{
	struct page_search search = { question, request, .fields = must(json_object()) };
	struct search_query query;

	search_query_init(&query, text);
	search.question.criteria = &query.lookup.criteria;
	search.question.origin = query.origin;
	search.question.prefix = query.prefix;
	if (input_read_database(service, request, run_search, &search) && !search.is_too_large)
		end_reply(service, &search, &query);
	search_query_free(&query);
	strings_free(&search.proven_sets);
	json_decref(search.fields);
}

static bool
read_scope(struct request *request, const char *word, enum search_scope *scope)
{
	static const char *const words[] = { [SCOPE_SAME] = "same",
		[SCOPE_COVERING] = "covering",
		[SCOPE_MORE_SPECIFIC] = "more-specific" };

	for (size_t i = 0; i < COUNT(words); i++) {
		if (strcmp(word, words[i]) == 0) {
			*scope = (enum search_scope)i;
			return true;
		}
	}
	return reply_error(request, 400, "bad-request",
	    "scope must be same, covering or more-specific");
}

static bool
read_parameter(struct request *request, const struct parameter *parameter, struct search *question,
    struct span *text)
{
	if (strcmp(parameter->name, "offset") == 0)
		return input_read_number(request, parameter, INT32_MAX, &question->offset);
	if (strcmp(parameter->name, "limit") == 0)
		return input_read_number(request, parameter, MAX_SEARCH_RESULTS, &question->limit);
	if (strcmp(parameter->name, "scope") == 0)
		return read_scope(request, parameter->value, &question->scope);
	if (strcmp(parameter->name, "q") != 0)
		return input_reject_parameter(request, parameter);
	*text = span_trim(span_of(parameter->value));
	return true;
}

void
endpoint_search(const struct service *service, struct request *request)
{
	struct search question = { .limit = MAX_SEARCH_RESULTS };
	struct span text = { 0 };

	for (size_t i = 0; i < request->query.len; i++)
		if (!read_parameter(request, &request->query.at[i], &question, &text))
			return;
	if (service->database == NULL)
		reply_error(request, 404, "no-database", "the daemon has no database");
	else if (text.len == 0)
		reply_error(request, 400, "bad-request",
		    "give a prefix, an AS number or a key as q");
	else
		reply_with_copies(service, request, question, text);
}
