/* Reads the database for a request. */
#ifndef IRRSIG_DAEMON_INPUT_H
#define IRRSIG_DAEMON_INPUT_H

#include "irrsig/daemon/service.h"
#include "irrsig/server/input.h"

/* Runs the work on one of the service's connections.  After a failure, it has set the error reply.
 */
bool input_read_database(const struct service *service, struct request *request,
    bool (*work)(struct db *db, void *arg, struct error *err), void *arg);

/* Replies with an error if the value is no number up to `max`. */
bool input_read_number(struct request *request, const struct parameter *parameter, uint64_t max,
    uint64_t *number);

#endif
