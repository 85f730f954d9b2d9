/*
 * Reads a request's query parameters, its RPSL body, and what it needs from the database.  When one
 * of these functions fails, it has already set the reply.
 */
#ifndef IRRSIG_DAEMON_INPUT_H
#define IRRSIG_DAEMON_INPUT_H

#include "irrsig/daemon/service.h"

/* Always fails. */
bool input_reject_parameter(struct request *request, const struct parameter *parameter);

/* Applies a query parameter as the setting of that name.  A flag without a value means yes. */
bool input_apply_parameter(struct request *request, struct config *options, const char *section,
    const struct parameter *parameter);

/*
 * Calls the function for each paragraph of the body.  Fails if the body exceeds a limit or has no
 * object, or as soon as the function fails, which must then have set the reply.
 */
bool input_read_body(const struct service *service, struct request *request,
    bool (*handle_paragraph)(const struct paragraph *paragraph, void *arg), void *arg);

/* Runs the work on one of the database connections that look-ups share. */
bool input_read_database(const struct service *service, struct request *request,
    bool (*work)(struct db *db, void *arg, struct error *err), void *arg);

#endif
