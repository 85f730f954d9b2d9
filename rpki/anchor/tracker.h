/* Keeps a configured trust anchor's state current, and saves it. */
#ifndef RPKI_ANCHOR_TRACKER_H
#define RPKI_ANCHOR_TRACKER_H

#include "base/notice.h"
#include "rpki/anchor/roll.h"

enum roll_mode { ROLL_AUTO, ROLL_MANUAL, ROLL_OFF, ROLL_MULTI_KEY };
#define ROLL_MODE_WORDS "auto|manual|off|multi-key"

struct anchor_tracker {
	const struct anchor *configured;
	enum roll_mode mode;
	const char *state; /* the state folder, or NULL if there is none */
	struct notices notices;
};

enum anchor_update {
	ANCHOR_UPDATE_DONE,
	ANCHOR_UPDATE_UNREACHED, /* no current key could be validated, or none is left */
	ANCHOR_UPDATE_UNSAVED,   /* the state is good, but is not on disk */
	ANCHOR_UPDATE_FAILED,    /* the state cannot be read */
};

/* Reads the state from disk, with the TAL file taken into account.  The caller frees it. */
bool tracker_read(const struct anchor_tracker *tracker, struct anchor_state *anchor_state,
    struct error *err);

/* The same, after reading the anchor's TAK objects.  Any result but success sets `err`. */
enum anchor_update tracker_update(const struct anchor_tracker *tracker, struct query *query,
    struct anchor_state *anchor_state, struct error *err);

/*
 * Accepts a TAL that has brought back a retired key, or else a successor that verifies now.  If the
 * current key cannot be validated, the stored successor is verified by itself.
 */
bool tracker_accept(const struct anchor_tracker *tracker, struct query *query, struct error *err);

/* Adds the keys that validation may start from, with the identifier of a waiting successor. */
void tracker_export(const struct anchor_tracker *tracker, const struct anchor_state *anchor_state,
    struct anchors *anchors);

#endif
