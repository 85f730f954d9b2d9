/* The daemon's background tasks.  Each has its own thread, so that it cannot delay the others. */
#ifndef IRRSIG_DAEMON_BACKGROUND_H
#define IRRSIG_DAEMON_BACKGROUND_H

#include "irrsig/daemon/service.h"

struct background;

struct background *background_start(struct daemon *daemon, struct error *err);

/* Starts a reload of the settings, whose result goes to the monitor. */
void background_reload(struct background *background);

/*
 * Stops the tasks.  Returns false if a task still waits for a peer after a few seconds.  The caller
 * must then free nothing, because that task is still running.
 */
bool background_stop(struct background *background);

#endif
