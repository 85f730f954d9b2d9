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
	bool (*goes_on)(const struct reverify *run, void *arg);
	void *arg;

	/* What this process has done. */
	uint64_t paths, changed_paths, objects, events;
};

/* After a failure the connection is good only for closing. */
bool reverify_run(struct reverify *run, struct error *err);

#endif
