#include "irrsig/daemon/input.h"

#include <inttypes.h>

#include "base/terminal.h"
#include "sql/schema.h"

/* The cause goes only to the log, because it can name hosts and users. */
bool
input_read_database(const struct service *service, struct request *request,
    bool (*work)(struct db *db, void *arg, struct error *err), void *arg)
{
	struct error err;

	if (connections_use(service->database, &request->is_cancelled, work, arg, &err))
		return true;
	if (!request->is_cancelled)
		say("%s", err.text);
	reply_error(request, 503, "database-unavailable", "%s",
	    schema_needs_init(&err)
		? "the database lacks the current schema; run \"irrsig db init\""
		: "the database cannot be reached");
	return false;
}

bool
input_read_number(struct request *request, const struct parameter *parameter, uint64_t max,
    uint64_t *number)
{
	if (!span_to_number(span_of(parameter->value), max, number))
		return reply_error(request, 400, "bad-request",
		    "%s must be a number from 0 to %" PRIu64, parameter->name, max);
	return true;
}
