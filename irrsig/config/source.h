/* The sections [source NAME], which say where a mirror comes from. */
#ifndef IRRSIG_CONFIG_SOURCE_H
#define IRRSIG_CONFIG_SOURCE_H

#include "base/error.h"
#include "irrsig/config/sections.h"

/* Finds the source, or adds it.  Returns NULL if the name is bad. */
struct source_config *sources_section(struct source_configs *sources, struct span name,
    const char *origin, struct error *err);

/* A relative path starts at `folder`. */
bool source_config_set(struct source_config *source, const char *name, const char *value,
    const char *folder, struct error *err);

/* Checks that each source's settings fit together, and fit the section [roa]. */
bool sources_check(const struct source_configs *sources, const struct source_config *roa,
    struct error *err);

/* Checks the form of a list of names. */
bool sources_check_list(const char *list, struct error *err);
void sources_free(struct source_configs *sources);

#endif
