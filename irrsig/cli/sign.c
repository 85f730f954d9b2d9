#include "irrsig/sign.h"

#include <unistd.h>

#include "base/file.h"
#include "irrsig/cli/commands.h"
#include "irrsig/cli/input.h"
#include "irrsig/cli/remote.h"
#include "irrsig/config/options.h"

/* More output than this waits in a temporary file. */
#define HELD_SIZE (8 * MIB)

/* The input is signed whole or not at all, so the output is held back until the end. */
struct sign_run {
	struct signer *signer;
	bool makes_keys; /* one for each object */
	FILE *held_file;
	struct buf held;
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
	struct sign_run *run = arg;
	bool ok;

	buf_add(&run->held, buf_span(&batch->out));
	if (run->held.len < HELD_SIZE)
		return true;
	if (run->held_file == NULL && (run->held_file = tmpfile()) == NULL)
		return fail_errno(err, "cannot make a temporary file");
	ok = file_write_fd(fileno(run->held_file), "a temporary file", buf_span(&run->held), err);
	run->held.len = 0;
	return ok;
}

static bool
write_held_output(struct sign_run *run, struct error *err)
{
	char chunk[16 * KIB];
	size_t len;

	if (run->held_file != NULL) {
		rewind(run->held_file);
		while ((len = fread(chunk, 1, sizeof(chunk), run->held_file)) > 0)
			if (!put_verbatim(span_bytes(chunk, len), err))
				return false;
		if (ferror(run->held_file))
			return fail_errno(err, "cannot read a temporary file");
	}
	return put_verbatim(buf_span(&run->held), err);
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
		.arg = run,
	};
	struct tally tally = { 0 };
	struct error err;

	if (!input_run(&plan, files, &tally))
		return EXIT_TROUBLE;
	if (tally.statuses[STATUS_INVALID] > 0)
		return say_none_signed(tally.statuses[STATUS_INVALID], tally.total);
	if (!signer_commit(run->signer, &err) || !write_held_output(run, &err))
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
run_sign(struct config *config, const struct strings *files)
{
	struct sign_config chosen = config_for_signer(config);
	struct sign_run run = { .makes_keys = chosen.per_object };
	enum exit_status status;
	const char *socket;
	struct error err;

	if (chosen.renew.is_set && !drop_terms(config, &chosen, &err))
		return print_error(&err);
	if (!options_choose_socket(config, "sign",
		"signer per-object expires renew also carrier cosign verbatim", &socket, &err))
		return print_error(&err);
	if (socket != NULL) {
		chosen.signer = config->sign.signer;
		chosen.per_object = config->sign.per_object;
		return remote_sign(&chosen, socket, files);
	}
	run.signer = signer_new(&chosen, ask_passphrase, (struct clock){ 0 }, &err);
	if (run.signer == NULL)
		return print_error(&err);
	status = sign_all(&run, config->jobs, files);
	if (run.held_file != NULL)
		fclose(run.held_file);
	buf_free(&run.held);
	signer_free(run.signer);
	return status;
}

const struct command sign_command = {
	.name = "sign",
	.operands = "[FILE]",
	.summary = "Add a signature to each object, or refuse and print nothing",
	.example = "irrsig sign --ca lab/holder --expires 90d route.txt > signed.txt",
	.sections = "sign client run",
	.max_operands = 1,
	.run = run_sign,
};
