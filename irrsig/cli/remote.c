#include "irrsig/cli/remote.h"

#include <string.h>

#include "base/limits.h"
#include "base/terminal.h"
#include "base/time.h"

json_t *
remote_call(struct client *client, const char *socket, const char *route, const struct span *body,
    long *status, struct error *err)
{
	char *url = xasprintf("http://irrsigd%s", route);
	struct strings headers = { 0 };
	struct http_call call = {
		.method = body != NULL ? "POST" : "GET",
		.url = url,
		.socket = socket,
		.headers = &headers,
		.type = body != NULL ? "text/plain" : NULL,
		.body = body != NULL ? *body : SPAN(""),
		.limit = MAX_CLIENT_TRANSFER_SIZE,
	};
	json_t *reply = NULL;

	strings_add(&headers, SPAN("Accept: application/json"));
	if (client_call(client, &call, err)) {
		reply = json_loadb(buf_str(&call.reply), call.reply.len, JSON_ALLOW_NUL, NULL);
		if (reply == NULL)
			error_set(err, REASON_SYSTEM, "status %ld, and no JSON", call.status);
	}
	if (reply == NULL)
		error_wrap(err, REASON_SYSTEM, "irrsigd at %s", socket);
	*status = call.status;
	buf_free(&call.reply);
	strings_free(&headers);
	free(url);
	return reply;
}

const char *
remote_detail(const json_t *reply)
{
	return json_get_text(reply, "detail", "the daemon's reply makes no sense");
}

void
remote_add_moment(struct buf *route, const char *name, struct moment moment)
{
	char *duration = xasprintf("%llds", (long long)moment.seconds);
	const struct time_text end = time_text(moment.seconds);

	if (moment.is_set)
		client_add_query(route, name, moment.is_relative ? duration : end.str);
	free(duration);
}

static void
make_route(const struct sign_config *sign, struct buf *route)
{
	const struct {
		const char *name, *value;
	} parameters[] = {
		{ "signer", sign->signer },
		{ "also", sign->also },
		{ "carrier", sign->in_remarks ? "remarks" : NULL },
		{ "cosign", sign->cosign ? "1" : NULL },
		{ "verbatim", sign->verbatim ? "1" : NULL },
		{ "per-object", sign->per_object ? "1" : NULL },
	};

	buf_add_str(route, "/v1/sign");
	for (size_t i = 0; i < COUNT(parameters); i++)
		if (parameters[i].value != NULL)
			client_add_query(route, parameters[i].name, parameters[i].value);
	remote_add_moment(route, "expires", sign->expires);
	remote_add_moment(route, "renew", sign->renew);
}

/* Whether the daemon refuses to sign, as opposed to a usage error or a failure of its own. */
static bool
is_refusal(const json_t *reply, long status)
{
	const char *code = json_string_value(json_object_get(reply, "error"));

	if (code == NULL || (status != 403 && status != 422))
		return false;
	return strcmp(code, "usage") != 0 && strcmp(code, "no-signer") != 0;
}

static enum exit_status
take_signed(const json_t *reply, long status, const char *name, bool is_one_of_many,
    struct output *output)
{
	const json_t *notes = json_object_get(reply, "notes");
	struct buf text = { 0 };
	struct error err;
	bool ok;

	for (size_t i = 0; i < json_array_size(notes); i++)
		say("%s: %s", name, json_string_value(json_array_get(notes, i)));
	if (status == 500 && notes != NULL)
		return EXIT_TROUBLE;
	if (status != 200 && notes != NULL)
		return say_none_signed((uint64_t)json_integer_value(json_object_get(reply,
					   "refused")),
		    (uint64_t)json_integer_value(json_object_get(reply, "objects")));
	if (status != 200) {
		if (is_one_of_many && (status == 400 || status == 413))
			say("%s: %s", name, remote_detail(reply));
		else
			say("%s", remote_detail(reply));
		return is_refusal(reply, status) ? EXIT_BAD : EXIT_TROUBLE;
	}
	if (json_to_bytes(json_object_get(reply, "base64"), &text))
		ok = output_add(output, name, buf_span(&text), &err);
	else
		ok = fail(&err, REASON_SYSTEM, "%s", remote_detail(reply));
	buf_free(&text);
	return ok ? EXIT_GOOD : print_error(&err);
}

static enum exit_status
sign_file(const char *socket, const char *route, const char *path, bool is_one_of_many,
    struct output *output)
{
	const char *name = strcmp(path, "-") == 0 ? "stdin" : path;
	struct buf input = { 0 };
	enum exit_status result;
	json_t *reply = NULL;
	struct error err;
	long status;

	if (read_operand(path, MAX_CLIENT_TRANSFER_SIZE, &input, &err)) {
		const struct span body = buf_span(&input);

		reply = remote_call(NULL, socket, route, &body, &status, &err);
	}
	result = reply != NULL ? take_signed(reply, status, name, is_one_of_many, output)
			       : print_error(&err);
	output_end_file(output);
	json_decref(reply);
	buf_free(&input);
	return result;
}

enum exit_status
remote_sign(const struct sign_config *config, const char *socket, const struct strings *files,
    struct output *output)
{
	enum exit_status result = EXIT_GOOD;
	struct buf route = { 0 };

	make_route(config, &route);
	for (size_t i = 0; result == EXIT_GOOD && (i == 0 || i < files->len); i++)
		result = sign_file(socket, buf_str(&route), files->len > 0 ? files->at[i] : "-",
		    files->len > 1, output);
	buf_free(&route);
	return result;
}
