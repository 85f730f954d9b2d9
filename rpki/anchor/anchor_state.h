/* What we hold true of one trust anchor, and the file that keeps it (RFC 9691 section 4). */
#ifndef RPKI_ANCHOR_ANCHOR_STATE_H
#define RPKI_ANCHOR_ANCHOR_STATE_H

#include "base/json.h"
#include "rpki/anchor/trust_anchor.h"

/* All zeroes is an empty one. */
struct standing {
	struct tals keys; /* the current one; under the multi-key model, any number */
	struct key_ids retired;

	struct tal successor; /* no key while no timer runs */
	time_t first_seen;

	/* The TAL file as we last saw it, so that we can tell when the operator changes it. */
	struct tal bootstrap;
	char *bootstrap_stamp;
};

/*
 * `name` is the anchor's.  A file that does not exist leaves it empty.  On failure the caller still
 * frees it.
 */
bool standing_load(struct standing *standing, const char *name, const char *path,
    struct error *err);
bool standing_save(const struct standing *standing, const char *name, const char *path,
    struct error *err);
void standing_free(struct standing *standing);

/* What the file would hold, for the caller to release. */
json_t *standing_to_json(const struct standing *standing);

/* Makes the locator the only current key, and stops any timer. */
void standing_switch(struct standing *standing, const struct tal *to);

/* Takes in a TAL that is new or has changed.  Returns false if it names a retired key anew. */
bool standing_heed_tal(struct standing *standing, const struct anchor *configured);

/* Starts afresh from the TAL, even if its key is retired. */
void standing_reinstate(struct standing *standing, const struct anchor *configured);

#endif
