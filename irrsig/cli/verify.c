#include "irrsig/cli/input.h"
#include "irrsig/config/confinement.h"
#include "irrsig/trust/files.h"

#include <stdatomic.h>

#include "base/limits.h"
#include "irrsig/cli/commands.h"
#include "irrsig/cli/remote.h"
#include "irrsig/config/options.h"
#include "irrsig/report/report.h"

#define GROUP_SIZE (32 * KIB)

enum format { FORMAT_LINE, FORMAT_JSON, FORMAT_EXPLAIN, FORMAT_SUMMARY };

struct verify_run {
	struct trust *trust; /* NULL if the daemon at `socket` verifies */
	const char *socket;
	enum coverage coverage;
	bool has_coverage; /* if false, the daemon uses its own setting */
	enum format format;
	bool colour;
	bool names_files; /* JSON names the file, because there are several */
	struct moment expires_within;
	time_t horizon; /* the end of `expires_within`; the daemon works out its own */
	atomic_bool has_expiring;
};

/* A format on the command line overrides one in the file. */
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
	if (tied)
		return fail(err, REASON_USAGE, "give only one of --json, --explain and --summary");
	return true;
}

/* Releases the JSON. */
static void
print_json(const struct verify_run *run, json_t *json, struct batch *batch)
{
	if (run->names_files)
		json_object_set_new(json, "file", json_from_str(batch->name));
	json_print(json, &batch->out);
	buf_add_char(&batch->out, '\n');
}

static void
note_expiring(struct verify_run *run, size_t line, const char *until, struct batch *batch)
{
	run->has_expiring = true;
	*PUSH(&batch->notes) = xasprintf("line %zu: valid only until %s", line, until);
}

static json_t *
verdict_json(const struct verify_run *run, const struct verdict *verdict)
{
	json_t *json = report_json(verdict);

	if (run->expires_within.is_set)
		report_add_expiry(json, verdict, run->horizon);
	return json;
}

static void
print_verdict(struct verify_run *run, const struct verdict *verdict, struct batch *batch)
{
	tally_count(&batch->tally, verdict->status, verdict->fault.reason);
	if (run->expires_within.is_set && report_is_expiring(verdict, run->horizon))
		note_expiring(run, verdict->object.paragraph.line,
		    time_text(verdict->valid_until).str, batch);
	if (run->format == FORMAT_JSON)
		print_json(run, verdict_json(run, verdict), batch);
	else if (run->format != FORMAT_SUMMARY)
		report_line(verdict, batch->name, run->colour, &batch->out);
	if (run->format == FORMAT_EXPLAIN)
		report_explanation(verdict, run->colour, SIZE_MAX, &batch->out);
}

static void
make_route(const struct verify_run *run, const struct batch *batch, size_t line, struct buf *route)
{
	static const char *const coverages[] = { "both", "prefix", "either" };

	buf_printf(route, "/v1/verify?line=%zu&colour=%d&explain=%d", line, run->colour,
	    run->format == FORMAT_EXPLAIN);
	remote_add_moment(route, "expires-within", run->expires_within);
	if (run->has_coverage)
		client_add_query(route, "route-coverage", coverages[run->coverage]);
	if (run->format == FORMAT_LINE || run->format == FORMAT_EXPLAIN)
		client_add_query(route, "file", batch->name);
}

static bool
print_remote(struct verify_run *run, json_t *verdict, struct batch *batch)
{
	const char *name = json_string_value(json_object_get(verdict, "status"));
	static const char *const texts[] = { "report", "explanation" };
	const char *until = json_string_value(json_object_get(verdict, "valid_until"));
	enum status status;
	enum reason reason;

	if (name == NULL || !status_parse(span_of(name), &status))
		return false;
	reason = reason_parse(json_string_value(json_object_get(verdict, "reason")));
	tally_count(&batch->tally, status, reason);
	if (until != NULL && json_is_true(json_object_get(verdict, "expiring")))
		note_expiring(run, (size_t)json_integer_value(json_object_get(verdict, "line")),
		    until, batch);
	if (run->format == FORMAT_JSON)
		print_json(run, json_incref(verdict), batch);
	for (size_t i = 0; i < COUNT(texts); i++)
		if (json_is_string(json_object_get(verdict, texts[i])))
			buf_add_str(&batch->out,
			    json_string_value(json_object_get(verdict, texts[i])));
	return true;
}

/* Returns the daemon's reply to the text, which starts at this line. */
static json_t *
ask_daemon(const struct verify_run *run, struct client *client, struct span text, size_t line,
    const struct batch *batch, struct error *err)
{
	struct buf route = { 0 };
	json_t *reply;
	long status;

	make_route(run, batch, line, &route);
	reply = remote_call(client, run->socket, buf_str(&route), &text, &status, err);
	buf_free(&route);
	return reply;
}

static void
print_reply(struct verify_run *run, const json_t *reply, size_t position, struct batch *batch)
{
	if (!print_remote(run, json_array_get(json_object_get(reply, "objects"), position), batch))
		error_set(&batch->trouble, REASON_SYSTEM, "irrsigd at %s: %s", run->socket,
		    remote_detail(reply));
}

/* Signed objects that follow each other, and that go to the daemon in one request. */
struct group {
	const struct paragraph *first;
	size_t count;
	struct buf text;
	size_t next_line; /* at the end of the text */
};

/* Empty lines keep each object at its line number. */
static bool
join_group(struct group *group, const struct paragraph *paragraph)
{
	const struct span text = paragraph->text;

	if (group->count == 0)
		*group = (struct group){ paragraph, 0, group->text, paragraph->line };
	else if (paragraph->line <= group->next_line ||
	    group->text.len + (paragraph->line - group->next_line) + text.len > GROUP_SIZE)
		return false;
	for (; group->next_line < paragraph->line; group->next_line++)
		buf_add_char(&group->text, '\n');
	buf_add(&group->text, text);
	for (size_t i = 0; i < text.len; i++)
		group->next_line += text.ptr[i] == '\n';
	group->count++;
	return true;
}

static bool
has_verdict_for_each(const struct group *group, const json_t *reply)
{
	const json_t *verdicts = json_object_get(reply, "objects");

	for (size_t i = 0; i < group->count; i++)
		if ((size_t)json_integer_value(json_object_get(json_array_get(verdicts, i),
			"line")) != group->first[i].line)
			return false;
	return json_array_size(verdicts) == group->count;
}

/* If the daemon refuses the group, as it may for its size, each object gets its own request. */
static void
send_group(struct verify_run *run, struct client *client, struct group *group, struct batch *batch)
{
	struct error ignored;
	json_t *all = group->count > 1
	    ? ask_daemon(run, client, buf_span(&group->text), group->first->line, batch, &ignored)
	    : NULL;
	const bool is_answered = has_verdict_for_each(group, all);

	for (size_t i = 0; i < group->count && batch->trouble.reason == REASON_NONE; i++) {
		const struct paragraph *paragraph = &group->first[i];
		json_t *reply = is_answered ? json_incref(all)
					    : ask_daemon(run, client, paragraph->text,
						  paragraph->line, batch, &batch->trouble);

		if (reply != NULL)
			print_reply(run, reply, is_answered ? i : 0, batch);
		json_decref(reply);
	}
	json_decref(all);
	group->count = group->text.len = 0;
}

/* Only objects with a signature need the daemon. */
static void
verify_remotely(struct verify_run *run, struct batch *batch, struct verdict *verdict)
{
	struct client *client = client_new();
	struct group group = { 0 };

	for (size_t i = 0; i < batch->paragraphs.len && batch->trouble.reason == REASON_NONE; i++) {
		const struct paragraph *paragraph = &batch->paragraphs.at[i];
		bool is_signed;

		verify_text(paragraph, verdict);
		is_signed =
		    verdict->status == STATUS_UNSIGNED && verdict->object.signature_count > 0;
		if (is_signed && join_group(&group, paragraph))
			continue;
		send_group(run, client, &group, batch);
		if (is_signed)
			join_group(&group, paragraph);
		else if (batch->trouble.reason == REASON_NONE)
			print_verdict(run, verdict, batch);
	}
	send_group(run, client, &group, batch);
	buf_free(&group.text);
	client_free(client);
}

static void
verify_batch(struct batch *batch, void *arg)
{
	struct verify_run *run = arg;
	struct verdict verdict = { 0 };

	if (run->socket != NULL)
		verify_remotely(run, batch, &verdict);
	for (size_t i = 0; run->socket == NULL && i < batch->paragraphs.len; i++) {
		verify(run->trust, run->coverage, &batch->paragraphs.at[i], &verdict);
		print_verdict(run, &verdict, batch);
	}
	verdict_free(&verdict);
}

static bool
open_verifier(struct verify_run *run, const struct trust_config *config, struct error *err)
{
	json_t *reply;
	long status;

	if (run->socket == NULL) {
		run->trust =
		    trust_new(config, (struct trust_context){ .notices = terminal_notices() }, err);
		return run->trust != NULL;
	}
	reply = remote_call(NULL, run->socket, "/healthz", NULL, &status, err);
	if (reply == NULL)
		return false;
	json_decref(reply);
	return true;
}

static bool
write_verdicts(struct batch *batch, void *arg, struct error *err)
{
	const struct verify_run *run = arg;
	const size_t width = run->format != FORMAT_JSON ? terminal_width() : 0;
	struct buf wrapped = { 0 };
	bool ok;

	if (width == 0)
		return put(buf_span(&batch->out), err);
	report_wrap(buf_span(&batch->out), width, &wrapped);
	ok = put(buf_span(&wrapped), err);
	buf_free(&wrapped);
	return ok;
}

static enum exit_status
exit_status_of(const struct tally *tally, bool allow_unsigned, bool has_expiring)
{
	if (has_expiring || tally->statuses[STATUS_INVALID] > 0 ||
	    tally->statuses[STATUS_MALFORMED] > 0 ||
	    (tally->statuses[STATUS_UNSIGNED] > 0 && !allow_unsigned))
		return EXIT_BAD;
	return tally->statuses[STATUS_INDETERMINATE] > 0 ? EXIT_UNSURE : EXIT_GOOD;
}

static bool
confine(const struct config *config, const struct strings *files, struct error *err)
{
	struct sandbox sandbox = { 0 };

	trust_allow_files(&config->trust, &sandbox);
	for (size_t i = 0; i < files->len; i++)
		sandbox_allow(&sandbox, files->at[i], ACCESS_READ);
	return confinement_enter(config, &sandbox, err);
}

static enum exit_status
run_verify(struct config *config, const struct strings *files)
{
	struct verify_run run = {
		.coverage = (enum coverage)config->trust.route_coverage,
		.has_coverage = config_is_overridden(config, "trust", "route-coverage"),
		.colour = wants_colour(),
		.names_files = files->len > 1,
		.expires_within = config->verify.expires_within,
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

	if (!choose_format(config, &run.format, &err) ||
	    !options_choose_socket(config, "trust", "route-coverage", &run.socket, &err) ||
	    (run.socket == NULL && !confine(config, files, &err)) ||
	    !open_verifier(&run, &config->trust, &err))
		return print_error(&err);
	if (run.trust != NULL)
		run.horizon = moment_resolve(run.expires_within, trust_clock(run.trust), 0);
	plan.prefetch = run.trust != NULL ? prefetch_new(run.trust) : NULL;
	ok = input_run(&plan, files, &tally);
	prefetch_free(plan.prefetch);
	trust_free(run.trust);
	if (run.format == FORMAT_SUMMARY && tally.total > 0)
		tally_print(&tally, &summary);
	return print_and_free(&summary,
	    ok ? exit_status_of(&tally, config->verify.allow_unsigned, run.has_expiring)
	       : EXIT_TROUBLE);
}

const struct command verify_command = {
	.name = "verify",
	.operands = "[FILE...]",
	.summary = "Check that objects are unchanged, and that the resource holders signed them",
	.example = "irrsig verify --tal lab/lab.tal --mirror lab/mirror --explain signed.txt",
	.sections = "trust verify client run",
	.max_operands = SIZE_MAX,
	.run = run_verify,
};
