#include "base/url.h"

#include <string.h>

#include "base/encoding.h"
#include "base/limits.h"
#include "base/number.h"

static const struct {
	const char *prefix;
	uint16_t port;
} schemes[] = {
	[SCHEME_RSYNC] = { "rsync://", 873 },
	[SCHEME_HTTP] = { "http://", 80 },
	[SCHEME_HTTPS] = { "https://", 443 },
	[SCHEME_FTP] = { "ftp://", 21 },
};

static bool
take_scheme(struct span *text, enum scheme *scheme)
{
	for (size_t i = 0; i < COUNT(schemes); i++) {
		const size_t len = strlen(schemes[i].prefix);

		if (span_is(span_head(*text, len), schemes[i].prefix)) {
			*scheme = (enum scheme)i;
			*text = span_skip(*text, len);
			return true;
		}
	}
	return false;
}

bool
url_is_rsync(struct span text)
{
	enum scheme scheme;

	return take_scheme(&text, &scheme) && scheme == SCHEME_RSYNC;
}

/*
 * The characters of RFC 3986 section 2, except "#".  The range from "&" to ";" holds the digits and
 * &'()*+,-./:;
 */
static bool
is_url_char(char c)
{
	return (c >= '&' && c <= ';') || is_name_char(c) ||
	    (c != '\0' && strchr("~?[]@!$=", c) != NULL);
}

static bool
starts_with_escape(struct span text, uint8_t *byte)
{
	return text.ptr[0] == '%' && hex_decode(span_head(span_skip(text, 1), 2), byte, 1);
}

static bool
is_host_name(struct span host)
{
	if (host.len == 0 || host.len > 254 || host.ptr[0] == '-' || host.ptr[0] == '.')
		return false;
	for (size_t i = 0; i < host.len; i++)
		if (!is_name_char(host.ptr[i]) && (host.ptr[i] != '.' || host.ptr[i - 1] == '.'))
			return false;
	return true;
}

static const char *
parse_authority(struct url *url)
{
	struct span rest;
	struct number address;
	uint64_t port = schemes[url->scheme].port;

	if (span_has(url->authority, '@'))
		return "has a user name";
	if (span_starts(url->authority, "[")) {
		if (!span_cut(span_skip(url->authority, 1), ']', &url->host, &rest) ||
		    !number_parse(url->host, FAMILY_IPV6, &address))
			return "has no valid host";
	} else {
		span_cut(url->authority, ':', &url->host, &rest);
		rest = span_skip(url->authority, url->host.len);
		if (!is_host_name(url->host))
			return "has no valid host";
	}
	if (rest.len > 0 &&
	    (rest.ptr[0] != ':' || !span_to_number(span_skip(rest, 1), UINT16_MAX, &port) ||
		port == 0))
		return "has no valid port";
	url->port = (uint16_t)port;
	return NULL;
}

static const char *
check_path(struct span path)
{
	struct buf decoded = { 0 };
	struct span segment;
	const char *fault = NULL;

	if (span_has(path, '%')) {
		url_decode(path, &decoded);
		path = buf_span(&decoded);
	}
	if (span_run_from(path, ' ') < path.len || span_has(path, 0x7f))
		fault = "has a control character";
	while (span_next(&path, '/', &segment))
		if (span_is(segment, ".") || span_is(segment, ".."))
			fault = "has a dot segment";
	buf_free(&decoded);
	return fault;
}

static const char *
parse(struct span text, bool is_dump, struct url *url)
{
	struct span location, rest;
	const char *fault;
	uint8_t byte;

	_Static_assert(MAX_URL_SIZE == 2048, "the message below names the limit");
	if (text.len > MAX_URL_SIZE)
		return "is longer than 2048 bytes";
	if (!take_scheme(&text, &url->scheme) ||
	    url->scheme == (is_dump ? SCHEME_RSYNC : SCHEME_FTP))
		return is_dump ? "is not https, http or ftp" : "is not an rsync, http or https URL";
	for (size_t i = 0; i < text.len; i++)
		if (!is_url_char(text.ptr[i]) && !starts_with_escape(span_skip(text, i), &byte))
			return "has a character that must be percent-encoded";

	/* An rsync URL has no query, so a question mark in it is part of the path. */
	location = text;
	if (url->scheme != SCHEME_RSYNC)
		span_cut(text, '?', &location, &rest);
	url->query = span_skip(text, location.len);
	if (!span_cut(location, '/', &url->authority, &rest) || rest.len == 0)
		return "has no path";
	url->path = span_skip(location, url->authority.len);
	fault = parse_authority(url);
	return fault != NULL ? fault : check_path(url->path);
}

const char *
url_parse(struct span text, struct url *url)
{
	return parse(text, false, url);
}

const char *
url_parse_dump(struct span text, struct url *url)
{
	return parse(text, true, url);
}

void
url_decode(struct span text, struct buf *out)
{
	char *to = buf_room(out, text.len);
	size_t len = 0;

	for (size_t i = 0; i < text.len; i++) {
		uint8_t byte = (uint8_t)text.ptr[i];

		if (byte == '%' && starts_with_escape(span_skip(text, i), &byte))
			i += 2;
		to[len++] = (char)byte;
	}
	out->len += len;
}

void
url_encode(struct span text, struct buf *out)
{
	for (size_t i = 0; i < text.len; i++) {
		const char c = text.ptr[i];
		uint8_t byte;

		if ((is_url_char(c) && c != ';' && c != '+') ||
		    starts_with_escape(span_skip(text, i), &byte))
			buf_add_char(out, c);
		else
			buf_printf(out, "%%%02X", (uint8_t)c);
	}
}

void
url_local_path(const struct url *url, struct buf *out)
{
	buf_add_lower(out, url->authority);
	url_decode(url->path, out);
}

struct span
url_server(const char *url)
{
	const char *slashes = strstr(url, "//");
	const size_t start = slashes != NULL ? (size_t)(slashes - url) + 2 : 0;

	return span_bytes(url, start + strcspn(url + start, "/"));
}

/*
 * A password with a bare "/" makes a bad URL, whose
 * error must not show that password either.  So only a plain host and port end the search for "@".
 */
struct span
url_login(const char *url)
{
	const char *slashes = strstr(url, "://");
	struct span rest, authority, path, host, port;
	uint64_t number;

	if (slashes == NULL)
		return span_bytes(url, 0);
	rest = span_of(slashes + strlen("://"));
	span_cut(rest, '/', &authority, &path);
	if (span_has(authority, '@') || span_starts(authority, "[") ||
	    !span_cut(authority, ':', &host, &port) || span_to_number(port, UINT16_MAX, &number))
		rest = authority;
	while (rest.len > 0 && rest.ptr[rest.len - 1] != '@')
		rest.len--;
	return rest;
}

char *
url_without_login(const char *url)
{
	const struct span login = url_login(url);

	return xasprintf("%.*s%s", (int)(login.ptr - url), url, login.ptr + login.len);
}

const char *
url_file_name(const char *url)
{
	const char *slash = strrchr(url, '/');

	return slash != NULL ? slash + 1 : url;
}

void
url_print_origin(const struct url *url, struct buf *out)
{
	const bool is_ipv6 = span_has(url->host, ':');

	buf_printf(out, "%s%s", schemes[url->scheme].prefix, is_ipv6 ? "[" : "");
	buf_add_lower(out, span_head(url->host, url->host.len - span_ends(url->host, ".")));
	buf_add_str(out, is_ipv6 ? "]" : "");
	if (url->port != schemes[url->scheme].port)
		buf_printf(out, ":%u", url->port);
}

bool
url_same_origin(const struct url *a, const struct url *b)
{
	return a->scheme == b->scheme && a->port == b->port && span_order(a->host, b->host) == 0;
}
