/* Keeping stored verdicts true, by looking again only at what may have changed. */
#ifndef IRRSIG_DB_REVERIFY_H
#define IRRSIG_DB_REVERIFY_H

#include "irrsig/verify.h"
#include "sql/db.h"

struct reverify {
	struct db *db;
	struct trust *trust;
	enum coverage coverage;
	enum fetch_mode mode; /* of the look at each certificate */
	size_t jobs;
	bool all;

	/*
	 * Called between transactions; false ends the run early, and loses nothing.  May be NULL.
	 */
	bool (*should_continue)(const struct reverify *run, void *arg);
	void *arg;

	/* Set by reverify_run(): whether it passes over what needs a slow server, and whether it
	 * has. */
	bool skips_slow_servers;
	atomic_bool has_skipped;

	/* What this process has done. */
	uint64_t paths, changed_paths, objects, events;
};

/*
 * What needs a slow server is left for later, so that it holds up nothing else.  Under FETCH_AGAIN
 * a second pass waits for it; otherwise the next run takes it up.  After a failure the connection
 * is good only for closing.
 */
bool reverify_run(struct reverify *run, struct error *err);

#endif
