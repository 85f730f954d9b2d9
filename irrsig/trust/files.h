/* The files that verifying needs. */
#ifndef IRRSIG_TRUST_FILES_H
#define IRRSIG_TRUST_FILES_H

#include "base/sandbox.h"
#include "irrsig/config/sections.h"

/* The folders in which TALs are sought if the settings name none. */
#define DEFAULT_TAL_FOLDERS SYSCONFDIR "/irrsig/tals", "/etc/tals"

/* The state folder by the XDG Base Directory Specification, which the caller frees.  NULL without a
 * home. */
char *trust_default_state(void);

/*
 * Makes the folders that verifying writes to, since a sandbox can allow only what exists.  Keys may
 * lie beside them, so the state folder itself is not allowed.
 */
void trust_allow_files(const struct trust_config *config, struct sandbox *sandbox);

#endif
