/* The daemon's whois port.  It answers from a copy of the routes and sets that follows the
 * database. */
#ifndef IRRSIG_WHOIS_PORT_H
#define IRRSIG_WHOIS_PORT_H

#include "base/json.h"
#include "base/notice.h"
#include "irrsig/config/sections.h"

/* The port copies what these point to. */
struct whois_options {
	const char *conninfo;
	time_t db_timeout;
	enum route_filter filter;
	const struct source_configs *sources;
	const char *default_sources; /* or NULL */
	struct notices notices;
};

struct whois_port;

/* Takes over the listening socket. */
struct whois_port *whois_port_start(int fd, const char *address,
    const struct whois_options *options, struct error *err);

/* After a change of the filter or the database, the old copy answers until the new one is loaded.
 */
void whois_port_configure(struct whois_port *port, const struct whois_options *options);

/* Fails, and says why, while a query for routes in the default sources is refused.  NULL passes. */
bool whois_port_check(struct whois_port *port, struct error *err);

/*
 * Returns null for NULL.  Otherwise the members are ready, problem, filter, age (in seconds),
 * routes, connections, queries and refusals.
 */
json_t *whois_port_describe(struct whois_port *port);

/* Ends and frees the port, which may be NULL.  If a thread is stuck it fails, and the caller must
 * exit. */
bool whois_port_stop(struct whois_port *port);

#endif
