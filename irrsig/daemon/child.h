/* One of the monitor's children, as the monitor sees it. */
#ifndef IRRSIG_DAEMON_CHILD_H
#define IRRSIG_DAEMON_CHILD_H

#include "base/sandbox.h"

enum child_state { CHILD_LOADING, CHILD_READY, CHILD_FAILED, CHILD_RUNNING };

/* All zeroes is no child. */
struct child {
	pid_t pid;       /* 0 once it has ended */
	int exit_status; /* as a shell would give it */
	bool has_channel;
	int channel;
	enum child_state state;
	struct error failure;
	struct sandbox sandbox; /* the one that it is in */
};

/*
 * Forks a child, which enters its sandbox if `is_confined`.  The call returns in both processes. In
 * the child, `pid` is 0, and `channel` leads to the monitor.
 */
bool child_fork(struct child *child, const char *name, bool is_confined, struct error *err);

/* Takes one of the child's calls.  It may read the files that either plan allows by name. */
void child_take_call(struct child *child, const struct sandbox *plan,
    const struct sandbox *next_plan);

/* Answers the report of a child that is not running. */
void child_resume(struct child *child);

/* Closes the channel, which ends a signer or a child that waits for an answer.  The rest is
 * forgotten. */
void child_release(struct child *child);

#endif
