#include "irrsig/daemon/endpoints.h"

#include <string.h>

#include "irrsig/signer/remote_signer.h"

static void
endpoint_sign(const struct service *service, struct request *request)
{
	if (service->daemon->shared->is_signer_running)
		service->metrics->signatures +=
		    remote_signer_sign(service->daemon->signer_calls, request);
	else
		reply_error(request, 503, "signer-unavailable", SIGNER_IS_DOWN);
	service->metrics->refused_requests += request->status != 200;
}

static void
endpoint_submit(const struct service *service, struct request *request)
{
	gate_submit(&service->gate, request);
}

static const struct endpoint {
	const char *path;
	const char *methods;
	enum endpoint_kind kind;
	enum endpoint_queue queue;
	void (*handle)(const struct service *service, struct request *request);
} endpoints[] = {
	{ "/v1/verify", "POST", ENDPOINT_KIND_VERIFY, QUEUE_VERIFY, endpoint_verify },
	{ "/v1/sign", "POST", ENDPOINT_KIND_SIGN, QUEUE_SIGN, endpoint_sign },
	{ "/v1/submit/", "POST, DELETE", ENDPOINT_KIND_SUBMIT, QUEUE_GATE, endpoint_submit },
	{ "/v1/submit", "POST, DELETE", ENDPOINT_KIND_SUBMIT, QUEUE_GATE, endpoint_submit },
	{ "/v1/objects", "GET, HEAD", ENDPOINT_KIND_OTHER, QUEUE_LOOKUP, endpoint_objects },
	{ "/v1/search", "GET, HEAD", ENDPOINT_KIND_OTHER, QUEUE_LOOKUP, endpoint_search },
	{ "/v1/explain", "GET, HEAD", ENDPOINT_KIND_OTHER, QUEUE_LOOKUP, endpoint_explain },
	{ "/v1/overview", "GET, HEAD", ENDPOINT_KIND_OTHER, QUEUE_LOOKUP, endpoint_overview },
	{ "/v1/status", "GET, HEAD", ENDPOINT_KIND_OTHER, QUEUE_STATUS, endpoint_status },
	{ "/healthz", "GET, HEAD", ENDPOINT_KIND_OTHER, QUEUE_HEALTH, endpoint_health },
	{ "/metrics", "GET, HEAD", ENDPOINT_KIND_OTHER, QUEUE_STATUS, endpoint_metrics },
	{ "/", "GET, HEAD", ENDPOINT_KIND_OTHER, QUEUE_STATUS, endpoint_page },
};

static const struct endpoint *
find_endpoint(const char *path)
{
	const char *wanted = endpoint_page_has(path) ? "/" : path;

	for (size_t i = 0; i < COUNT(endpoints); i++)
		if (strcmp(endpoints[i].path, wanted) == 0)
			return &endpoints[i];
	return NULL;
}

size_t
endpoints_choose_queue(const char *path)
{
	const struct endpoint *endpoint = find_endpoint(path);

	return endpoint != NULL ? endpoint->queue : QUEUE_STATUS;
}

void
endpoints_handle(struct request *request, void *arg)
{
	const struct endpoint *endpoint = find_endpoint(request->path);
	struct service *service;

	if (endpoint == NULL) {
		reply_error(request, 404, "not-found", "there is no route %.*s",
		    QUOTE(span_of(request->path)));
		return;
	}
	if (strstr(endpoint->methods, request->method) == NULL) {
		request->allow = endpoint->methods;
		reply_error(request, 405, "bad-method", "%s takes %s", request->path,
		    endpoint->methods);
		return;
	}
	service = daemon_acquire_service(arg);
	endpoint->handle(service, request);
	metrics_count_latency(service->metrics, endpoint->kind,
	    clock_monotonic() - request->received_at);
	service_release(service);
}
