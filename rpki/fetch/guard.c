#include "rpki/fetch/guard.h"

#include <netdb.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <string.h>

static const char *const special_ipv4[] = {
	"0.0.0.0/8",       /* this network */
	"10.0.0.0/8",      /* private */
	"100.64.0.0/10",   /* shared by carriers */
	"127.0.0.0/8",     /* loopback */
	"169.254.0.0/16",  /* link-local */
	"172.16.0.0/12",   /* private */
	"192.0.0.0/24",    /* protocol assignments */
	"192.0.2.0/24",    /* documentation */
	"192.88.99.0/24",  /* 6to4 relays */
	"192.168.0.0/16",  /* private */
	"198.18.0.0/15",   /* benchmarking */
	"198.51.100.0/24", /* documentation */
	"203.0.113.0/24",  /* documentation */
	"224.0.0.0/3",     /* multicast, reserved, broadcast */
};

/* These lie within global unicast, 2000::/3.  Every address outside that is special too. */
static const char *const special_ipv6[] = {
	"2001::/23",     /* protocol assignments, Teredo among them */
	"2001:db8::/32", /* documentation */
	"2002::/16",     /* 6to4 */
	"3fff::/20",     /* documentation */
};

static bool
is_within(const char *prefix, enum family family, const struct number *address)
{
	struct range range;

	return range_parse_prefix(span_of(prefix), family, &range) == NULL &&
	    number_compare(&range.low, address) <= 0 && number_compare(address, &range.high) <= 0;
}

static bool
is_within_any(const char *const *prefixes, size_t count, enum family family,
    const struct number *address)
{
	for (size_t i = 0; i < count; i++)
		if (is_within(prefixes[i], family, address))
			return true;
	return false;
}

bool
address_is_public(enum family family, const struct number *address)
{
	const struct number ipv4 = number_from_u32(number_to_u32(address));

	/* A NAT64 address is as public as the IPv4 address in its last 32 bits. */
	if (family == FAMILY_IPV4 || is_within("64:ff9b::/96", FAMILY_IPV6, address))
		return !is_within_any(special_ipv4, COUNT(special_ipv4), FAMILY_IPV4, &ipv4);
	return is_within("2000::/3", FAMILY_IPV6, address) &&
	    !is_within_any(special_ipv6, COUNT(special_ipv6), FAMILY_IPV6, address);
}

bool
address_of_socket(const struct sockaddr *socket, enum family *family, struct number *address,
    uint16_t *port)
{
	struct sockaddr_in ipv4;
	struct sockaddr_in6 ipv6;

	if (socket->sa_family == AF_INET) {
		memcpy(&ipv4, socket, sizeof(ipv4));
		*family = FAMILY_IPV4;
		*address = number_from_u32(ntohl(ipv4.sin_addr.s_addr));
		*port = ntohs(ipv4.sin_port);
	} else if (socket->sa_family == AF_INET6) {
		memcpy(&ipv6, (const void *)socket, sizeof(ipv6));
		*family = FAMILY_IPV6;
		memcpy(address->bytes, &ipv6.sin6_addr, sizeof(address->bytes));
		*port = ntohs(ipv6.sin6_port);
	}
	return socket->sa_family == AF_INET || socket->sa_family == AF_INET6;
}

bool
guard_add_patterns(struct guard *guard, const struct strings *allowed, const struct strings *denied,
    struct error *err)
{
	for (size_t i = 0; i < allowed->len; i++)
		if ((*PUSH(&guard->allowed) = pattern_new(allowed->at[i], err)) == NULL)
			return false;
	for (size_t i = 0; i < denied->len; i++)
		if ((*PUSH(&guard->denied) = pattern_new(denied->at[i], err)) == NULL)
			return false;
	return true;
}

void
guard_free(struct guard *guard)
{
	for (size_t i = 0; i < guard->allowed.len; i++)
		pattern_free(guard->allowed.at[i]);
	for (size_t i = 0; i < guard->denied.len; i++)
		pattern_free(guard->denied.at[i]);
	free(guard->allowed.at);
	free(guard->denied.at);
	*guard = (struct guard){ 0 };
}

/* Servers take a run of slashes for one. */
static void
print_path(struct span path, struct buf *out)
{
	struct buf decoded = { 0 };

	url_decode(path, &decoded);
	for (size_t i = 0; i < decoded.len; i++)
		if (i == 0 || decoded.ptr[i] != '/' || decoded.ptr[i - 1] != '/')
			buf_add_char(out, decoded.ptr[i]);
	buf_free(&decoded);
}

/* Patterns see one spelling of each URL, so that another spelling cannot slip past them. */
static bool
check_patterns(const struct guard *guard, const struct url *url, struct error *err)
{
	struct buf text = { 0 };
	bool allowed = guard->allowed.len == 0, denied = false;

	url_print_origin(url, &text);
	print_path(url->path, &text);
	url_decode(url->query, &text);
	for (size_t i = 0; !allowed && i < guard->allowed.len; i++)
		allowed =
		    pattern_match(guard->allowed.at[i], buf_span(&text), NULL, 0) == MATCH_YES;
	for (size_t i = 0; !denied && i < guard->denied.len; i++)
		denied = pattern_match(guard->denied.at[i], buf_span(&text), NULL, 0) != MATCH_NO;
	buf_free(&text);
	if (denied)
		return fail(err, REASON_FETCH_REFUSED, "matches a deny-url pattern");
	if (!allowed)
		return fail(err, REASON_FETCH_REFUSED, "matches no allow-url pattern");
	return true;
}

void
guard_print_address(enum family family, const struct number *address, struct buf *out)
{
	buf_add_str(out, family == FAMILY_IPV6 ? "[" : "");
	number_print(family, address, out);
	buf_add_str(out, family == FAMILY_IPV6 ? "]" : "");
}

static const char *
hint(const struct guard *guard)
{
	return guard->ignores_options ? "" : "; --allow-private-hosts would allow it";
}

static bool
take_address(const struct guard *guard, const struct sockaddr *socket, struct strings *addresses,
    struct error *err)
{
	struct buf text = { 0 };
	struct number address;
	enum family family;
	uint16_t port;
	bool ok = true;

	if (!address_of_socket(socket, &family, &address, &port))
		return true;
	guard_print_address(family, &address, &text);
	strings_add_once(addresses, buf_str(&text));
	if (!guard->allows_private_hosts && !address_is_public(family, &address))
		ok = fail(err, REASON_FETCH_REFUSED, "%s is not a public address%s", buf_str(&text),
		    hint(guard));
	buf_free(&text);
	return ok;
}

static bool
resolve(const struct guard *guard, const struct url *url, int flags, struct strings *addresses,
    struct error *err)
{
	const struct addrinfo hints = { .ai_flags = flags, .ai_socktype = SOCK_STREAM };
	char *host = span_dup(url->host);
	struct addrinfo *found = NULL;
	const int result = getaddrinfo(host, NULL, &hints, &found);
	bool ok = true;

	if (result != 0)
		ok = fail(err, REASON_FETCH_FAILED, "cannot resolve %s: %s", host,
		    gai_strerror(result));
	for (const struct addrinfo *at = found; ok && at != NULL; at = at->ai_next)
		ok = take_address(guard, at->ai_addr, addresses, err);
	if (found != NULL)
		freeaddrinfo(found);
	free(host);
	return ok;
}

bool
guard_resolve(const struct guard *guard, const struct url *url, struct strings *addresses,
    struct error *err)
{
	return resolve(guard, url, 0, addresses, err);
}

/* RFC 6761 section 6.3 makes these loopback, whatever a resolver or a proxy says. */
static bool
is_localhost(struct span host)
{
	struct span label = host;

	if (span_ends(host, "."))
		host.len--;
	while (span_next(&host, '.', &label))
		continue;
	return span_is(label, "localhost");
}

static bool
check_host(const struct guard *guard, const struct url *url, struct error *err)
{
	struct strings addresses = { 0 };
	bool ok;

	if (guard->allows_private_hosts)
		return true;
	if (is_localhost(url->host))
		return fail(err, REASON_FETCH_REFUSED, "localhost is not a public host%s",
		    hint(guard));

	/* A name fails to resolve here, and is checked when we connect.  Only a refusal counts. */
	ok = resolve(guard, url, AI_NUMERICHOST, &addresses, err) ||
	    err->reason != REASON_FETCH_REFUSED;
	strings_free(&addresses);
	return ok;
}

static bool
check_parsed(const struct guard *guard, const char *fault, const struct url *url, struct error *err)
{
	if (fault != NULL)
		return fail(err, REASON_FETCH_REFUSED, "the URL %s", fault);
	return check_patterns(guard, url, err) && check_host(guard, url, err);
}

bool
guard_check_url(const struct guard *guard, const char *text, struct url *url, struct error *err)
{
	return check_parsed(guard, url_parse(span_of(text), url), url, err);
}

bool
guard_check_dump_url(const struct guard *guard, const char *text, struct url *url,
    struct error *err)
{
	return check_parsed(guard, url_parse_dump(span_of(text), url), url, err);
}
