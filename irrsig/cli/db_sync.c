/* irrsig db sync: brings the mirrored sources up to date, all at the same time. */
#include "base/terminal.h"
#include "base/workers.h"
#include "irrsig/cli/commands.h"
#include "irrsig/config/config.h"
#include "irrsig/config/suggest.h"
#include "irrsig/mirror/sync.h"

struct sync_job {
	const struct source_config *source;
	const struct sync_options *options;
	struct sync_result result;
	bool has_succeeded;
	struct error err;
};

struct sync_jobs {
	ARRAY(struct sync_job) list;
	bool needs_trust;
};

static bool
is_named(const struct source_config *source, const struct strings *names)
{
	for (size_t i = 0; i < names->len; i++)
		if (span_order(span_of(names->at[i]), span_of(source->name)) == 0)
			return true;
	return names->len == 0;
}

static bool
check_name(const struct sync_jobs *jobs, const char *name, const struct config *config,
    struct error *err)
{
	const struct source_configs *sources = &config->sources;
	struct buf known = { 0 };

	for (size_t i = 0; i < jobs->list.len; i++)
		if (span_order(span_of(name), span_of(jobs->list.at[i].source->name)) == 0)
			return true;
	for (size_t i = 0; i < sources->len; i++)
		if (sync_is_configured(&sources->at[i]))
			buf_printf(&known, "%s|", sources->at[i].name);
	if (config->roa.vrps != NULL)
		buf_printf(&known, "%s|", config->roa.name);
	error_set(err, REASON_USAGE, "no section [source %s] has a dump or nrtm4", name);
	suggest(span_of(name), buf_str(&known), err);
	buf_free(&known);
	return false;
}

static bool
choose_sources(const struct config *config, const struct strings *names, struct sync_jobs *jobs,
    struct error *err)
{
	const struct source_configs *sources = &config->sources;

	for (size_t i = 0; i < sources->len; i++)
		if (sync_is_configured(&sources->at[i]) && is_named(&sources->at[i], names))
			PUSH(&jobs->list)->source = &sources->at[i];
	jobs->needs_trust = jobs->list.len > 0;
	if (sync_is_configured(&config->roa) && is_named(&config->roa, names))
		PUSH(&jobs->list)->source = &config->roa;
	for (size_t i = 0; i < names->len; i++)
		if (!check_name(jobs, names->at[i], config, err))
			return false;
	if (jobs->list.len == 0)
		return fail(err, REASON_USAGE,
		    "there is nothing to mirror; give irrsig.conf a section [source NAME] with a dump or nrtm4, or [roa] with vrps");
	return true;
}

static void
run_job(void *arg, bool is_cancelled)
{
	struct sync_job *job = arg;

	(void)is_cancelled;
	job->has_succeeded = sync_source(job->source, job->options, &job->result, &job->err);
}

static enum exit_status
report(struct sync_job *job)
{
	struct buf out = { 0 };

	if (!job->has_succeeded) {
		error_wrap(&job->err,
		    job->err.reason == REASON_REFUSED ? REASON_NONE : REASON_SYSTEM, "%s",
		    job->source->name);
		return print_error(&job->err);
	}
	buf_printf(&out, "%s: ", job->source->name);
	sync_result_print(&job->result, &out);
	buf_add_char(&out, '\n');
	return print_and_free(&out, EXIT_GOOD);
}

/* Gives the gravest exit status. */
static enum exit_status
run_jobs(struct sync_jobs *jobs, const struct sync_options *options)
{
	struct workers *workers = workers_new(jobs->list.len, 1);
	enum exit_status worst = EXIT_GOOD;

	for (size_t i = 0; i < jobs->list.len; i++) {
		struct sync_job *job = &jobs->list.at[i];

		job->options = options;
		job->result.status = must(json_object());
		workers_add(workers, span_of(job->source->name), run_job, job);
	}
	workers_wait(workers);
	workers_free(workers);
	for (size_t i = 0; i < jobs->list.len; i++) {
		const enum exit_status status = report(&jobs->list.at[i]);

		worst = status > worst ? status : worst;
		json_decref(jobs->list.at[i].result.status);
	}
	return worst;
}

static enum exit_status
run_sync(struct config *config, const struct strings *names)
{
	struct strings chosen = { 0 };
	struct sync_options options = {
		.database = { config->db.conninfo, config->db.lease, 0, terminal_notices(),
		    config->db.grace },
		.trust_config = &config->trust,
		.sources = &chosen,
		.jobs = config->jobs,
		.force = config->db.forces_sync,
		.follows_up = true,
	};
	struct sync_jobs jobs = { 0 };
	enum exit_status status;
	struct error err;
	bool ok = choose_sources(config, names, &jobs, &err);

	for (size_t i = 0; i < jobs.list.len; i++)
		strings_add_once(&chosen, jobs.list.at[i].source->name);
	if (ok && jobs.needs_trust) {
		options.trust = trust_new(&config->trust,
		    (struct trust_context){ .notices = terminal_notices() }, &err);
		ok = options.trust != NULL;
	}
	status = ok ? run_jobs(&jobs, &options) : print_error(&err);
	trust_free(options.trust);
	free(jobs.list.at);
	strings_free(&chosen);
	return status;
}

const struct command db_sync_command = {
	.name = "db sync",
	.operands = "[NAME...]",
	.summary = "Update the mirrored sources and ROAs that irrsig.conf names",
	.example = "irrsig db sync RADB",
	.sections = "db db-writer db-sync trust run",
	.max_operands = SIZE_MAX,
	.run = run_sync,
};
