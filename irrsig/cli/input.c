#include "irrsig/cli/input.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "canon/input/reader.h"
#include "irrsig/mirror/download.h"

struct input_state {
	const struct input_plan *plan;
	struct tally *tally;
	struct progress progress;
	bool shares_terminal; /* the output would overwrite the progress line */
};

static void
preview(const struct batch *batch, void *arg)
{
	const struct input_state *state = arg;

	prefetch_preview(state->plan->prefetch, batch->paragraphs.at, batch->paragraphs.len);
}

static void
work(struct batch *batch, void *arg)
{
	const struct input_state *state = arg;

	state->plan->work(batch, state->plan->arg);
}

static bool
emit(struct batch *batch, void *arg, struct error *err)
{
	struct input_state *state = arg;

	if (batch->out.len > 0 && state->shares_terminal)
		progress_clear(&state->progress);
	if (!state->plan->emit(batch, state->plan->arg, err))
		return false;
	if (batch->notes.len > 0)
		progress_clear(&state->progress);
	for (size_t i = 0; i < batch->notes.len; i++)
		say("%s: %s", batch->name, batch->notes.at[i]);
	tally_add(state->tally, &batch->tally);
	progress_update(&state->progress, state->tally->total, batch->position);
	return true;
}

/* The whole file is fetched first, because the server may time out while a slow verifier works. */
static int
open_url(const struct network *network, const char *url, struct error *err)
{
	const struct download download = {
		.location = url, .limit = MAX_DUMP_SIZE, .is_guarded = true
	};
	int fd = -1;

	if (network == NULL) {
		char *name = url_without_login(url);

		error_set(err, REASON_SYSTEM, "%s: cannot be fetched with --offline", name);
		free(name);
	} else if (download_to_file(network, &download, &fd, err) != TRANSFER_DONE)
		err->reason = REASON_SYSTEM;
	return fd;
}

static int
open_input(const struct input_plan *plan, const char *path, struct error *err)
{
	int fd;

	if (plan->takes_urls && strstr(path, "://") != NULL)
		return open_url(plan->network, path, err);
	fd = open(path, O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		error_from_errno(err, "%s", path);
	return fd;
}

static bool
run_file(struct input_state *state, struct bulk *bulk, const char *path, struct error *err)
{
	const bool is_stdin = strcmp(path, "-") == 0;
	const int fd = is_stdin ? STDIN_FILENO : open_input(state->plan, path, err);
	const char *name = is_stdin ? "stdin" : path;
	struct reader *reader;
	bool ok;

	if (fd < 0)
		return false;
	state->progress.size = file_size(fd);
	reader = reader_new(stream_from_fd(fd));
	ok = bulk_run(bulk, name, reader, err);
	if (ok && state->plan->end_file != NULL)
		ok = state->plan->end_file(name, reader, state->plan->arg, err);
	progress_clear(&state->progress);
	reader_free(reader);
	if (!is_stdin)
		close(fd);
	return ok;
}

bool
input_run(const struct input_plan *plan, const struct strings *files, struct tally *tally)
{
	struct input_state state = { .plan = plan,
		.tally = tally,
		.shares_terminal = !plan->is_all_or_nothing && isatty(STDOUT_FILENO) };
	const struct bulk_plan bulk_plan = { plan->jobs, plan->keeps_other_text, preview, work,
		emit, &state, plan->is_slow };
	struct error err;
	struct bulk *bulk = bulk_new(&bulk_plan);
	bool ok = true;

	progress_start(&state.progress);
	for (size_t i = 0; (i == 0 || i < files->len) && !bulk_has_stopped(bulk) &&
	     (ok || !plan->is_all_or_nothing);
	     i++)
		if (!run_file(&state, bulk, files->len > 0 ? files->at[i] : "-", &err)) {
			print_error(&err);
			ok = false;
		}
	bulk_free(bulk);
	if (ok && tally->total == 0 && !plan->may_be_empty) {
		say("the input holds no RPSL object");
		return false;
	}
	return ok;
}

void
input_count(struct batch *batch, const struct error *fault)
{
	batch->tally.total++;
	batch->tally.statuses[fault != NULL ? STATUS_INVALID : STATUS_VALID]++;
	if (fault != NULL)
		strings_add(&batch->notes, span_of(fault->text));
}
