/* Decides where a stranger's URL may take us. */
#ifndef RPKI_FETCH_GUARD_H
#define RPKI_FETCH_GUARD_H

#include <sys/socket.h>

#include "base/number.h"
#include "base/pattern.h"
#include "base/strings.h"
#include "base/url.h"

/* All zeroes lets through all URLs of public hosts. */
struct guard {
	bool allows_private_hosts;
	bool ignores_options; /* so that a refusal does not suggest one */
	ARRAY(struct pattern *) allowed, denied;
};

bool guard_add_patterns(struct guard *guard, const struct strings *allowed,
    const struct strings *denied, struct error *err);
void guard_free(struct guard *guard);

/* Whether IANA's special-purpose registries leave the address to the public Internet. */
bool address_is_public(enum family family, const struct number *address);

/* Fails for a socket that is neither IPv4 nor IPv6. */
bool address_of_socket(const struct sockaddr *socket, enum family *family, struct number *address,
    uint16_t *port);

/* All that can be checked without a resolver.  Fails with REASON_FETCH_REFUSED. */
bool guard_check_url(const struct guard *guard, const char *text, struct url *url,
    struct error *err);

/* The same for the URL of a dump, which may be ftp. */
bool guard_check_dump_url(const struct guard *guard, const char *text, struct url *url,
    struct error *err);

/*
 * Gives the host's addresses, as they are written in a URL.  One special address among them is
 * REASON_FETCH_REFUSED, and a name that does not resolve is REASON_FETCH_FAILED.
 */
bool guard_resolve(const struct guard *guard, const struct url *url, struct strings *addresses,
    struct error *err);

/* As guard_resolve() writes it. */
void guard_print_address(enum family family, const struct number *address, struct buf *out);

#endif
