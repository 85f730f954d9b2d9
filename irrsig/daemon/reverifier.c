#include "irrsig/daemon/reverifier.h"

#include <inttypes.h>

#include "irrsig/db/reverify.h"
#include "irrsig/report/terminal.h"
#include "sql/schema.h"
#include "sql/writer.h"

#define DATABASE_RETRY_INTERVAL 10

/*
 * After a comparison we pause for 20 times as long as it took, so that it uses little of the
 * processor. The two bounds are in seconds.
 */
#define WATCH_PAUSE_FACTOR 20
#define MIN_WATCH_PAUSE 1
#define MAX_WATCH_PAUSE 10

static struct reverify
plan_run(const struct service *service, const atomic_bool *is_stopping)
{
	return (struct reverify){
		.trust = service->trust,
		.coverage = (enum coverage)service->trust_config->route_coverage,
		.mode = FETCH_USUAL,
		.jobs = 1,
		.notices = terminal_notices(),
		.is_cancelled = is_stopping,
	};
}

static bool
run_as_writer(const struct service *service, struct reverify *run, struct error *err)
{
	const struct writer_options options = { service->conninfo, service->lease,
		BACKGROUND_DB_TIMEOUT, terminal_notices() };
	struct writer *writer = writer_connect(&options, err);
	bool ok;

	if (writer == NULL)
		return false;
	run->db = writer_db(writer);
	db_set_cancel_flag(run->db, run->is_cancelled);
	ok = reverify_run(run, err);
	writer_close(writer);
	return ok;
}

time_t
reverifier_run(const struct service *service, const atomic_bool *is_stopping)
{
	const time_t interval = service->daemon_config->reverify_interval;
	struct reverify run = plan_run(service, is_stopping);
	struct error err;

	metrics_start_reverify(service->metrics, service_reverifies(service));
	if (!service_reverifies(service))
		return 0;
	if (!run_as_writer(service, &run, &err)) {
		if (!*is_stopping)
			say("cannot reverify: %s", err.text);
		return earlier(interval, DATABASE_RETRY_INTERVAL);
	}
	service->metrics->reverified = time(NULL);
	service->metrics->reverify_pending_since = 0;
	if (run.events > 0)
		say("reverify: %" PRIu64 " verdict%s changed", run.events, plural(run.events));

	/* It is normal that our cache is behind another writer's for a while. */
	if (run.outdated_objects > 0 && !reverify_check_complete(&run, &err))
		say("reverify: %s", err.text);
	return interval;
}

/* A failure is not reported here, because the next run reports it. */
time_t
reverifier_watch(const struct service *service, const atomic_bool *is_stopping,
    struct reverifier_watch *watch, bool *needs_run)
{
	const uint64_t change_count = trust_change_count(service->trust);
	const double start = clock_monotonic();
	struct reverify run = plan_run(service, is_stopping);
	struct error ignored;
	bool ok;

	if (!service_reverifies(service))
		return 0;
	if (change_count == watch->change_count)
		return MIN_WATCH_PAUSE;
	run.db = schema_connect_within(service->conninfo, service->daemon_config->db_timeout,
	    (struct notices){ 0 }, &ignored);
	if (run.db != NULL)
		db_set_cancel_flag(run.db, is_stopping);
	ok = run.db != NULL && reverify_look(&run, &ignored);
	db_close(run.db);
	if (!ok)
		return DATABASE_RETRY_INTERVAL;

	/*
	 * If the same paths still differ after a run, the database has newer evidence than we do.
	 * Another run would change nothing.
	 */
	*needs_run = run.changed_paths > 0 && !uuid_equal(&run.changed_ids, &watch->changed_paths);
	*watch = (struct reverifier_watch){ change_count, run.changed_ids };
	return later(MIN_WATCH_PAUSE,
	    earlier((time_t)((clock_monotonic() - start) * WATCH_PAUSE_FACTOR), MAX_WATCH_PAUSE));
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
