/* The main functions of the monitor's two children.  Each reports to the monitor once it is ready.
 */
#ifndef IRRSIG_DAEMON_ROLES_H
#define IRRSIG_DAEMON_ROLES_H

#include "irrsig/config/options.h"
#include "irrsig/daemon/service.h"

enum listener { LISTENER_TCP, LISTENER_UNIX, LISTENER_WHOIS, LISTENER_COUNT };

/* It takes over the settings and the listening sockets, of which any may be -1. */
enum exit_status run_verifier(struct daemon *daemon, struct invocation *settings,
    const int listeners[LISTENER_COUNT]);

/* A reload refuses a signer that its CA lacks.  A start does not, since that would stop the CA's
 * syncs. */
enum exit_status run_signer(const struct daemon *daemon, const struct config *config,
    bool is_reload, int calls, int control);

#endif
