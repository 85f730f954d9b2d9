/* What the daemon does unasked, each on a thread of its own, so that none holds another up. */
#ifndef IRRSIG_DAEMON_BACKGROUND_H
#define IRRSIG_DAEMON_BACKGROUND_H

#include "irrsig/daemon/service.h"

struct chores;

struct chores *chores_start(struct daemon *daemon, struct error *err);

/* Has the settings read again.  It does not wait. */
void chores_reload(struct chores *chores);

/* Returns false if one is still stuck on a peer after a while; nothing may be freed then. */
bool chores_stop(struct chores *chores);

#endif
