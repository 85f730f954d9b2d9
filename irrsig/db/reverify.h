/*
 * Keeping stored verdicts true, by looking again only at what may have changed.  No path or object
 * waits for another: one that needs a server is put aside, and is stored when its files arrive.
 *
 * After any of these calls has failed, the connection is good only for closing.
 */
#ifndef IRRSIG_DB_REVERIFY_H
#define IRRSIG_DB_REVERIFY_H

#include "irrsig/db/run.h"

/* Does a command's run, which ends when all servers have answered or timed out. */
bool reverify_run(struct reverify *run, struct error *err);

/*
 * Ends the work of an import or a sync, on the same connection.  It gives the verdicts that were
 * stored as incomplete, and checks the valid paths that the new evidence may have ended.
 */
bool reverify_follow_up(struct reverify *run, struct error *err);

/*
 * These two are for a daemon, which calls them in turn.  The first does a run, but leaves what
 * needs a slow server.  The second works on that and on the queue for so many seconds, or until the
 * flag is set.  Both also watch the proven paths for changes.
 */
bool reverify_start_run(struct reverify *run, struct error *err);
bool reverify_between_runs(struct reverify *run, time_t seconds, const atomic_bool *is_interrupted,
    struct error *err);

/* Frees what the calls above have kept in the run. */
void reverify_free(struct reverify *run);

/* Fails if the run had to leave a verdict that is older than its start. */
bool reverify_check_complete(const struct reverify *run, struct error *err);

#endif
