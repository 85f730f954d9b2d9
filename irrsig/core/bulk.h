/* Works through a stream on several threads, and hands the results on in input order. */
#ifndef IRRSIG_CORE_BULK_H
#define IRRSIG_CORE_BULK_H

#include "base/strings.h"
#include "canon/input/reader.h"
#include "irrsig/core/tally.h"

/* Some paragraphs of one input, and the results of the work on them. */
struct batch {
	const char *name;
	ARRAY(struct paragraph) paragraphs;
	uint64_t first;    /* how many paragraphs have come before these, in all inputs */
	uint64_t position; /* how far the input had been read */

	struct buf out;
	struct strings notes;
	struct tally tally;
	struct error trouble; /* if the work sets it, the run stops after this batch */

	struct buf text;
	bool done;
};

struct bulk_plan {
	size_t jobs;           /* 0 means one for each core */
	bool keeps_other_text; /* the text between objects is passed on too */

	/* Sees each batch as it is read, ahead of the work.  May be NULL. */
	void (*preview)(const struct batch *batch, void *arg);

	/* Several threads call it at once, each with its own batch. */
	void (*work)(struct batch *batch, void *arg);

	/* It receives one batch at a time, in order.  A failure stops the run.  May be NULL. */
	bool (*emit)(struct batch *batch, void *arg, struct error *err);
	void *arg;

	bool is_slow; /* one object keeps a thread busy for long, so each gets its own batch */
};

struct bulk;

struct bulk *bulk_new(const struct bulk_plan *plan);
void bulk_free(struct bulk *bulk);

/*
 * Reads to the end, and waits until all batches are emitted.  Fails if reading or emitting fails.
 */
bool bulk_run(struct bulk *bulk, const char *name, struct reader *reader, struct error *err);

/* These do the same for paragraphs that come from no reader.  bulk_add() copies the text. */
void bulk_add(struct bulk *bulk, const struct paragraph *paragraph);
bool bulk_drain(struct bulk *bulk, struct error *err);

/* Whether emitting has failed, so that more input is of no use. */
bool bulk_has_stopped(const struct bulk *bulk);

#endif
