/* This function has a file of its own, so that a test can link another in its place. */
#include "base/limits.h"
#include "rpki/ca/exchange.h"

bool
http_transport(const struct ca *ca, const struct endpoint *endpoint, struct http_call *call,
    struct error *err)
{
	call->method = "POST";
	call->url = endpoint->url;
	call->https_ca = ca->context.https_ca;
	call->uses_proxy = true;
	call->timeout = EXCHANGE_TIMEOUT;
	call->limit = MAX_EXCHANGE_SIZE;
	return client_call(NULL, call, err);
}
