#include "irrsig/daemon/routes.h"

#include <string.h>

static const struct route {
	const char *path;
	const char *methods;
	enum route_kind kind;
	void (*handle)(const struct service *service, struct request *request);
} routes[] = {
	{ "/v1/verify", "POST", ROUTE_KIND_VERIFY, route_verify },
	{ "/v1/sign", "POST", ROUTE_KIND_SIGN, route_sign },
	{ "/v1/submit/", "POST, DELETE", ROUTE_KIND_SUBMIT, route_submit },
	{ "/v1/submit", "POST, DELETE", ROUTE_KIND_SUBMIT, route_submit },
	{ "/v1/objects", "GET, HEAD", ROUTE_KIND_OTHER, route_objects },
	{ "/v1/status", "GET, HEAD", ROUTE_KIND_OTHER, route_status },
	{ "/healthz", "GET, HEAD", ROUTE_KIND_OTHER, route_health },
	{ "/metrics", "GET, HEAD", ROUTE_KIND_OTHER, route_metrics },
};

void
routes_handle(struct request *request, void *arg)
{
	const struct route *route = routes;
	struct service *service;

	while (route < routes + COUNT(routes) && strcmp(route->path, request->path) != 0)
		route++;
	if (route == routes + COUNT(routes)) {
		reply_error(request, 404, "not-found", "there is no route %.*s",
		    QUOTE(span_of(request->path)));
		return;
	}
	if (strstr(route->methods, request->method) == NULL) {
		request->allow = route->methods;
		reply_error(request, 405, "bad-method", "%s takes %s", route->path, route->methods);
		return;
	}
	service = daemon_acquire_service(arg);
	route->handle(service, request);
	metrics_count_latency(service->metrics, route->kind,
	    clock_monotonic() - request->received_at);
	service_release(service);
}
