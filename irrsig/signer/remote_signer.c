#include "irrsig/signer/remote_signer.h"

#include <string.h>
#include <sys/socket.h>

#include "base/channel.h"
#include "base/limits.h"
#include "base/time.h"
#include "canon/input/reader.h"
#include "irrsig/signer/audit.h"
#include "irrsig/signer/link.h"

#define STATUS_TIMEOUT 5

static bool
start_call(int channel, enum link_call kind, int client, struct link *link)
{
	int ends[2];
	bool ok;

	link->fd = -1;
	if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
		return false;
	link->fd = ends[0];
	ok = channel_send(channel, (int)kind, "", ends[1], client);
	fd_close(&ends[1]);
	return ok;
}

static void
add_first_object(struct span body, json_t *head)
{
	struct reader *reader =
	    reader_new(stream_from_memory(span_head(body, MAX_AUDIT_SCAN_SIZE)));
	struct object object = { 0 };
	struct paragraph paragraph;
	struct error ignored;

	while (!stream_is_compressed(body) && object.attributes.len == 0 &&
	    reader_next(reader, &paragraph, &ignored) == READ_PARAGRAPH)
		if (paragraph.is_object)
			object_parse(&object, &paragraph, &ignored);
	json_object_set_new(head, "class",
	    json_from_span(span_head(buf_span(&object.class_name), MAX_AUDIT_NAME_SIZE)));
	json_object_set_new(head, "key", json_from_span(audit_key_of(&object)));
	object_free(&object);
	reader_free(reader);
}

static json_t *
head_of(const struct request *request)
{
	const char *accepted = request_header(request, "Accept");
	json_t *query = must(json_array());
	json_t *head = must(json_pack("{s:o, s:b, s:s}", "query", query, "json",
	    accepted != NULL && strcmp(accepted, "application/json") == 0, "address",
	    request->peer->address));

	for (size_t i = 0; i < request->query.len; i++)
		json_array_append_new(query,
		    must(json_pack("{s:o, s:o}", "name", json_from_str(request->query.at[i].name),
			"value", json_from_str(request->query.at[i].value))));
	add_first_object(request->body, head);
	return head;
}

/* A request from TCP goes to the signer only for the audit log, and so without its body. */
size_t
remote_signer_sign(int channel, struct request *request)
{
	const bool is_local = request->peer->is_local;
	struct link link = { .fd = -1, .is_cancelled = &request->is_cancelled };
	json_t *head = NULL;
	size_t count;

	if ((!is_local || request->socket > 0) &&
	    start_call(channel, LINK_SIGN, is_local ? request->socket : -1, &link) &&
	    link_send(&link, head_of(request), is_local ? request->body : SPAN("")))
		head = link_receive(&link, 2 * MAX_REPLY_SIZE, &request->reply);
	fd_close(&link.fd);
	if (head == NULL)
		return reply_error(request, 503, "signer-unavailable",
		    "the signer's process has not answered");
	request->status = (int)json_integer_value(json_object_get(head, "status"));
	request->type =
	    json_is_true(json_object_get(head, "json")) ? "application/json" : "text/plain";
	request->warning = xstrdup_or_null(json_string_value(json_object_get(head, "warning")));
	count = (size_t)json_integer_value(json_object_get(head, "signed"));
	json_decref(head);
	return count;
}

json_t *
remote_signer_status(int channel)
{
	struct link link = { .deadline = clock_monotonic() + STATUS_TIMEOUT };
	struct buf body = { 0 };
	json_t *status =
	    start_call(channel, LINK_STATUS, -1, &link) ? link_receive(&link, 0, &body) : NULL;

	fd_close(&link.fd);
	buf_free(&body);
	return status;
}
