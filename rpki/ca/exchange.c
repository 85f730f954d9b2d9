#include "rpki/ca/exchange.h"

#include "base/client.h"
#include "base/limits.h"
#include "rpki/ca/parent.h"

const char *
counterpart_name(const struct counterpart *counterpart)
{
	return counterpart->url != NULL ? counterpart->url : counterpart->folder;
}

static bool
call_folder(const struct ca *ca, const char *relative, struct call *call, struct error *err)
{
	char *folder = xasprintf("%s/%s", ca->folder, relative);
	struct ca *parent = ca_open(folder, ca->context, err);

	if (parent != NULL)
		call->status = parent_answer(parent, call->body, &call->reply);
	ca_close(parent);
	free(folder);
	return parent != NULL;
}

static bool
check_status(const struct call *call, struct error *err)
{
	struct span line, rest;

	span_cut(buf_span(&call->reply), '\n', &line, &rest);
	if (span_starts(line, "\x30"))
		line = SPAN("a signed error");
	return call->status == 200 ||
	    fail(err, REASON_SYSTEM, "HTTP status %ld: %.*s", call->status, QUOTE(line));
}

bool
exchange(struct ca *ca, struct counterpart *counterpart, const char *type, struct buf *xml,
    struct error *err)
{
	const struct identity *identity = ca_identity(ca, err);
	struct buf request = { 0 };
	struct call call = {
		.method = "POST",
		.url = counterpart->url,
		.https_ca = ca->context.https_ca,
		.uses_proxy = true,
		.type = type,
		.timeout = EXCHANGE_TIMEOUT,
		.limit = MAX_EXCHANGE_SIZE,
	};
	bool ok =
	    identity != NULL && message_seal(identity, buf_span(xml), ca_now(ca), &request, err);

	call.body = buf_span(&request);
	ok = ok &&
	    (counterpart->url != NULL ? client_call(NULL, &call, err)
				      : call_folder(ca, counterpart->folder, &call, err)) &&
	    check_status(&call, err) &&
	    (message_open(buf_span(&call.reply), &counterpart->peer, false, ca_now(ca), xml, err) ==
		    OPENING_GOOD ||
		fail_within(err, REASON_NONE, "its reply"));
	buf_free(&call.reply);
	buf_free(&request);
	return ok;
}
