#include "rpki/fetch/http_hop.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/limits.h"
#include "base/time.h"

static bool
proxy_may_apply(void)
{
	static const char *const names[] = { "http_proxy", "https_proxy", "HTTPS_PROXY",
		"ftp_proxy", "FTP_PROXY", "all_proxy", "ALL_PROXY" };

	for (size_t i = 0; i < COUNT(names); i++) {
		const char *value = getenv(names[i]);

		if (value != NULL && value[0] != '\0')
			return true;
	}
	return false;
}

/* Allows a connection only to an address that the guard has checked, or to the operator's proxy. */
static curl_socket_t
open_socket(void *arg, curlsocktype purpose, struct curl_sockaddr *peer)
{
	struct hop *hop = arg;
	struct buf text = { 0 };
	struct number address;
	enum family family;
	uint16_t port;
	bool ok = address_of_socket(&peer->addr, &family, &address, &port);

	(void)purpose;
	if (ok) {
		guard_print_address(family, &address, &text);
		ok = hop->network->guard.allows_private_hosts ||
		    strings_have(&hop->addresses, buf_str(&text)) ||
		    (proxy_may_apply() &&
			(port != hop->url.port || address_is_public(family, &address)));
	}
	if (!ok) {
		error_set(hop->err, REASON_FETCH_REFUSED, "%s is not an address that was checked",
		    buf_str(&text));
		hop->has_failed = true;
	}
	buf_free(&text);
	return ok ? socket(peer->family, peer->socktype | SOCK_CLOEXEC, peer->protocol)
		  : CURL_SOCKET_BAD;
}

/* libcurl calls this once it has a connection, after any TLS handshake. */
static int
/* NOLINTNEXTLINE(readability-non-const-parameter) */
on_connected(void *arg, char *peer, char *local, int peer_port, int local_port)
{
	struct hop *hop = arg;
	const enum family family = strchr(peer, ':') != NULL ? FAMILY_IPV6 : FAMILY_IPV4;
	struct buf text = { 0 };
	struct number address;

	(void)local, (void)peer_port, (void)local_port;

	/* The address of a proxy says nothing of the host. */
	if (number_parse(span_of(peer), family, &address) && !address_is_public(family, &address)) {
		guard_print_address(family, &address, &text);
		hop->is_private = strings_have(&hop->addresses, buf_str(&text));
	}
	buf_free(&text);
	hop->contact = CONTACT_UNKNOWN;
	return CURL_PREREQFUNC_OK;
}

static long
status_of(const struct hop *hop)
{
	long status = 0;

	curl_easy_getinfo(hop->curl, CURLINFO_RESPONSE_CODE, &status);
	return status;
}

/* An ftp server has several codes for success, and ends a probe with 350.  A proxy for ftp answers
 * in HTTP. */
static bool
is_success(const struct hop *hop)
{
	return hop->url.scheme == SCHEME_FTP ? status_of(hop) < 300 || status_of(hop) == 350
					     : status_of(hop) == 200;
}

static size_t
on_body(char *bytes, size_t size, size_t count, void *arg)
{
	struct hop *hop = arg;
	const struct http_request *request = hop->request;
	const bool is_wanted = !hop->is_probe && is_success(hop);
	const uint64_t limit = is_wanted ? request->limit : MIB;

	hop->received += size * count;
	if (cancel_is_set(hop->network->is_cancelled))
		transfer_cancelled(hop->err);
	else if (hop->received > limit)
		error_set(hop->err, REASON_FETCH_FAILED,
		    "larger than the limit of %" PRIu64 " bytes", limit);
	else if (!is_wanted ||
	    request->sink(span_bytes(bytes, size * count), request->arg, hop->err))
		return size * count;
	hop->err->reason = REASON_FETCH_FAILED;
	hop->has_failed = true;
	return 0;
}

static void
append(struct curl_slist **list, char *line)
{
	*list = must(curl_slist_append(*list, line));
	free(line);
}

static void
add_conditions(struct hop *hop)
{
	const struct validators *held = hop->request->validators;

	if (held == NULL || hop->url.scheme == SCHEME_FTP)
		return;
	if (held->etag[0] != '\0')
		append(&hop->headers, xasprintf("If-None-Match: %s", held->etag));
	if (held->last_modified[0] != '\0')
		append(&hop->headers, xasprintf("If-Modified-Since: %s", held->last_modified));
}

static void
pin_addresses(struct hop *hop)
{
	struct buf pin = { 0 };

	if (hop->addresses.len == 0 || span_has(hop->url.host, ':'))
		return;
	buf_printf(&pin, "%.*s:%u:", (int)hop->url.host.len, hop->url.host.ptr, hop->url.port);
	for (size_t i = 0; i < hop->addresses.len; i++)
		buf_printf(&pin, "%s%s", i > 0 ? "," : "", hop->addresses.at[i]);
	append(&hop->pins, buf_take(&pin));
}

static void
add_login(const struct hop *hop)
{
	struct buf user = { 0 }, password = { 0 };
	struct span before, after;

	if (!hop->sends_login || hop->request->login.len == 0)
		return;
	span_cut(hop->request->login, ':', &before, &after);
	url_decode(before, &user);
	url_decode(after, &password);
	curl_easy_setopt(hop->curl, CURLOPT_USERNAME, buf_str(&user));
	curl_easy_setopt(hop->curl, CURLOPT_PASSWORD, buf_str(&password));
	buf_free(&user);
	buf_free(&password);
}

static void
configure(struct hop *hop, const char *url, long milliseconds)
{
	const long timeout = (long)hop->network->timeout;
	const bool is_ftp = hop->url.scheme == SCHEME_FTP;
	CURL *curl = hop->curl;

	add_conditions(hop);
	add_login(hop);
	pin_addresses(hop);
	curl_easy_setopt(curl, CURLOPT_URL, url);
	curl_easy_setopt(curl, CURLOPT_PROTOCOLS_STR, is_ftp ? "ftp,http" : "http,https");
	curl_easy_setopt(curl, CURLOPT_FILETIME, (long)is_ftp);
	curl_easy_setopt(curl, CURLOPT_FTP_SKIP_PASV_IP, 1L);
	curl_easy_setopt(curl, CURLOPT_SERVER_RESPONSE_TIMEOUT, is_ftp ? timeout : 0L);
	curl_easy_setopt(curl, CURLOPT_USERAGENT, "irrsig/" PACKAGE_VERSION);
	curl_easy_setopt(curl, CURLOPT_ACCEPT_ENCODING, "gzip");
	curl_easy_setopt(curl, CURLOPT_HTTPHEADER, hop->headers);
	curl_easy_setopt(curl, CURLOPT_RESOLVE, hop->pins);
	curl_easy_setopt(curl, CURLOPT_NOSIGNAL, 1L);
	curl_easy_setopt(curl, CURLOPT_TIMEOUT_MS, milliseconds);
	curl_easy_setopt(curl, CURLOPT_CONNECTTIMEOUT, timeout);
	curl_easy_setopt(curl, CURLOPT_LOW_SPEED_TIME, timeout);
	curl_easy_setopt(curl, CURLOPT_LOW_SPEED_LIMIT, (long)MIN_TRANSFER_RATE);
	curl_easy_setopt(curl, CURLOPT_ERRORBUFFER, hop->message);
	curl_easy_setopt(curl, CURLOPT_OPENSOCKETFUNCTION, open_socket);
	curl_easy_setopt(curl, CURLOPT_OPENSOCKETDATA, hop);
	curl_easy_setopt(curl, CURLOPT_PREREQFUNCTION, on_connected);
	curl_easy_setopt(curl, CURLOPT_PREREQDATA, hop);
	curl_easy_setopt(curl, CURLOPT_NOBODY, (long)hop->is_probe);
	curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, on_body);
	curl_easy_setopt(curl, CURLOPT_WRITEDATA, hop);
	if (hop->network->https_ca != NULL) {
		curl_easy_setopt(curl, CURLOPT_CAINFO, hop->network->https_ca);
		curl_easy_setopt(curl, CURLOPT_CAPATH, NULL);
	}
}

/* Leaves out a value that is too long, or that is unfit to be sent back. */
static void
copy_header(const struct hop *hop, const char *name, char *to, size_t size)
{
	struct curl_header *header;

	to[0] = '\0';
	if (curl_easy_header(hop->curl, name, 0, CURLH_HEADER, -1, &header) != CURLHE_OK ||
	    strlen(header->value) >= size)
		return;
	for (const char *c = header->value; *c != '\0'; c++)
		if (*c < ' ' || *c > '~')
			return;
	memcpy(to, header->value, strlen(header->value) + 1);
}

static void
take_validators(const struct hop *hop, struct validators *validators)
{
	char date[sizeof(validators->last_modified)];

	copy_header(hop, "ETag", validators->etag, sizeof(validators->etag));
	copy_header(hop, "Last-Modified", validators->last_modified, sizeof(date));
	copy_header(hop, "Date", date, sizeof(date));

	/* The file may change again within that second (RFC 9110 section 8.8.2.2). */
	if (strcmp(date, validators->last_modified) == 0)
		validators->last_modified[0] = '\0';
}

/* The answers to MDTM and SIZE (RFC 3659) take the place of an ETag. */
static void
take_ftp_validators(const struct hop *hop, struct validators *validators)
{
	curl_off_t modified = -1, size = -1;

	curl_easy_getinfo(hop->curl, CURLINFO_FILETIME_T, &modified);
	curl_easy_getinfo(hop->curl, CURLINFO_CONTENT_LENGTH_DOWNLOAD_T, &size);
	*validators = (struct validators){ 0 };

	/* A file that has only just changed may change again within that second. */
	if (modified >= 0 && !is_within((time_t)modified, 2, time(NULL)))
		snprintf(validators->etag, sizeof(validators->etag), "%jd %jd", (intmax_t)size,
		    (intmax_t)modified);
}

static enum transfer
result_of_ftp(const struct hop *hop)
{
	struct validators *held = hop->request->validators, found;

	take_ftp_validators(hop, &found);
	if (hop->is_probe)
		return strcmp(found.etag, held->etag) == 0 ? TRANSFER_UNCHANGED : TRANSFER_DONE;
	if (held != NULL)
		*held = found;
	return TRANSFER_DONE;
}

/* For a redirect, sets *next and returns TRANSFER_DONE. */
static enum transfer
result_of_reply(const struct hop *hop, CURLcode code, char **next)
{
	const long status = status_of(hop);
	char *location = NULL;

	if (code != CURLE_OK && hop->has_failed)
		return TRANSFER_FAILED;
	if (code != CURLE_OK) {
		error_set(hop->err, REASON_FETCH_FAILED, "%s",
		    hop->message[0] != '\0' ? hop->message : curl_easy_strerror(code));
		if (code == CURLE_OPERATION_TIMEDOUT)
			return TRANSFER_TIMED_OUT;
		if (code == CURLE_REMOTE_FILE_NOT_FOUND)
			return TRANSFER_ABSENT;
		return code == CURLE_COULDNT_CONNECT || code == CURLE_COULDNT_RESOLVE_HOST
		    ? TRANSFER_UNREACHABLE
		    : TRANSFER_FAILED;
	}
	if (hop->url.scheme == SCHEME_FTP && is_success(hop))
		return result_of_ftp(hop);
	if (status == 304 && hop->headers != NULL)
		return TRANSFER_UNCHANGED;
	if (status == 200 && hop->request->validators != NULL)
		take_validators(hop, hop->request->validators);
	if (status != 200)
		curl_easy_getinfo(hop->curl, CURLINFO_REDIRECT_URL, &location);
	*next = xstrdup_or_null(location);
	if (status == 200 || location != NULL)
		return TRANSFER_DONE;
	error_set(hop->err, REASON_FETCH_FAILED, "HTTP status %ld", status);
	return status == 404 || status == 410 ? TRANSFER_ABSENT : TRANSFER_FAILED;
}

/* This is curl_easy_perform(), except that it notices soon when the transfer is cancelled. */
static CURLcode
run(struct hop *hop)
{
	CURLM *multi = must(curl_multi_init());
	CURLMcode fault = curl_multi_add_handle(multi, hop->curl);
	CURLcode code = CURLE_FAILED_INIT;
	int running, queued;

	while (fault == CURLM_OK) {
		const CURLMsg *outcome;

		if (cancel_is_set(hop->network->is_cancelled)) {
			transfer_cancelled(hop->err);
			hop->has_failed = true;
			break;
		}
		fault = curl_multi_perform(multi, &running);
		outcome = curl_multi_info_read(multi, &queued);
		if (outcome != NULL) {
			code = outcome->data.result;
			break;
		}
		if (fault == CURLM_OK)
			fault = curl_multi_poll(multi, NULL, 0, CANCEL_CHECK_MS, NULL);
	}
	curl_multi_remove_handle(multi, hop->curl);
	curl_multi_cleanup(multi);
	return code;
}

enum transfer
hop_perform(struct hop *hop, const char *url, char **next)
{
	enum transfer result;
	long milliseconds;

	hop->contact = CONTACT_NONE;
	if (cancel_is_set(hop->network->is_cancelled))
		return transfer_cancelled(hop->err);

	/* Behind a proxy there is often no resolver.  The proxy then has to do the guarding. */
	if (!guard_resolve(&hop->network->guard, &hop->url, &hop->addresses, hop->err) &&
	    (hop->err->reason == REASON_FETCH_REFUSED || !proxy_may_apply())) {
		strings_free(&hop->addresses);
		return TRANSFER_UNREACHABLE;
	}
	milliseconds = (long)((hop->deadline - clock_monotonic()) * 1000);
	if (milliseconds <= 0) {
		strings_free(&hop->addresses);
		error_set(hop->err, REASON_FETCH_FAILED, "timed out before the request was sent");
		return TRANSFER_TIMED_OUT;
	}
	hop->curl = must(curl_easy_init());
	configure(hop, url, milliseconds);
	result = result_of_reply(hop, run(hop), next);
	if (status_of(hop) != 0)
		hop->contact = CONTACT_ANSWERED;
	curl_easy_cleanup(hop->curl);
	curl_slist_free_all(hop->headers);
	curl_slist_free_all(hop->pins);
	strings_free(&hop->addresses);
	return result;
}
