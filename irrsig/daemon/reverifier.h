/* The daemon's work on the stored verdicts.  Each call returns the seconds until the next one. */
#ifndef IRRSIG_DAEMON_REVERIFIER_H
#define IRRSIG_DAEMON_REVERIFIER_H

#include "irrsig/daemon/service.h"
#include "sql/row.h"

/* Does one run.  It ends early once the flag is set. */
time_t reverifier_run(const struct service *service, const atomic_bool *is_stopping);

/* What reverifier_watch() has seen so far.  It starts as all zeroes. */
struct reverifier_watch {
	uint64_t change_count;
	struct uuid changed_paths;
};

/*
 * Whenever the validator has learned something new, this compares it with the stored valid paths.
 * It writes nothing, and sets `needs_run` if one of them has changed.
 */
time_t reverifier_watch(const struct service *service, const atomic_bool *is_stopping,
    struct reverifier_watch *watch, bool *needs_run);

/* Counts the stored verdicts for the metrics. */
time_t reverifier_count(const struct service *service);

#endif
