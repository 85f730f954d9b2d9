/*
 * The daemon's first process.  It opens the listening sockets, and starts the verifier and the
 * signer, each in its sandbox.  A sandbox cannot grow, so it replaces a child that needs other
 * files.  The monitor has no sandbox, and reads neither a key nor anything from a stranger.
 */
#ifndef IRRSIG_DAEMON_MONITOR_H
#define IRRSIG_DAEMON_MONITOR_H

#include "irrsig/config/options.h"
#include "irrsig/daemon/service.h"

/* Takes the settings over, and returns the program's exit status. */
int monitor_run(struct daemon *daemon, struct invocation *settings);

#endif
