/* What a child asks of the monitor.  Each call waits for the answer, and any thread may make it. */
#ifndef IRRSIG_DAEMON_MONITOR_CALLS_H
#define IRRSIG_DAEMON_MONITOR_CALLS_H

#include "base/error.h"

/* The kinds of the notes.  The answer to each has errno or 0 as its kind. */
enum monitor_call { MONITOR_READY = 1, MONITOR_FAILED, MONITOR_OPEN, MONITOR_OPEN_TEMPORARY };

void monitor_connect(int channel);

/*
 * Says that the settings are loaded, or with `failure` why they are not.  Returns true if the
 * monitor wants the child to go on with them.
 */
bool monitor_report(const struct error *failure);

/* The helper for file_set_helper(). */
int monitor_open(const char *path);

#endif
