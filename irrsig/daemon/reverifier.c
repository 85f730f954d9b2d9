#include "irrsig/daemon/reverifier.h"

#include <inttypes.h>

#include "base/terminal.h"
#include "irrsig/db/reverify.h"
#include "sql/schema.h"
#include "sql/writer.h"

#define DATABASE_RETRY_INTERVAL 10

static void
report_events(struct reverify *run, void *arg)
{
	(void)arg;
	if (run->events > 0)
		say("reverify: %" PRIu64 " verdict%s changed", run->events, plural(run->events));
	run->events = 0;
}

static void
report_end_of_run(const struct service *service, const struct reverify *run)
{
	struct error err;

	service->metrics->reverified = time(NULL);
	service->metrics->reverify_pending_since = 0;

	/* It is normal that our cache is behind another writer's for a while. */
	if (run->outdated_objects > 0 && !reverify_check_complete(run, &err))
		say("reverify: %s", err.text);
}

/* Each run connects anew, and so notices an upgrade of the schema. */
static bool
run_for_one_interval(const struct service *service, struct reverify *run,
    const atomic_bool *is_woken, struct error *err)
{
	const struct writer_options options = { service->conninfo, service->lease,
		BACKGROUND_DB_TIMEOUT, terminal_notices() };
	struct writer *writer;
	bool ok;

	metrics_start_reverify(service->metrics, true);
	writer = writer_connect(&options, err);
	if (writer == NULL)
		return false;
	run->db = writer_db(writer);
	db_set_cancel_flag(run->db, run->is_cancelled);
	ok = reverify_start_run(run, err);
	if (ok)
		report_end_of_run(service, run);
	ok = ok &&
	    reverify_between_runs(run, service->daemon_config->reverify_interval, is_woken, err);
	writer_close(writer);
	return ok;
}

time_t
reverifier_run(const struct service *service, const atomic_bool *is_stopping,
    const atomic_bool *is_woken)
{
	struct reverify run = {
		.trust = service->trust,
		.coverage = (enum coverage)service->trust_config->route_coverage,
		.mode = FETCH_USUAL,
		.jobs = 1,
		.notices = terminal_notices(),
		.is_cancelled = is_stopping,
		.on_progress = report_events,
	};
	struct error err;
	bool ok = true;

	metrics_start_reverify(service->metrics, service_reverifies(service));
	while (ok && service_reverifies(service) && !*is_stopping && !*is_woken)
		ok = run_for_one_interval(service, &run, is_woken, &err);
	reverify_free(&run);
	if (ok || *is_stopping)
		return 0;
	say("cannot reverify: %s", err.text);
	return earlier(service->daemon_config->reverify_interval, DATABASE_RETRY_INTERVAL);
}

time_t
reverifier_count(const struct service *service)
{
	const time_t interval = service->daemon_config->reverify_interval;
	struct error err;
	struct db *db;
	bool ok;

	if (service->conninfo == NULL)
		return 0;
	db = schema_connect_within(service->conninfo, BACKGROUND_DB_TIMEOUT, terminal_notices(),
	    &err);
	ok = db != NULL && stored_counts_renew(service->stored_counts, db, &err);
	db_close(db);
	if (ok)
		return interval;
	say("cannot count the stored verdicts: %s", err.text);
	return earlier(interval, DATABASE_RETRY_INTERVAL);
}
