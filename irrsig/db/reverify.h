/* Keeping stored verdicts true, by looking again only at what may have changed. */
#ifndef IRRSIG_DB_REVERIFY_H
#define IRRSIG_DB_REVERIFY_H

#include "irrsig/verify.h"
#include "sql/db.h"
#include "sql/row.h"

struct reverify {
	struct db *db;
	struct trust *trust;
	enum coverage coverage;
	enum fetch_mode mode; /* of the look at each certificate */
	size_t jobs;
	bool all;
	struct notices notices;

	const atomic_bool *is_cancelled; /* ends the run early, which loses nothing; may be NULL */
	void (*on_progress)(const struct reverify *run, void *arg); /* may be NULL */
	void *arg;

	/* The run sets these itself. */
	time_t start;
	bool skips_slow_servers;
	atomic_bool has_skipped;

	/* What this process has done. */
	uint64_t paths, changed_paths, objects, events;

	/* What it had to leave, because other writers have newer evidence. */
	uint64_t outdated_paths, outdated_objects;

	struct uuid changed_ids; /* from reverify_look(): a checksum of the changed paths */
};

/*
 * What needs a slow server is left for later, so that it holds up nothing else.  Under FETCH_AGAIN
 * a second pass waits for it; otherwise the next run takes it up.  After a failure the connection
 * is good only for closing.
 */
bool reverify_run(struct reverify *run, struct error *err);

/* Fails if the run had to leave a verdict that is older than its start. */
bool reverify_check_complete(const struct reverify *run, struct error *err);

/* Only counts the stored valid paths that the validator now judges otherwise.  It writes nothing.
 */
bool reverify_look(struct reverify *run, struct error *err);

#endif
