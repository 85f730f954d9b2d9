/* The daemon's HTTP interface.  docs/daemon.md describes it. */
#ifndef IRRSIG_DAEMON_ROUTES_H
#define IRRSIG_DAEMON_ROUTES_H

#include "irrsig/daemon/service.h"

/* Requests that can wait for different things are in different queues of the server. */
enum route_queue {
	QUEUE_HEALTH,
	QUEUE_STATUS,
	QUEUE_VERIFY,
	QUEUE_SIGN,
	QUEUE_GATE,
	QUEUE_LOOKUP,
	QUEUE_COUNT
};

size_t routes_choose_queue(const char *path);

/* The request handler for the server.  `arg` is the struct daemon. */
void routes_handle(struct request *request, void *arg);

void route_verify(const struct service *service, struct request *request);
void route_sign(const struct service *service, struct request *request);
void route_objects(const struct service *service, struct request *request);
void route_search(const struct service *service, struct request *request);
void route_overview(const struct service *service, struct request *request);
void route_status(const struct service *service, struct request *request);
void route_health(const struct service *service, struct request *request);
void route_metrics(const struct service *service, struct request *request);
void route_page(const struct service *service, struct request *request);

/* Whether the path is that of one of the web page's files. */
bool route_page_has(const char *path);

#endif
