#include "irrsig/daemon/input.h"

#include "base/terminal.h"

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
	reply_error(request, 503, "database-unavailable", "the database cannot be reached");
	return false;
}
