/* The files that each of the daemon's two processes may reach. */
#ifndef IRRSIG_DAEMON_SANDBOXES_H
#define IRRSIG_DAEMON_SANDBOXES_H

#include "base/sandbox.h"
#include "irrsig/config/options.h"

void sandbox_plan_verifier(const struct invocation *settings, struct sandbox *sandbox);
void sandbox_plan_signer(const struct invocation *settings, struct sandbox *sandbox);

#endif
