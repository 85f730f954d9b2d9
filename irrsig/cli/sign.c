#include "irrsig/core/sign.h"

#include "irrsig/cli/commands.h"
#include "irrsig/cli/input.h"
#include "irrsig/cli/output.h"
#include "irrsig/cli/remote.h"
#include "irrsig/config/options.h"

struct sign_run {
	struct signer *signer;
	bool makes_keys; /* one for each object */
	struct output *output;
};

static void
sign_batch(struct batch *batch, void *arg)
{
	const struct sign_run *run = arg;

	for (size_t i = 0; i < batch->paragraphs.len; i++) {
		const struct paragraph *paragraph = &batch->paragraphs.at[i];
		struct error err;
		const bool ok =
		    signer_sign(run->signer, paragraph, &batch->out, &batch->notes, &err);

		if (!ok && err.reason == REASON_SYSTEM) {
			batch->trouble = err;
			return;
		}
		if (paragraph->is_object || !ok)
			input_count(batch, ok ? NULL : &err);
	}
}

static bool
hold_output(struct batch *batch, void *arg, struct error *err)
{
	const struct sign_run *run = arg;

	return output_add(run->output, batch->name, buf_span(&batch->out), err);
}

static bool
end_file(const char *name, const struct reader *reader, void *arg, struct error *err)
{
	const struct sign_run *run = arg;

	(void)name;
	(void)reader;
	(void)err;
	output_end_file(run->output);
	return true;
}

static enum exit_status
sign_all(struct sign_run *run, size_t jobs, const struct strings *files)
{
	const struct input_plan plan = {
		.jobs = jobs,
		.keeps_other_text = true,
		.is_all_or_nothing = true,
		.is_slow = run->makes_keys,
		.work = sign_batch,
		.emit = hold_output,
		.end_file = end_file,
		.arg = run,
	};
	struct tally tally = { 0 };
	struct error err;

	if (!input_run(&plan, files, &tally))
		return EXIT_TROUBLE;
	if (tally.statuses[STATUS_INVALID] > 0)
		return say_none_signed(tally.statuses[STATUS_INVALID], tally.total);
	if (!signer_commit(run->signer, &err))
		return print_error(&err);
	return EXIT_GOOD;
}

/* The file's settings for new signatures play no part in a renewal. */
static bool
drop_terms(const struct config *config, struct sign_config *chosen, struct error *err)
{
	static const char *const names[] = { "expires", "also", "carrier" };

	for (size_t i = 0; i < COUNT(names); i++)
		if (config_is_overridden(config, "sign", names[i]))
			return fail(err, REASON_USAGE, RENEW_KEEPS_TERMS);
	chosen->expires = (struct moment){ 0 };
	chosen->also = NULL;
	chosen->in_remarks = 0;
	return true;
}

static enum exit_status
sign_locally(const struct sign_config *chosen, size_t jobs, const struct strings *files,
    struct output *output)
{
	struct sign_run run = { .makes_keys = chosen->per_object, .output = output };
	enum exit_status status;
	struct error err;

	run.signer = signer_new(chosen, ask_passphrase, (struct clock){ 0 }, &err);
	if (run.signer == NULL)
		return print_error(&err);
	status = sign_all(&run, jobs, files);
	signer_free(run.signer);
	return status;
}

static struct output *
open_output(const struct sign_config *chosen, const struct strings *files, struct error *err)
{
	struct output *output = output_new(chosen->output, err);

	if (output != NULL && chosen->renew.is_set && output_replaces_input(output, files)) {
		error_set(err, REASON_USAGE,
		    "%s is also an input, and would lose the objects that --renew does not renew; "
		    "give another file to --output",
		    chosen->output);
		output_free(output);
		return NULL;
	}
	return output;
}

static bool
is_carrier_chosen(const struct config *config)
{
	return config_is_overridden(config, "sign", "carrier") ||
	    config_origin_in_file(config, config_find("sign", "carrier")) != NULL;
}

static enum exit_status
run_sign(struct config *config, const struct strings *files)
{
	struct sign_config chosen = config_for_signer(config);
	struct output *output;
	enum exit_status status;
	const char *socket;
	struct error err;

	if (chosen.renew.is_set && !drop_terms(config, &chosen, &err))
		return print_error(&err);
	if (!options_choose_socket(config, "sign",
		"signer per-object expires renew also carrier cosign verbatim output", &socket,
		&err))
		return print_error(&err);
	output = open_output(&chosen, files, &err);
	if (output == NULL)
		return print_error(&err);
	if (socket != NULL) {
		chosen.signer = config->sign.signer;
		chosen.per_object = config->sign.per_object;
		status = remote_sign(&chosen, socket, files, output);
	} else {
		status = sign_locally(&chosen, config->jobs, files, output);
	}
	if (status == EXIT_GOOD && !output_commit(output, &err))
		status = print_error(&err);
	if (status == EXIT_GOOD && !chosen.renew.is_set && !is_carrier_chosen(config))
		say("note: IRRd and the RIPE Database refuse a signature attribute; for them, give "
		    "--carrier remarks");
	output_free(output);
	return status;
}

const struct command sign_command = {
	.name = "sign",
	.operands = "[FILE...]",
	.summary = "Sign each object; if any object is refused, write nothing",
	.example = "irrsig sign --ca lab/holder --expires 90d -o signed.txt route.txt",
	.sections = "sign client run",
	.max_operands = SIZE_MAX,
	.run = run_sign,
};
