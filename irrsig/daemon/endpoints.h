/* The daemon's HTTP interface.  docs/openapi.json describes it. */
#ifndef IRRSIG_DAEMON_ENDPOINTS_H
#define IRRSIG_DAEMON_ENDPOINTS_H

#include "irrsig/daemon/service.h"

#define SIGNER_IS_DOWN "the signer's process has ended, and is being started again"

/* Requests that can wait for different things are in different queues of the server. */
enum endpoint_queue {
	QUEUE_HEALTH,
	QUEUE_STATUS,
	QUEUE_VERIFY,
	QUEUE_SIGN,
	QUEUE_GATE,
	QUEUE_LOOKUP,
	QUEUE_COUNT
};

size_t endpoints_choose_queue(const char *path);

/* The request handler for the server.  `arg` is the struct daemon. */
void endpoints_handle(struct request *request, void *arg);

void endpoint_verify(const struct service *service, struct request *request);
void endpoint_objects(const struct service *service, struct request *request);
void endpoint_search(const struct service *service, struct request *request);
void endpoint_explain(const struct service *service, struct request *request);
void endpoint_overview(const struct service *service, struct request *request);
void endpoint_status(const struct service *service, struct request *request);
void endpoint_health(const struct service *service, struct request *request);
void endpoint_metrics(const struct service *service, struct request *request);
void endpoint_page(const struct service *service, struct request *request);

/* Whether the path is that of one of the web page's files. */
bool endpoint_page_has(const char *path);

#endif
