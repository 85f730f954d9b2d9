#include "irrsig/cli/input.h"

#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

struct run {
	const struct input_plan *plan;
	struct tally *tally;
	struct progress progress;
	bool shares_terminal; /* the output would land on the line of progress */
};

static void
preview(const struct batch *batch, void *arg)
{
	const struct run *run = arg;

	scout_preview(run->plan->scout, batch->passages.at, batch->passages.len);
}

static void
work(struct batch *batch, void *arg)
{
	const struct run *run = arg;

	run->plan->work(batch, run->plan->arg);
}

static bool
emit(struct batch *batch, void *arg, struct error *err)
{
	struct run *run = arg;

	if (batch->notes.len > 0 || (batch->out.len > 0 && run->shares_terminal))
		progress_clear(&run->progress);
	for (size_t i = 0; i < batch->notes.len; i++)
		say("%s: %s", batch->name, batch->notes.at[i]);
	tally_add(run->tally, &batch->tally);
	if (!run->plan->write(buf_span(&batch->out), run->plan->arg, err))
		return false;
	progress_update(&run->progress, run->tally->total, batch->position);
	return true;
}

static bool
run_file(struct run *run, struct bulk *bulk, const char *path, struct error *err)
{
	const bool is_stdin = strcmp(path, "-") == 0;
	const int fd = is_stdin ? STDIN_FILENO : open(path, O_RDONLY | O_CLOEXEC);
	struct reader *reader;
	struct stat info;
	bool ok;

	if (fd < 0)
		return fail_errno(err, "%s", path);
	run->progress.size =
	    fstat(fd, &info) == 0 && S_ISREG(info.st_mode) ? (uint64_t)info.st_size : 0;
	reader = reader_new(source_from_fd(fd));
	ok = bulk_run(bulk, is_stdin ? "stdin" : path, reader, err);
	progress_clear(&run->progress);
	reader_free(reader);
	if (!is_stdin)
		close(fd);
	return ok;
}

bool
input_run(const struct input_plan *plan, const struct strings *files, struct tally *tally)
{
	struct run run = { .plan = plan, .tally = tally, .shares_terminal = isatty(STDOUT_FILENO) };
	const struct bulk_plan bulk_plan = { plan->jobs, plan->keeps_filler, preview, work, emit,
		&run };
	struct error err;
	struct bulk *bulk = bulk_new(&bulk_plan, &err);
	bool ok = true;

	if (bulk == NULL) {
		complain(&err);
		return false;
	}
	progress_start(&run.progress);
	for (size_t i = 0; (i == 0 || i < files->len) && !bulk_has_stopped(bulk); i++)
		if (!run_file(&run, bulk, files->len > 0 ? files->at[i] : "-", &err)) {
			complain(&err);
			ok = false;
		}
	bulk_free(bulk);
	if (ok && tally->total == 0)
		say("the input holds no RPSL object");
	return ok && tally->total > 0;
}

void
input_count(struct batch *batch, const struct error *fault)
{
	batch->tally.total++;
	batch->tally.statuses[fault != NULL ? STATUS_INVALID : STATUS_VALID]++;
	if (fault != NULL)
		strings_add(&batch->notes, span_of(fault->text));
}
