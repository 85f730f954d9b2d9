/* What the daemon does unasked, each on a thread of its own, so that none holds another up. */
#ifndef IRRSIG_DAEMON_BACKGROUND_H
#define IRRSIG_DAEMON_BACKGROUND_H

#include "irrsig/daemon/service.h"

struct background;

struct background *background_start(struct daemon *daemon, struct error *err);

/* Has the settings read again.  It does not wait. */
void background_reload(struct background *background);

/* Returns false if one is still stuck on a peer after a while; nothing may be freed then. */
bool background_stop(struct background *background);

#endif
