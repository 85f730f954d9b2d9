/* The setting "confinement". */
#ifndef IRRSIG_CONFIG_CONFINEMENT_H
#define IRRSIG_CONFIG_CONFINEMENT_H

#include "base/sandbox.h"
#include "irrsig/config/config.h"

/* Returns why the program is not confined, or NULL if it is. */
const char *confinement_obstacle(const struct config *config);

/* Warns if the settings want confinement and the kernel has none.  Returns whether it is in force.
 */
bool confinement_check(const struct config *config);

/*
 * For a program of one process that reads strangers' input.  If confinement is in force, it enters
 * the sandbox, less the keys that the settings name.  It frees the sandbox.
 */
bool confinement_enter(const struct config *config, struct sandbox *sandbox, struct error *err);

#endif
