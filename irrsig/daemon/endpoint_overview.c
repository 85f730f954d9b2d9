/* GET /v1/overview */
#include <string.h>

#include "irrsig/daemon/endpoints.h"
#include "irrsig/daemon/input.h"
#include "sql/schema.h"

struct alert_page {
	uint64_t offset;
	json_t *alerts;
};

static bool
check_and_count(struct db *db, void *counts, struct error *err)
{
	return db_script(db, "SELECT 'irrsig.migrations'::regclass", err) &&
	    stored_counts_freshen(counts, db, err);
}

static bool
read_alerts(struct db *db, void *arg, struct error *err)
{
	struct alert_page *page = arg;

	page->alerts = summary_of_alerts(db, page->offset, err);
	return page->alerts != NULL;
}

static void
reply_with_overview(const struct service *service, struct request *request, struct alert_page *page)
{
	struct error err;
	const bool is_up = connections_use(service->database, &request->is_cancelled,
	    check_and_count, service->stored_counts, &err);
	json_t *summary;

	/* The stored counts hold only the first alerts. */
	if (page->offset > 0 && !input_read_database(service, request, read_alerts, page))
		return;
	summary = stored_counts_describe(service->stored_counts);
	if (page->alerts != NULL)
		json_object_set_new(summary, "alerts", page->alerts);
	json_object_set_new(summary, "up", json_boolean(is_up));
	json_object_set_new(summary, "needs_init", json_boolean(!is_up && schema_needs_init(&err)));
	reply_json(request, 200, summary);
}

void
endpoint_overview(const struct service *service, struct request *request)
{
	struct alert_page page = { 0 };

	for (size_t i = 0; i < request->query.len; i++) {
		const struct parameter *parameter = &request->query.at[i];

		if (strcmp(parameter->name, "offset") == 0 &&
		    !input_read_number(request, parameter, INT32_MAX, &page.offset))
			return;
	}
	if (service->database == NULL)
		reply_error(request, 404, "no-database", "the daemon has no database");
	else
		reply_with_overview(service, request, &page);
}
