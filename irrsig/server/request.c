#include "irrsig/server/request.h"

#include <event2/http.h>
#include <event2/keyvalq_struct.h>
#include <stdlib.h>

#include "base/url.h"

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

void
reply_json(struct request *request, int status, json_t *json)
{
	request->status = status;
	request->type = "application/json";
	request->reply.len = 0;
	json_print(json, &request->reply);
	buf_add_char(&request->reply, '\n');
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
