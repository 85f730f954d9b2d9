/* The settings and the counts of the work that keeps stored verdicts true. */
#ifndef IRRSIG_DB_RUN_H
#define IRRSIG_DB_RUN_H

#include "irrsig/core/verify.h"
#include "sql/db.h"

struct reverify {
	struct db *db; /* a daemon may replace it before each run */
	struct trust *trust;
	enum coverage coverage;
	enum fetch_mode mode; /* of the look at each certificate */
	size_t jobs;
	bool all;
	struct notices notices;

	const atomic_bool *is_cancelled; /* ends the run early, which loses nothing; may be NULL */
	void (*on_progress)(struct reverify *run, void *arg); /* may be NULL */
	void *arg;

	/* What this process has done. */
	uint64_t paths, changed_paths, objects, events;

	/* What it had to leave, because other writers have newer evidence. */
	uint64_t outdated_paths, outdated_objects;

	/* The run sets these itself.  The two last are times of clock_monotonic(). */
	time_t start;
	struct path_check *path_check;
	struct object_check *object_check;
	double next_watch; /* or 0 if the proven paths are not watched */
	double next_claim;
};

#endif
