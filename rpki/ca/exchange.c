#include "rpki/ca/exchange.h"

const char *
endpoint_name(const struct endpoint *endpoint)
{
	return endpoint->url != NULL ? endpoint->url : endpoint->folder;
}

static bool
check_status(const struct http_call *call, struct error *err)
{
	struct span line, rest;

	span_cut(buf_span(&call->reply), '\n', &line, &rest);
	/* A reply that starts with the tag of a DER SEQUENCE is CMS, and cannot be printed. */
	if (span_starts(line, "\x30"))
		line = SPAN("a signed error");
	if (call->status != 200)
		return fail(err, REASON_SYSTEM, "HTTP status %ld: %.*s", call->status, QUOTE(line));
	return true;
}

static bool
read_reply(const struct ca *ca, struct endpoint *endpoint, const struct http_call *call,
    struct buf *xml, struct error *err)
{
	if (!check_status(call, err))
		return false;
	if (message_verify(buf_span(&call->reply), &endpoint->peer, false, ca_now(ca), xml, err) !=
	    MESSAGE_GOOD)
		return fail_within(err, REASON_NONE, "its reply");
	return true;
}

bool
exchange(struct ca *ca, struct endpoint *endpoint, exchange_transport *transport, const char *type,
    struct buf *xml, struct error *err)
{
	const struct identity *identity = ca_identity(ca, err);
	struct buf request = { 0 };
	struct http_call call = { .type = type };
	bool ok =
	    identity != NULL && message_sign(identity, buf_span(xml), ca_now(ca), &request, err);

	call.body = buf_span(&request);
	ok = ok && transport(ca, endpoint, &call, err) && read_reply(ca, endpoint, &call, xml, err);
	buf_free(&call.reply);
	buf_free(&request);
	return ok;
}
