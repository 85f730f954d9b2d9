/* One trust anchor's current keys and timer, and the file that keeps it (RFC 9691 section 4). */
#ifndef RPKI_ANCHOR_ANCHOR_STATE_H
#define RPKI_ANCHOR_ANCHOR_STATE_H

#include "base/json.h"
#include "rpki/validate/trust_anchor.h"

/* All zeroes is an empty one. */
struct anchor_state {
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
bool anchor_state_load(struct anchor_state *state, const char *name, const char *path,
    struct error *err);
bool anchor_state_save(const struct anchor_state *state, const char *name, const char *path,
    struct error *err);
void anchor_state_free(struct anchor_state *state);

/* What the file would hold, for the caller to release. */
json_t *anchor_state_to_json(const struct anchor_state *state);

/* Makes the locator the only current key, and stops any timer. */
void anchor_state_switch(struct anchor_state *state, const struct tal *to);

/* Takes in a TAL that is new or has changed.  Returns false if it names a retired key anew. */
bool anchor_state_apply_tal(struct anchor_state *state, const struct anchor *configured);

/* Starts afresh from the TAL, even if its key is retired. */
void anchor_state_reinstate(struct anchor_state *state, const struct anchor *configured);

#endif
