#include "irrsig/gate/gate.h"

#include <string.h>

#include "base/limits.h"
#include "irrsig/gate/entry.h"
#include "irrsig/gate/forward.h"
#include "irrsig/gate/secret.h"
#include "irrsig/gate/text.h"

#define BYTE_ORDER_MARK "\xef\xbb\xbf"

struct submission {
	const struct gate *gate;
	struct request *request;
	bool is_deletion;
	json_t *json;
	ARRAY(struct gate_entry) entries;
	json_t *passed;  /* the entries that are forwarded to IRRd */
	json_t *refused; /* the results of the other entries */
	json_t *answer;  /* IRRd's reply */
};

/*
 * jansson needs up to 300 bytes for a value, and has no limit of its own.  Each value but the
 * outermost follows a comma or an opening bracket, so we count these outside of strings.
 */
static size_t
count_values(struct span json)
{
	bool in_string = false;
	size_t count = 0;

	for (size_t i = 0; i < json.len; i++) {
		const char c = json.ptr[i];

		if (c == '\\')
			i++;
		else if (c == '"')
			in_string = !in_string;
		else if (!in_string && (c == ',' || c == '[' || c == '{'))
			count++;
	}
	return count;
}

/* Errors are plain text, as in IRRd.  The JSON parser's message could quote a password. */
static bool
read_submission(struct submission *submission)
{
	struct request *request = submission->request;
	struct span body = request->body;
	const char *bad_field;
	const json_t *objects;

	if (span_starts(body, BYTE_ORDER_MARK))
		body = span_skip(body, strlen(BYTE_ORDER_MARK));
	if (count_values(body) > MAX_SUBMISSION_VALUES)
		return reply_error(request, 413, "too-large",
		    "more than %d JSON values; send fewer objects at a time",
		    MAX_SUBMISSION_VALUES);

	/* Of two equal keys the last counts, as in IRRd.  IRRd gets only what the gate has read. */
	submission->json =
	    json_loadb(body.ptr, body.len, JSON_ALLOW_NUL | JSON_DECODE_INT_AS_REAL, NULL);
	objects = json_object_get(submission->json, "objects");
	if (!json_is_array(objects))
		return reply_text(request, 400,
		    "The body is not a JSON object with a list of \"objects\".");
	if (json_array_size(objects) > MAX_REQUEST_OBJECTS)
		return reply_error(request, 413, "too-large", "more than %d objects",
		    MAX_REQUEST_OBJECTS);
	bad_field = gate_find_bad_field(submission->json);
	if (bad_field != NULL)
		return reply_text(request, 400, "The field \"%s\" has the wrong type.", bad_field);
	for (size_t i = 0; i < json_array_size(objects); i++)
		if (!gate_text_read(json_array_get(objects, i), &PUSH(&submission->entries)->text))
			return reply_text(request, 400,
			    "Each object must have either \"object_text\" or \"attributes\" with names and values.");
	return true;
}

/* Only IRRd knows whether an object is new, so a refusal has a type only for a deletion. */
static json_t *
refused_result(const struct gate_entry *entry, bool is_deletion)
{
	const bool is_named =
	    entry->class_name.len > 0 && !span_is(buf_span(&entry->class_name), "auth");
	char *message = xasprintf("irrsig: %s", entry->refusal);
	json_t *json = must(json_pack("{s:b, s:s?, s:o, s:o, s:[], s:[o], s:n, s:o}", "successful",
	    false, "type", is_deletion ? "delete" : NULL, "object_class",
	    is_named ? json_from_span(buf_span(&entry->class_name)) : json_null(), "rpsl_pk",
	    is_named ? gate_without_secrets(buf_span(&entry->key)) : json_null(), "info_messages",
	    "error_messages", gate_without_secrets(span_of(message)), "new_object_text",
	    "submitted_object_text", gate_without_secrets(buf_span(&entry->text))));

	free(message);
	return json;
}

/* A `type` of NULL counts the results of all types. */
static json_t *
count_results(const json_t *results, bool is_success, const char *type)
{
	const json_t *result;
	json_int_t count = 0;
	size_t i;

	json_array_foreach (results, i, result) {
		const char *result_type = json_string_value(json_object_get(result, "type"));

		if (json_is_true(json_object_get(result, "successful")) != is_success)
			continue;
		if (type == NULL || (result_type != NULL && strcmp(result_type, type) == 0))
			count++;
	}
	return json_integer(count);
}

static json_t *
summarize(const json_t *results)
{
	static const struct {
		const char *name;
		bool is_success;
		const char *type;
	} counters[] = {
		{ "successful", true, NULL },
		{ "successful_create", true, "create" },
		{ "successful_modify", true, "modify" },
		{ "successful_delete", true, "delete" },
		{ "failed", false, NULL },
		{ "failed_create", false, "create" },
		{ "failed_modify", false, "modify" },
		{ "failed_delete", false, "delete" },
	};
	json_t *summary =
	    must(json_pack("{s:I}", "objects_found", (json_int_t)json_array_size(results)));

	for (size_t i = 0; i < COUNT(counters); i++)
		json_object_set_new(summary, counters[i].name,
		    count_results(results, counters[i].is_success, counters[i].type));
	return summary;
}

static void
reply_merged(const struct submission *submission)
{
	const json_t *answers = json_object_get(submission->answer, "objects");
	json_t *meta = json_incref(json_object_get(submission->answer, "request_meta"));
	json_t *results = must(json_array());
	size_t next = 0, next_refused = 0;

	for (size_t i = 0; i < submission->entries.len; i++) {
		const struct gate_entry *entry = &submission->entries.at[i];

		if (entry->refusal != NULL) {
			json_array_append(results,
			    json_array_get(submission->refused, next_refused++));
		} else {
			json_t *result = json_array_get(answers, next++);

			gate_entry_check_result(entry, submission->gate, result);
			json_array_append(results, result);
		}
	}
	if (meta == NULL)
		meta = gate_request_meta(submission->gate, submission->request);

	/* Status 413 would tell the client that nothing has been changed. */
	if (!reply_json(submission->request, 200,
		json_pack("{s:o, s:o, s:o}", "request_meta", meta, "summary", summarize(results),
		    "objects", results)) &&
	    submission->answer != NULL)
		reply_error(submission->request, 502, "irrd-failed",
		    "IRRd may have made the changes, but the reply would be larger than %zu MiB; "
		    "send fewer objects at a time",
		    MAX_REPLY_SIZE / MIB);
}

static void
handle_submission(struct submission *submission)
{
	struct gate_check check = {
		.gate = submission->gate,
		.is_deletion = submission->is_deletion,
		.is_cancelled = &submission->request->is_cancelled,
	};

	if (!read_submission(submission))
		return;
	for (size_t i = 0; i < submission->entries.len; i++) {
		struct gate_entry *entry = &submission->entries.at[i];

		gate_entry_check(entry, &check);
		if (!request_check_client(submission->request))
			return;
		if (entry->refusal == NULL)
			json_array_append_new(submission->passed,
			    must(json_pack("{s:o}", "object_text",
				json_from_span(buf_span(&entry->forwarded)))));
		else
			json_array_append_new(submission->refused,
			    refused_result(entry, submission->is_deletion));
	}
	if (json_array_size(submission->passed) > 0) {
		/* If the refusals alone do not fit into a reply, IRRd is not asked. */
		if (!reply_json(submission->request, 200, json_incref(submission->refused)))
			return;
		submission->answer = gate_forward(submission->gate, submission->request,
		    submission->json, submission->passed);
		if (submission->answer == NULL)
			return;
	}
	reply_merged(submission);
}

void
gate_submit(const struct gate *gate, struct request *request)
{
	struct submission submission = {
		.gate = gate,
		.request = request,
		.is_deletion = strcmp(request->method, "DELETE") == 0,
		.passed = must(json_array()),
		.refused = must(json_array()),
	};

	if (gate->config->irrd != NULL)
		handle_submission(&submission);
	else
		reply_error(request, 404, "no-gate",
		    "the daemon has no IRRd to stand in front of; see --irrd");
	for (size_t i = 0; i < submission.entries.len; i++)
		gate_entry_free(&submission.entries.at[i]);
	free(submission.entries.at);
	json_decref(submission.answer);
	json_decref(submission.passed);
	json_decref(submission.refused);
	json_decref(submission.json);
}
