/* The daemon's HTTP interface.  docs/daemon.md describes it. */
#ifndef IRRSIG_DAEMON_ROUTES_H
#define IRRSIG_DAEMON_ROUTES_H

#include "irrsig/daemon/service.h"

/* The request handler for the server.  `arg` is the struct daemon. */
void routes_handle(struct request *request, void *arg);

void route_verify(const struct service *service, struct request *request);
void route_sign(const struct service *service, struct request *request);
void route_submit(const struct service *service, struct request *request);
void route_objects(const struct service *service, struct request *request);
void route_status(const struct service *service, struct request *request);
void route_health(const struct service *service, struct request *request);
void route_metrics(const struct service *service, struct request *request);

/* When one of the following functions fails, it has already set the reply. */

/* Always fails. */
bool routes_reject_parameter(struct request *request, const struct parameter *parameter);

/* Applies a query parameter as the setting of that name.  A flag without a value means yes. */
bool routes_apply_parameter(struct request *request, struct config *options, const char *section,
    const struct parameter *parameter);

/*
 * Calls the function for each paragraph of the body.  Fails if the body exceeds a limit or has no
 * object.
 */
bool routes_read_body(const struct service *service, struct request *request,
    void (*take)(const struct paragraph *paragraph, void *arg), void *arg);

#endif
