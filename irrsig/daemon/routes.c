#include "irrsig/daemon/routes.h"

#include <string.h>

static const struct route {
	const char *path;
	const char *methods;
	enum activity activity;
	void (*handle)(const struct service *service, struct request *request);
} routes[] = {
	{ "/v1/verify", "POST", ACTIVITY_VERIFY, route_verify },
	{ "/v1/sign", "POST", ACTIVITY_SIGN, route_sign },
	{ "/v1/submit/", "POST, DELETE", ACTIVITY_SUBMIT, route_submit },
	{ "/v1/submit", "POST, DELETE", ACTIVITY_SUBMIT, route_submit },
	{ "/v1/objects", "GET, HEAD", ACTIVITY_OTHER, route_objects },
	{ "/v1/status", "GET, HEAD", ACTIVITY_OTHER, route_status },
	{ "/healthz", "GET, HEAD", ACTIVITY_OTHER, route_health },
	{ "/metrics", "GET, HEAD", ACTIVITY_OTHER, route_metrics },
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
	service = daemon_service(arg);
	route->handle(service, request);
	metrics_count_latency(service->metrics, route->activity,
	    clock_monotonic() - request->received_at);
	service_release(service);
}

bool
routes_apply(struct request *request, struct config *options, const char *section,
    const struct parameter *parameter)
{
	const struct setting *setting =
	    section != NULL ? config_find(section, parameter->name) : NULL;
	const char *value = parameter->value;
	struct error err;

	if (setting == NULL)
		return reply_error(request, 400, "bad-request", "unknown parameter \"%.*s\"",
		    QUOTE(span_of(parameter->name)));
	if (value[0] == '\0' && setting->kind != SETTING_FLAG)
		return true;
	return config_set(options, setting, value[0] != '\0' ? value : "yes", &err) ||
	    reply_error(request, 400, "bad-request", "%s: %s", setting->name, err.text);
}

/* The limit on the body holds after decompression too. */
static bool
unpack(const struct service *service, struct request *request, struct buf *text)
{
	struct source *source = source_from_memory(request->body);
	struct error err;
	size_t before;
	bool ok;

	do {
		before = text->len;
		ok = source_read(source, text, &err) ||
		    reply_error(request, 400, "bad-request", "%s", err.text);
		if (text->len > service->config->server.max_body ||
		    source_is_packed(buf_span(text)))
			ok = reply_error(request, 413, "too-large",
			    "the body unpacks to more than max-body, or twice");
	} while (ok && text->len > before);
	source_free(source);
	return ok;
}

static bool
read_passages(struct request *request, struct span text,
    void (*take)(const struct paragraph *paragraph, void *arg), void *arg)
{
	struct reader *reader = reader_new(source_from_memory(text));
	enum read_result result;
	struct paragraph paragraph;
	struct error err;
	size_t count = 0;

	while ((result = reader_next(reader, &paragraph, &err)) == READ_PARAGRAPH &&
	    (count += paragraph.is_object) <= MAX_REQUEST_OBJECTS)
		take(&paragraph, arg);
	reader_free(reader);
	if (result == READ_FAILED)
		return reply_error(request, 400, "bad-request", "%s", err.text);
	if (result == READ_PARAGRAPH)
		return reply_error(request, 413, "too-large", "more than %d objects",
		    MAX_REQUEST_OBJECTS);
	return count > 0 ||
	    reply_error(request, 400, "no-object", "the input holds no RPSL object");
}

bool
routes_read_body(const struct service *service, struct request *request,
    void (*take)(const struct paragraph *paragraph, void *arg), void *arg)
{
	struct buf text = { 0 };
	bool ok;

	if (!source_is_packed(request->body))
		return read_passages(request, request->body, take, arg);
	ok = unpack(service, request, &text) && read_passages(request, buf_span(&text), take, arg);
	buf_free(&text);
	return ok;
}
