/* The configured trust anchors, each with its keeper. */
#ifndef IRRSIG_TRUST_ANCHOR_SET_H
#define IRRSIG_TRUST_ANCHOR_SET_H

#include "irrsig/config.h"
#include "rpki/anchor/tracker.h"

#define TAL_SOURCES                                                                                \
	"Each regional registry publishes its own; Debian's package rpki-trust-anchors has all "   \
	"but ARIN's, which is at https://www.arin.net/resources/manage/rpki/arin.tal"
#define NO_ANCHORS                                                                                 \
	"no trust anchors: name TAL files with --tal, or put them in " SYSCONFDIR                  \
	"/irrsig/tals. " TAL_SOURCES

/* All zeroes is an empty one. */
struct roster {
	struct anchors configured;
	struct keeper *keepers; /* one for each of those */
};

/*
 * Reads the TALs, and checks that their state can be read.  On failure the caller still frees it.
 */
bool roster_load(struct roster *roster, const struct trust_config *config, const char *state,
    struct notices notices, struct error *err);
void roster_free(struct roster *roster);

/* NULL if there is no anchor of that name. */
const struct keeper *roster_find(const struct roster *roster, const char *name);

struct outcome {
	enum upkeep upkeep;
	struct standing standing;
	struct error err;
};

/*
 * Updates all anchors side by side, or with a NULL tree only reads them.  Returns an outcome for
 * each, for roster_free_outcomes().
 */
struct outcome *roster_update(const struct roster *roster, struct tree *tree);
void roster_free_outcomes(const struct roster *roster, struct outcome *outcomes);

/* One anchor's state, as `anchor status --json` prints it. */
json_t *roster_status(const struct keeper *keeper, const struct standing *standing);

#endif
