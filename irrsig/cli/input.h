/* Runs a command over the RPSL files that it was given. */
#ifndef IRRSIG_CLI_INPUT_H
#define IRRSIG_CLI_INPUT_H

#include "base/terminal.h"
#include "irrsig/core/bulk.h"
#include "irrsig/core/prefetch.h"

struct input_plan {
	size_t jobs;
	bool keeps_other_text;
	bool is_all_or_nothing; /* the first file that cannot be read ends the run */
	bool may_be_empty;
	bool is_slow; /* as in struct bulk_plan */
	bool takes_urls;
	const struct network *network; /* fetches the URLs; NULL with --offline */
	struct prefetch *prefetch;     /* or NULL */

	/* Fills the batch's output, notes and tally.  Several threads call it at once. */
	void (*work)(struct batch *batch, void *arg);

	/* Takes each batch's output, in order, and may add to its notes and tally. */
	bool (*emit)(struct batch *batch, void *arg, struct error *err);

	/* Called after each file's last batch.  It can refuse the file, and may be NULL. */
	bool (*end_file)(const char *name, const struct reader *reader, void *arg,
	    struct error *err);
	void *arg;
};

/*
 * No file, or "-", is standard input.  A file that cannot be read is reported, and the run goes
 * on.  Returns false after such a failure, or if there was no object at all.
 */
bool input_run(const struct input_plan *plan, const struct strings *files, struct tally *tally);

/* Counts one object.  `fault` says why the command refused it, or is NULL after success. */
void input_count(struct batch *batch, const struct error *fault);

#endif
