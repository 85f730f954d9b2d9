#include "irrsig/gate/forward.h"

#include <string.h>

#include "base/client.h"
#include "base/limits.h"
#include "base/terminal.h"
#include "irrsig/gate/secret.h"

static bool
is_text(const json_t *json)
{
	return json_is_string(json);
}

static bool
is_text_or_null(const json_t *json)
{
	return json_is_string(json) || json_is_null(json);
}

static bool
is_text_list(const json_t *json)
{
	for (size_t i = 0; i < json_array_size(json); i++)
		if (!json_is_string(json_array_get(json, i)))
			return false;
	return json_is_array(json);
}

static const struct {
	const char *name;
	bool (*has_right_type)(const json_t *json);
} fields[] = {
	{ "passwords", is_text_list },
	{ "api_keys", is_text_list },
	{ "override", is_text_or_null },
	{ "delete_reason", is_text },
};

const char *
gate_find_bad_field(const json_t *submitted)
{
	for (size_t i = 0; i < COUNT(fields); i++) {
		const json_t *value = json_object_get(submitted, fields[i].name);

		if (value != NULL && !fields[i].has_right_type(value))
			return fields[i].name;
	}
	return NULL;
}

static void
make_body(const json_t *submitted, json_t *objects, struct buf *body)
{
	json_t *json = must(json_pack("{s:O}", "objects", objects));

	for (size_t i = 0; i < COUNT(fields); i++) {
		json_t *value = json_object_get(submitted, fields[i].name);

		if (value != NULL)
			json_object_set(json, fields[i].name, value);
	}

	/*
	 * IRRd takes a DELETE with an empty reason for an update, and would store objects whose
	 * signatures the gate has not checked.  Without the field it uses a default reason.
	 */
	if (json_string_length(json_object_get(json, "delete_reason")) == 0)
		json_object_del(json, "delete_reason");
	json_print(json, body);
}

/* Returns NULL if the header is missing or empty, or cannot be passed on as one line. */
static const char *
usable_header(const struct request *request, const char *name)
{
	const char *value = request_header(request, name);

	if (value == NULL || value[0] == '\0' || strpbrk(value, "\r\n") != NULL)
		return NULL;
	return value;
}

static json_t *
make_metadata(const struct request *request, const char *client)
{
	const char *header = request_header(request, "X-irrd-metadata");
	json_t *json = header != NULL ? json_loads(header, 0, NULL) : NULL;

	if (!json_is_object(json)) {
		json_decref(json);
		json = must(json_object());
	}
	json_object_set_new(json, "client_ip", json_from_str(client));
	return json;
}

json_t *
gate_request_meta(const struct gate *gate, const struct request *request)
{
	char *client = gate_policy_client(&gate->policy, request);
	json_t *meta = make_metadata(request, client);

	json_object_set_new(meta, "HTTP-Client-IP", json_from_str(client));
	json_object_set_new(meta, "HTTP-User-Agent",
	    json_from_str(usable_header(request, "User-Agent")));
	free(client);
	return meta;
}

static void
make_headers(const struct gate *gate, const struct request *request, struct strings *headers)
{
	const char *host = gate_policy_host(&gate->policy, request);
	const char *agent = usable_header(request, "User-Agent");
	char *client = gate_policy_client(&gate->policy, request);
	struct buf metadata = { 0 };

	if (host != NULL)
		*PUSH(headers) = xasprintf("Host: %s", host);
	if (client != NULL)
		*PUSH(headers) = xasprintf("X-Forwarded-For: %s", client);
	json_print(make_metadata(request, client), &metadata);
	*PUSH(headers) = xasprintf("X-irrd-metadata: %s", buf_str(&metadata));

	/* An empty value makes libcurl leave the header out. */
	*PUSH(headers) = xasprintf("User-Agent: %s", agent != NULL ? agent : "");
	buf_free(&metadata);
	free(client);
}

static void
reply_complaint(struct request *request, const json_t *submitted, const struct http_call *call)
{
	struct buf text = { 0 };

	buf_printf(&text, "IRRd answered with status %ld: ", call->status);
	gate_quote_complaint(buf_span(&call->reply), submitted, &text);
	if (span_starts(buf_span(&call->reply), "Invalid host header"))
		buf_add_str(&text,
		    " (\"host\" in [gate] must be the name in IRRd's server.http.url)");
	say("%s", buf_str(&text));
	if (call->status == 400)
		reply_text(request, 400, "%s", buf_str(&text));
	else
		reply_error(request, 502, "irrd-failed", "%s", buf_str(&text));
	buf_free(&text);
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

static json_t *
read_answer(struct request *request, struct span reply, size_t count)
{
	static const char fault[] = "IRRd has not answered with one result for each object";
	json_t *answer = json_loadb(reply.ptr, reply.len, JSON_ALLOW_NUL, NULL);

	if (has_result_for_each(answer, count))
		return answer;
	json_decref(answer);
	say("%s", fault);
	reply_error(request, 502, "irrd-failed", "%s", fault);
	return NULL;
}

json_t *
gate_forward(const struct gate *gate, struct request *request, const json_t *submitted,
    json_t *objects)
{
	struct strings headers = { 0 };
	struct buf body = { 0 };
	struct http_call call = {
		.method = request->method,
		.url = gate->config->irrd,
		.https_ca = gate->trust_config->https_ca,
		.headers = &headers,
		.type = "application/json",
		.timeout = IRRD_TIMEOUT,
		.is_cancelled = &request->is_cancelled,
		.limit = MAX_REPLY_SIZE,
	};
	json_t *answer = NULL;
	struct error err;

	make_headers(gate, request, &headers);
	make_body(submitted, objects, &body);
	call.body = buf_span(&body);
	if (!client_call(NULL, &call, &err)) {
		say("IRRd: %s", err.text);
		reply_error(request, 502, "irrd-failed",
		    "IRRd has not answered; it may or may not have made the changes");
	} else if (call.status != 200) {
		reply_complaint(request, submitted, &call);
	} else {
		answer = read_answer(request, buf_span(&call.reply), json_array_size(objects));
	}
	buf_free(&call.reply);
	buf_free(&body);
	strings_free(&headers);
	return answer;
}
