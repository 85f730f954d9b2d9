/* The commands that change the database. */
#include <inttypes.h>
#include <string.h>

#include "irrsig/cli/commands.h"
#include "irrsig/cli/input.h"
#include "irrsig/config/config.h"
#include "irrsig/db/import.h"
#include "irrsig/db/reverify.h"
#include "irrsig/report/report.h"
#include "sql/attach.h"
#include "sql/schema.h"
#include "sql/store.h"
#include "sql/writer.h"

struct db_session {
	const struct db_config *config;
	enum coverage coverage;
	size_t jobs;
	struct db *db;
	struct trust *trust;
};

static struct writer_options
options_for_writer(const struct db_config *config)
{
	return (struct writer_options){ config->conninfo, config->lease, 0, terminal_notices(),
		config->grace };
}

static enum exit_status
with_session(const struct db_config *config, const struct trust_config *trust_config, size_t jobs,
    const struct strings *operands,
    enum exit_status (*run)(const struct db_session *session, const struct strings *operands))
{
	struct db_session session = {
		.config = config,
		.coverage = (enum coverage)trust_config->route_coverage,
		.jobs = jobs,
	};
	const struct writer_options options = options_for_writer(config);
	enum exit_status status;
	struct error err;
	struct writer *writer = writer_connect(&options, &err);

	if (writer != NULL) {
		session.db = writer_db(writer);
		session.trust = trust_new(trust_config,
		    (struct trust_context){ .notices = terminal_notices() }, &err);
	}
	status = session.trust != NULL ? run(&session, operands) : print_error(&err);
	trust_free(session.trust);
	writer_close(writer);
	return status;
}

static enum exit_status
run_init(struct config *config, const struct strings *operands)
{
	struct error err;
	struct db *db = db_connect(config->db.conninfo, terminal_notices(), &err);
	int found;
	const bool ok = db != NULL && schema_migrate(db, &found, &err);

	(void)operands;
	db_close(db);
	if (!ok)
		return print_error(&err);
	say("the schema %s at version %d", found < schema_version() ? "is now" : "was already",
	    schema_version());
	return EXIT_GOOD;
}

static void
report_held_back(const struct import_counts *counts, struct tally *tally)
{
	uint64_t sum = 0;

	for (enum status status = STATUS_VALID; status < STATUS_COUNT; status++) {
		tally->statuses[status] -= counts->held_back[status];
		sum += counts->held_back[status];
	}
	tally->statuses[STATUS_INDETERMINATE] += sum;
	if (sum > 0)
		say("warning: the database has newer evidence than we can get, so %" PRIu64
		    " object%s indeterminate until the next \"irrsig db reverify\"",
		    sum, sum == 1 ? " is" : "s are");
}

static struct reverify
plan_run(const struct db_session *session)
{
	return (struct reverify){
		.db = session->db,
		.trust = session->trust,
		.coverage = session->coverage,
		.jobs = session->jobs,
		.notices = terminal_notices(),
	};
}

static bool
follow_up(const struct db_session *session, const struct import_counts *counts, struct tally *tally,
    struct error *err)
{
	struct reverify run = plan_run(session);
	const bool ok = reverify_follow_up(&run, err) &&
	    ((run.events == 0 && !counts->has_incomplete) ||
		store_count_signed(session->db, session->config->import_source, tally->statuses,
		    err));

	reverify_free(&run);
	if (!ok)
		return fail_within(err, REASON_NONE,
		    "the dump is imported, but some verdicts need \"irrsig db reverify\"");
	return true;
}

static enum exit_status
finish_import(struct import *import, const struct db_session *session, struct tally *tally)
{
	struct import_counts counts;
	struct buf out = { 0 };
	struct error err;

	if (!import_finish(import, &counts, &err) || !db_script(session->db, "COMMIT", &err))
		return print_error(&err);
	say("%" PRIu64 " added, %" PRIu64 " changed, %" PRIu64 " unchanged, %" PRIu64
	    " deleted, %" PRIu64 " duplicates left out",
	    counts.added, counts.changed, counts.unchanged, counts.deleted, counts.duplicates);
	report_held_back(&counts, tally);
	if (!follow_up(session, &counts, tally, &err))
		return print_error(&err);
	tally_print(tally, &out);
	return print_and_free(&out, EXIT_GOOD);
}

/* The first import of a source waits for the servers, because it holds up no stored object. */
static enum exit_status
import_dump(const struct db_session *session, const struct strings *files)
{
	const struct db_config *config = session->config;
	struct input_plan plan = {
		.jobs = session->jobs,
		.network = trust_network(session->trust),
		.takes_urls = true,
		.is_all_or_nothing = true,
		.may_be_empty = config->force,
		.work = import_work,
		.emit = import_emit,
		.end_file = import_end_file,
	};
	enum exit_status status = EXIT_TROUBLE;
	struct tally tally = { 0 };
	atomic_uint waited_ms = 0;
	struct error err;
	struct import *import =
	    import_start(&(struct intake_options){ session->db, config->import_source, NULL,
			     session->trust, session->coverage, &waited_ms,
			     .notices = terminal_notices() },
		config->force, &err);

	if (import == NULL)
		return print_error(&err);
	plan.arg = import;
	if (import_is_first(import)) {
		import_wait_for_servers(import);
		plan.prefetch = prefetch_new(session->trust);
	}
	if (input_run(&plan, files, &tally))
		status = finish_import(import, session, &tally);
	else
		say("nothing was imported, and %s is as it was", config->import_source);
	prefetch_free(plan.prefetch);
	import_free(import);
	return status;
}

static enum exit_status
run_import(struct config *config, const struct strings *files)
{
	char *source = config->db.import_source;
	size_t len = 0;

	for (; source != NULL && is_name_char(source[len]); len++)
		source[len] = to_upper(source[len]);
	if (len == 0 || source[len] != '\0') {
		say("give --source, with a name of letters, digits, \"-\" and \"_\"");
		return EXIT_TROUBLE;
	}
	return with_session(&config->db, &config->trust, config->jobs, files, import_dump);
}

static void
show_progress(struct reverify *run, void *progress)
{
	if (run->objects > 0)
		progress_update(progress, run->objects, 0);
}

static enum exit_status
reverify(const struct db_session *session, const struct strings *operands)
{
	struct reverify run = plan_run(session);
	struct progress progress;
	struct buf out = { 0 };
	struct error err;
	bool ok;

	(void)operands;
	run.mode = FETCH_AGAIN;
	run.all = session->config->all;
	run.on_progress = show_progress;
	run.arg = &progress;
	progress_start(&progress);
	ok = reverify_run(&run, &err);
	reverify_free(&run);
	progress_clear(&progress);
	if (!ok)
		return print_error(&err);
	buf_printf(&out,
	    "%" PRIu64 " certificate%s checked, %" PRIu64 " object%s verified, %" PRIu64
	    " verdict%s changed\n",
	    run.paths, plural(run.paths), run.objects, plural(run.objects), run.events,
	    plural(run.events));
	return print_and_free(&out,
	    reverify_check_complete(&run, &err) ? EXIT_GOOD : print_error(&err));
}

static enum exit_status
run_reverify(struct config *config, const struct strings *operands)
{
	return with_session(&config->db, &config->trust, config->jobs, operands, reverify);
}

static enum exit_status
attach(const struct db_session *session, const struct strings *operands)
{
	const char *table =
	    session->config->table != NULL ? session->config->table : "rpsl_objects";
	struct error err;

	if (attach_table(session->db, table, &err))
		return reverify(session, operands);
	error_wrap(&err, REASON_NONE,
	    "cannot attach IRRd's table %s, which must be in this database", table);
	return print_error(&err);
}

static enum exit_status
run_attach(struct config *config, const struct strings *operands)
{
	return with_session(&config->db, &config->trust, config->jobs, operands, attach);
}

static enum exit_status
run_detach(struct config *config, const struct strings *operands)
{
	const struct writer_options options = options_for_writer(&config->db);
	struct error err;
	struct writer *writer = writer_connect(&options, &err);
	const bool ok = writer != NULL && attach_undo(writer_db(writer), &err);

	(void)operands;
	writer_close(writer);
	if (!ok)
		return print_error(&err);
	say("the table is detached, and the verdicts on its rows are deleted");
	return EXIT_GOOD;
}

const struct command db_init_command = {
	.name = "db init",
	.operands = "",
	.summary = "Create or upgrade the database schema irrsig",
	.example = "irrsig db init --db dbname=irrd",
	.sections = "db",
	.ignored_sections = "trust",
	.run = run_init,
};

const struct command db_import_command = {
	.name = "db import",
	.operands = "FILE|URL...",
	.summary = "Replace a source's objects with a dump, and verify the changed objects",
	.example = "irrsig db import --source RIPE ripe.db.route.gz ripe.db.route6.gz",
	.sections = "db db-writer db-import trust run",
	.max_operands = SIZE_MAX,
	.run = run_import,
};

const struct command db_attach_command = {
	.name = "db attach",
	.operands = "",
	.summary = "Start keeping verdicts for the objects in a running IRRd's database",
	.example = "irrsig db attach --db dbname=irrd",
	.sections = "db db-writer db-attach trust run",
	.run = run_attach,
};

const struct command db_detach_command = {
	.name = "db detach",
	.operands = "",
	.summary = "Stop keeping verdicts for IRRd's objects, and delete those verdicts",
	.example = "irrsig db detach --db dbname=irrd",
	.sections = "db db-writer",
	.ignored_sections = "trust",
	.run = run_detach,
};

const struct command db_reverify_command = {
	.name = "db reverify",
	.operands = "",
	.summary = "Refresh the RPKI data, and update the verdicts that may have changed",
	.example = "irrsig db reverify",
	.sections = "db db-writer db-reverify trust run",
	.run = run_reverify,
};
