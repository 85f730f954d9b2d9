#include "rpki/fetch/http.h"

#include <stdlib.h>

#include "base/client.h"
#include "base/limits.h"
#include "base/time.h"
#include "rpki/fetch/http_hop.h"

struct validators
validators_of(const char *etag, const char *last_modified)
{
	struct validators validators;

	snprintf(validators.etag, sizeof(validators.etag), "%s", etag);
	snprintf(validators.last_modified, sizeof(validators.last_modified), "%s", last_modified);
	return validators;
}

bool
http_sink_buf(struct span bytes, void *arg, struct error *err)
{
	(void)err;
	buf_add(arg, bytes);
	return true;
}

/* Ftp has no conditional request, so a probe comes first. */
static enum transfer
perform_if_changed(struct hop *hop, const char *url, char **next)
{
	const struct validators *held = hop->request->validators;
	struct hop probe = *hop;
	enum transfer result;

	if (hop->url.scheme != SCHEME_FTP || held == NULL || held->etag[0] == '\0')
		return hop_perform(hop, url, next);
	probe.is_probe = true;
	result = hop_perform(&probe, url, next);
	return result == TRANSFER_DONE && *next == NULL ? hop_perform(hop, url, next) : result;
}

static bool
check_hop(struct hop *hop, const char *url, size_t redirects, struct error *err)
{
	const struct guard *guard = &hop->network->guard;
	struct url first;

	if (redirects == 0 && hop->request->takes_ftp) {
		hop->sends_login = true;
		return guard_check_dump_url(guard, url, &hop->url, err);
	}
	if (!guard_check_url(guard, url, &hop->url, err))
		return false;
	if (url_parse_dump(span_of(hop->request->url), &first) != NULL)
		return fail(err, REASON_FETCH_REFUSED, "is not https");
	hop->sends_login = url_same_origin(&first, &hop->url);
	if (redirects > MAX_REDIRECTS)
		return fail(err, REASON_FETCH_FAILED, "more than %d redirects", MAX_REDIRECTS);
	if (hop->request->same_origin && !url_same_origin(&first, &hop->url))
		return fail(err, REASON_FETCH_REFUSED, "has another origin (RFC 9674 3.2)");
	if (hop->url.scheme != SCHEME_HTTPS &&
	    (hop->url.scheme != SCHEME_HTTP || !hop->may_be_plain))
		return fail(err, REASON_FETCH_REFUSED, "is not https");
	return true;
}

enum transfer
http_get(const struct network *network, const struct http_request *request, struct error *err)
{
	const double deadline = clock_monotonic() +
	    (double)(request->is_large ? later(MAX_LARGE_TRANSFER_TIME, network->timeout)
				       : network->timeout);
	enum transfer result = TRANSFER_DONE;
	char *url = xstrdup(request->url);
	struct network current = *network;
	bool may_be_plain = true;

	if (request->trusts_first_host)
		current.guard.allows_private_hosts = true;
	client_start_library();
	for (size_t redirects = 0; url != NULL; redirects++) {
		struct hop hop = {
			.network = &current,
			.request = request,
			.deadline = deadline,
			.may_be_plain = may_be_plain,
			.err = err,
		};
		char *next = NULL;

		result = check_hop(&hop, url, redirects, err) ? perform_if_changed(&hop, url, &next)
							      : TRANSFER_FAILED;
		if (!hop.is_private)
			current.guard.allows_private_hosts = network->guard.allows_private_hosts;

		/* A dump has no signature, so nothing may undo the protection of https. */
		if (hop.url.scheme == SCHEME_HTTPS && (redirects == 0 || request->takes_ftp))
			may_be_plain = false;
		if (redirects == 0 && request->contact != NULL)
			*request->contact = hop.contact;

		/* The first host has answered, whatever became of the one that it named. */
		if (result >= TRANSFER_FAILED && redirects > 0) {
			char *name = url_without_login(url);

			error_wrap(err, REASON_NONE, "redirected to %s", name);
			free(name);
			if (result == TRANSFER_UNREACHABLE)
				result = TRANSFER_FAILED;
		}
		free(url);
		url = next;
	}
	return result;
}

enum transfer
http_probe(const struct network *network, const struct url *url, struct error *err)
{
	char *root = xasprintf("%s://%.*s/", url->scheme == SCHEME_HTTPS ? "https" : "http",
	    (int)url->authority.len, url->authority.ptr);
	struct buf body = { 0 };
	const struct http_request request = { .url = root, .sink = http_sink_buf, .arg = &body };
	struct hop hop = {
		.network = network,
		.request = &request,
		.url = *url,
		.deadline = clock_monotonic() + (double)network->timeout,
		.is_probe = true,
		.err = err,
	};
	enum transfer result;
	char *next = NULL;

	client_start_library();
	result = hop_perform(&hop, root, &next);
	buf_free(&body);
	free(next);
	free(root);
	return hop.contact == CONTACT_ANSWERED ? TRANSFER_DONE : result;
}
