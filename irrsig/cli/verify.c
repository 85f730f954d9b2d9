#include "irrsig/cli/input.h"

enum format { FORMAT_LINE, FORMAT_JSON, FORMAT_EXPLAIN, FORMAT_SUMMARY };

struct verifying {
	struct trust *trust;
	enum coverage coverage;
	enum format format;
	bool colour;
	bool names_files; /* in JSON, where a line number alone would not say enough */
};

/* A format on the command line outranks one in the file. */
static bool
choose_format(const struct config *config, enum format *format, struct error *err)
{
	const struct {
		const char *name;
		bool is_set;
		enum format format;
	} formats[] = {
		{ "json", config->verify.json, FORMAT_JSON },
		{ "explain", config->verify.explain, FORMAT_EXPLAIN },
		{ "summary", config->verify.summary, FORMAT_SUMMARY },
	};
	int best = 0;
	bool tied = false;

	*format = FORMAT_LINE;
	for (size_t i = 0; i < COUNT(formats); i++) {
		const int weight = 1 + config_is_overridden(config, "verify", formats[i].name);

		if (!formats[i].is_set || weight < best)
			continue;
		tied = weight == best;
		best = weight;
		*format = formats[i].format;
	}
	return !tied || fail(err, REASON_USAGE, "give only one of --json, --explain and --summary");
}

static void
print_verdict(const struct verifying *run, const struct verdict *verdict, struct batch *batch)
{
	if (run->format == FORMAT_JSON) {
		json_t *json = report_json(verdict);

		if (run->names_files)
			json_object_set_new(json, "file", json_from_str(batch->name));
		json_print(json, &batch->out);
		buf_add_char(&batch->out, '\n');
	} else if (run->format != FORMAT_SUMMARY) {
		report_line(verdict, batch->name, run->colour, &batch->out);
	}
	if (run->format == FORMAT_EXPLAIN)
		report_explanation(verdict, run->colour, &batch->out);
}

static void
verify_batch(struct batch *batch, void *arg)
{
	const struct verifying *run = arg;
	struct verdict verdict = { 0 };

	for (size_t i = 0; i < batch->passages.len; i++) {
		verify(run->trust, run->coverage, &batch->passages.at[i], &verdict);
		tally_count(&batch->tally, &verdict);
		print_verdict(run, &verdict, batch);
	}
	verdict_free(&verdict);
}

static bool
write_verdicts(struct batch *batch, void *arg, struct error *err)
{
	(void)arg;
	return put(buf_span(&batch->out), err);
}

static enum exit_status
exit_status_of(const struct tally *tally, bool allow_unsigned)
{
	if (tally->statuses[STATUS_INVALID] > 0 || tally->statuses[STATUS_MALFORMED] > 0 ||
	    (tally->statuses[STATUS_UNSIGNED] > 0 && !allow_unsigned))
		return EXIT_BAD;
	return tally->statuses[STATUS_INDETERMINATE] > 0 ? EXIT_UNSURE : EXIT_GOOD;
}

static enum exit_status
run_verify(struct config *config, const struct strings *files)
{
	struct verifying run = {
		.coverage = (enum coverage)config->trust.route_coverage,
		.colour = wants_colour(),
		.names_files = files->len > 1,
	};
	struct input_plan plan = {
		.jobs = config->jobs,
		.work = verify_batch,
		.emit = write_verdicts,
		.arg = &run,
	};
	struct tally tally = { 0 };
	struct buf summary = { 0 };
	struct error err;
	bool ok;

	if (!choose_format(config, &run.format, &err))
		return complain(&err);
	run.trust =
	    trust_new(&config->trust, (struct surroundings){ .notices = terminal_notices() }, &err);
	if (run.trust == NULL)
		return complain(&err);
	plan.scout = scout_new(run.trust);
	ok = input_run(&plan, files, &tally);
	scout_free(plan.scout);
	trust_free(run.trust);
	if (run.format == FORMAT_SUMMARY && tally.total > 0)
		tally_print(&tally, &summary);
	return finish_with(&summary,
	    ok ? exit_status_of(&tally, config->verify.allow_unsigned) : EXIT_TROUBLE);
}

const struct command verify_command = {
	.name = "verify",
	.operands = "[FILE...]",
	.summary = "Check that objects are unchanged, and signed by their resources' holders",
	.example = "irrsig verify --tal lab/lab.tal --mirror lab/mirror --explain signed.txt",
	.sections = "trust verify run",
	.max_operands = SIZE_MAX,
	.run = run_verify,
};
