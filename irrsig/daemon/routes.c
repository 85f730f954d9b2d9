#include "irrsig/daemon/routes.h"

#include <string.h>

static void
route_submit(const struct service *service, struct request *request)
{
	gate_submit(&service->gate, request);
}

static const struct route {
	const char *path;
	const char *methods;
	enum route_kind kind;
	enum route_queue queue;
	void (*handle)(const struct service *service, struct request *request);
} routes[] = {
	{ "/v1/verify", "POST", ROUTE_KIND_VERIFY, QUEUE_VERIFY, route_verify },
	{ "/v1/sign", "POST", ROUTE_KIND_SIGN, QUEUE_SIGN, route_sign },
	{ "/v1/submit/", "POST, DELETE", ROUTE_KIND_SUBMIT, QUEUE_GATE, route_submit },
	{ "/v1/submit", "POST, DELETE", ROUTE_KIND_SUBMIT, QUEUE_GATE, route_submit },
	{ "/v1/objects", "GET, HEAD", ROUTE_KIND_OTHER, QUEUE_LOOKUP, route_objects },
	{ "/v1/search", "GET, HEAD", ROUTE_KIND_OTHER, QUEUE_LOOKUP, route_search },
	{ "/v1/overview", "GET, HEAD", ROUTE_KIND_OTHER, QUEUE_LOOKUP, route_overview },
	{ "/v1/status", "GET, HEAD", ROUTE_KIND_OTHER, QUEUE_STATUS, route_status },
	{ "/healthz", "GET, HEAD", ROUTE_KIND_OTHER, QUEUE_HEALTH, route_health },
	{ "/metrics", "GET, HEAD", ROUTE_KIND_OTHER, QUEUE_STATUS, route_metrics },
	{ "/", "GET, HEAD", ROUTE_KIND_OTHER, QUEUE_STATUS, route_page },
};

static const struct route *
find_route(const char *path)
{
	const char *wanted = route_page_has(path) ? "/" : path;

	for (size_t i = 0; i < COUNT(routes); i++)
		if (strcmp(routes[i].path, wanted) == 0)
			return &routes[i];
	return NULL;
}

size_t
routes_choose_queue(const char *path)
{
	const struct route *route = find_route(path);

	return route != NULL ? route->queue : QUEUE_STATUS;
}

void
routes_handle(struct request *request, void *arg)
{
	const struct route *route = find_route(request->path);
	struct service *service;

	if (route == NULL) {
		reply_error(request, 404, "not-found", "there is no route %.*s",
		    QUOTE(span_of(request->path)));
		return;
	}
	if (strstr(route->methods, request->method) == NULL) {
		request->allow = route->methods;
		reply_error(request, 405, "bad-method", "%s takes %s", request->path,
		    route->methods);
		return;
	}
	service = daemon_acquire_service(arg);
	route->handle(service, request);
	metrics_count_latency(service->metrics, route->kind,
	    clock_monotonic() - request->received_at);
	service_release(service);
}
