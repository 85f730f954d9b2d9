/* POST and DELETE /v1/submit/: the gate checks each object, and forwards the good ones to IRRd. */
#include <string.h>

#include "base/client.h"
#include "base/limits.h"
#include "canon/line.h"
#include "irrsig/daemon/gate_entry.h"
#include "irrsig/daemon/routes.h"
#include "irrsig/report/terminal.h"

struct submission {
	const struct service *service;
	struct request *request;
	bool is_deletion;
	char *client;
	json_t *json;
	ARRAY(struct gate_entry) entries;
	json_t *passed; /* the entries that are forwarded to IRRd */
	json_t *answer; /* IRRd's reply */
};

/* Replies in plain text, as IRRd does.  The JSON parser's message could quote a password. */
static bool
reply_bad_json(struct request *request, const char *why)
{
	request->status = 400;
	request->type = "text/plain";
	buf_printf(&request->reply, "%s\n", why);
	return false;
}

static bool
read_submission(struct submission *submission)
{
	struct request *request = submission->request;
	const json_t *objects;

	submission->json = json_loadb(request->body.ptr, request->body.len,
	    JSON_REJECT_DUPLICATES | JSON_ALLOW_NUL, NULL);
	objects = json_object_get(submission->json, "objects");
	if (!json_is_array(objects))
		return reply_bad_json(request,
		    "The body is not a JSON object with a list of \"objects\", and no key twice.");
	if (json_array_size(objects) > MAX_REQUEST_OBJECTS)
		return reply_error(request, 413, "too-large", "more than %d objects",
		    MAX_REQUEST_OBJECTS);
	for (size_t i = 0; i < json_array_size(objects); i++)
		if (!gate_entry_read(PUSH(&submission->entries), json_array_get(objects, i)))
			return reply_bad_json(request,
			    "Each object must have either \"object_text\" or \"attributes\" with names and values.");
	return true;
}

static void
add_header(struct strings *headers, const char *name, const char *value)
{
	if (value != NULL && strpbrk(value, "\r\n") == NULL)
		*PUSH(headers) = xasprintf("%s: %s", name, value);
}

static void
make_headers(const struct submission *submission, struct strings *headers)
{
	const char *metadata = request_header(submission->request, "X-irrd-metadata");
	json_t *json = metadata != NULL ? json_loads(metadata, 0, NULL) : NULL;
	struct buf text = { 0 };

	if (!json_is_object(json)) {
		json_decref(json);
		json = must(json_object());
	}
	json_object_set_new(json, "client_ip", json_from_str(submission->client));
	json_print(json, &text);
	add_header(headers, "X-Forwarded-For", submission->client);
	add_header(headers, "X-irrd-metadata", buf_str(&text));
	add_header(headers, "User-Agent", request_header(submission->request, "User-Agent"));
	buf_free(&text);
}

static void
make_body(const struct submission *submission, struct buf *body)
{
	static const char *const copied[] = { "passwords", "api_keys", "delete_reason",
		"override" };
	json_t *json = must(json_pack("{s:O}", "objects", submission->passed));

	for (size_t i = 0; i < COUNT(copied); i++)
		if (json_object_get(submission->json, copied[i]) != NULL)
			json_object_set(json, copied[i],
			    json_object_get(submission->json, copied[i]));
	json_print(json, body);
}

static bool
has_result_for_each(const json_t *answer, size_t count)
{
	const json_t *objects = json_object_get(answer, "objects");

	if (json_array_size(objects) != count)
		return false;
	for (size_t i = 0; i < count; i++)
		if (!json_is_boolean(json_object_get(json_array_get(objects, i), "successful")))
			return false;
	return true;
}

static bool
read_irrd_answer(struct submission *submission, const struct http_call *call)
{
	if (call->status == 400)
		return reply_bad_json(submission->request,
		    "IRRd cannot read the fields beside \"objects\".");
	submission->answer =
	    json_loadb(buf_span(&call->reply).ptr, call->reply.len, JSON_ALLOW_NUL, NULL);
	if (call->status != 200 ||
	    !has_result_for_each(submission->answer, json_array_size(submission->passed)))
		return reply_error(submission->request, 502, "irrd-failed",
		    "IRRd answered with status %ld, and not with one result for each object",
		    call->status);
	return true;
}

static bool
forward(struct submission *submission)
{
	const struct service *service = submission->service;
	struct strings headers = { 0 };
	struct buf body = { 0 };
	struct http_call call = {
		.method = submission->request->method,
		.url = service->gate_config->irrd,
		.https_ca = service->trust_config->https_ca,
		.headers = &headers,
		.type = "application/json",
		.timeout = IRRD_TIMEOUT,
		.is_cancelled = &submission->request->is_cancelled,
		.limit = (size_t)service->server_config->max_body * MAX_IRRD_REPLY_FACTOR,
	};
	struct error err;
	bool ok;

	make_headers(submission, &headers);
	make_body(submission, &body);
	call.body = buf_span(&body);
	if (client_call(NULL, &call, &err)) {
		ok = read_irrd_answer(submission, &call);
	} else {
		say("IRRd: %s", err.text);
		ok = reply_error(submission->request, 502, "irrd-failed",
		    "IRRd has not answered; it may or may not have made the changes");
	}
	buf_free(&call.reply);
	buf_free(&body);
	strings_free(&headers);
	return ok;
}

static bool
is_secret_name(struct span name)
{
	return is_credential_name(name) || span_is(name, "auth");
}

/* Users paste passwords from e-mail submissions into objects, and clients log our replies. */
static json_t *
text_without_secrets(struct span text)
{
	struct buf copied = { 0 };
	bool is_secret = false;
	struct span line;
	json_t *json;

	while (line_next(&text, '\n', &line)) {
		const struct span name =
		    span_head(span_trim(line), schema_name_length(span_trim(line)));

		is_secret = is_secret_name(name) ||
		    (is_secret && (line_is_continuation(line) || line_is_comment(line)));
		if (!is_secret)
			buf_add(&copied, span_bytes(line.ptr, (size_t)(text.ptr - line.ptr)));
	}
	json = json_from_span(buf_span(&copied));
	buf_free(&copied);
	return json;
}

/* Only IRRd knows whether an object is new, so a refusal has a type only for a deletion. */
static json_t *
refused_result(const struct gate_entry *entry, bool is_deletion)
{
	const bool is_named =
	    entry->class_name.len > 0 && !is_secret_name(buf_span(&entry->class_name));
	char *message = xasprintf("irrsig: %s", entry->refusal);
	json_t *json = must(json_pack("{s:b, s:s?, s:o, s:o, s:[], s:[o], s:n, s:o}", "successful",
	    false, "type", is_deletion ? "delete" : NULL, "object_class",
	    is_named ? json_from_span(buf_span(&entry->class_name)) : json_null(), "rpsl_pk",
	    is_named ? json_from_span(buf_span(&entry->key)) : json_null(), "info_messages",
	    "error_messages", json_from_str(message), "new_object_text", "submitted_object_text",
	    text_without_secrets(buf_span(&entry->text))));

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
	size_t next = 0;

	for (size_t i = 0; i < submission->entries.len; i++) {
		const struct gate_entry *entry = &submission->entries.at[i];

		json_array_append_new(results,
		    entry->refusal != NULL ? refused_result(entry, submission->is_deletion)
					   : json_incref(json_array_get(answers, next++)));
	}
	if (meta == NULL)
		meta = json_pack("{s:s?, s:o}", "HTTP-client-IP", submission->client,
		    "HTTP-User-Agent",
		    json_from_str(request_header(submission->request, "User-Agent")));
	reply_json(submission->request, 200,
	    json_pack("{s:o, s:o, s:o}", "request_meta", meta, "summary", summarize(results),
		"objects", results));
}

static void
handle_submission(struct submission *submission)
{
	struct gate_check check = {
		.service = submission->service,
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
	}
	if (json_array_size(submission->passed) > 0 && !forward(submission))
		return;
	reply_merged(submission);
}

void
route_submit(const struct service *service, struct request *request)
{
	struct submission submission = {
		.service = service,
		.request = request,
		.is_deletion = strcmp(request->method, "DELETE") == 0,
		.client = gate_policy_client(&service->policy, request),
		.passed = must(json_array()),
	};

	if (service->gate_config->irrd != NULL)
		handle_submission(&submission);
	else
		reply_error(request, 404, "no-gate",
		    "the daemon has no IRRd to stand in front of; see --irrd");
	for (size_t i = 0; i < submission.entries.len; i++)
		gate_entry_free(&submission.entries.at[i]);
	free(submission.entries.at);
	json_decref(submission.answer);
	json_decref(submission.passed);
	json_decref(submission.json);
	free(submission.client);
}
