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

bool
routes_apply_parameter(struct request *request, struct config *options, const char *section,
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
decompress_body(const struct service *service, struct request *request, struct buf *text)
{
	struct source *source = source_from_memory(request->body);
	struct error err;
	size_t before;
	bool ok;

	do {
		before = text->len;
		ok = source_read(source, text, &err) ||
		    reply_error(request, 400, "bad-request", "%s", err.text);
		if (text->len > service->server_config->max_body ||
		    source_is_packed(buf_span(text)))
			ok = reply_error(request, 413, "too-large",
			    "the body unpacks to more than max-body, or twice");
	} while (ok && text->len > before);
	source_free(source);
	return ok;
}

static bool
read_paragraphs(struct request *request, struct span text,
    void (*handle_paragraph)(const struct paragraph *paragraph, void *arg), void *arg)
{
	struct reader *reader = reader_new(source_from_memory(text));
	enum read_result result;
	struct paragraph paragraph;
	struct error err;
	size_t count = 0;

	while ((result = reader_next(reader, &paragraph, &err)) == READ_PARAGRAPH &&
	    (count += paragraph.is_object) <= MAX_REQUEST_OBJECTS)
		handle_paragraph(&paragraph, arg);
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
    void (*handle_paragraph)(const struct paragraph *paragraph, void *arg), void *arg)
{
	struct buf text = { 0 };
	bool ok;

	if (!source_is_packed(request->body))
		return read_paragraphs(request, request->body, handle_paragraph, arg);
	ok = decompress_body(service, request, &text) &&
	    read_paragraphs(request, buf_span(&text), handle_paragraph, arg);
	buf_free(&text);
	return ok;
}
