#include "irrsig/server/request.h"

#include <event2/http.h>
#include <event2/keyvalq_struct.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/limits.h"
#include "base/url.h"

#define OBJECTS_START "{\"objects\":["

const char *
request_header(const struct request *request, const char *name)
{
	const struct evkeyvalq *headers = evhttp_request_get_input_headers(request->http);
	const char *value = NULL;

	for (const struct evkeyval *at = headers->tqh_first; at != NULL; at = at->next.tqe_next)
		if (span_is(span_of(at->key), name))
			value = at->value;
	return value;
}

/* A "+" is not decoded to a space, because it joins the names in a list of attributes. */
static bool
decode(struct span text, char **decoded)
{
	struct buf bytes = { 0 };
	bool ok;

	url_decode(text, &bytes);
	ok = !span_has(buf_span(&bytes), '\0');
	*decoded = buf_take(&bytes);
	return ok;
}

bool
request_parse_query(struct request *request, const char *query)
{
	struct span rest = span_of(query != NULL ? query : ""), pair, name, value;

	while (span_next(&rest, '&', &pair)) {
		struct parameter *parameter;

		if (pair.len == 0)
			continue;
		parameter = PUSH(&request->query);
		span_cut(pair, '=', &name, &value);
		if (!decode(name, &parameter->name) || !decode(value, &parameter->value))
			return false;
	}
	return true;
}

void
request_free(struct request *request)
{
	for (size_t i = 0; i < request->query.len; i++) {
		free(request->query.at[i].name);
		free(request->query.at[i].value);
	}
	free(request->query.at);
	if (request->socket > 0)
		close(request->socket);
	free(request->warning);
	buf_free(&request->reply);
}

bool
request_check_client(struct request *request)
{
	if (request->is_cancelled)
		return reply_error(request, 400, "bad-request", "the client has gone");
	return true;
}

bool
reply_check_size(struct request *request, size_t size)
{
	if (size > MAX_REPLY_SIZE)
		return reply_error(request, 413, "too-large",
		    "the reply would be larger than %zu MiB; send or ask for fewer objects at a time",
		    MAX_REPLY_SIZE / MIB);
	return true;
}

static bool
finish_json(struct request *request, int status)
{
	request->status = status;
	request->type = "application/json";
	buf_add_char(&request->reply, '\n');
	return reply_check_size(request, request->reply.len);
}

bool
reply_json(struct request *request, int status, json_t *json)
{
	buf_free(&request->reply);
	json_print_within(json, MAX_REPLY_SIZE, &request->reply);
	return finish_json(request, status);
}

bool
reply_add_object(struct request *request, json_t *json)
{
	buf_add_str(&request->reply, request->reply.len > 0 ? "," : OBJECTS_START);
	json_print_within(json, MAX_REPLY_SIZE, &request->reply);
	return reply_check_size(request, request->reply.len);
}

bool
reply_end_objects(struct request *request, const char *more)
{
	buf_printf(&request->reply, "%s]%s}", request->reply.len > 0 ? "" : OBJECTS_START, more);
	return finish_json(request, 200);
}

bool
reply_text(struct request *request, int status, const char *format, ...)
{
	va_list args;

	request->status = status;
	request->type = "text/plain";
	request->reply.len = 0;
	va_start(args, format);
	buf_vprintf(&request->reply, format, args);
	va_end(args);
	buf_add_char(&request->reply, '\n');
	return false;
}

bool
reply_error(struct request *request, int status, const char *code, const char *format, ...)
{
	struct buf detail = { 0 };
	va_list args;

	va_start(args, format);
	buf_vprintf(&detail, format, args);
	va_end(args);
	reply_json(request, status,
	    json_pack("{s:s, s:o}", "error", code, "detail", json_from_span(buf_span(&detail))));
	buf_free(&detail);
	return false;
}
