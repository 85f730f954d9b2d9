/* Keeps a configured trust anchor's standing current, and on disk. */
#ifndef RPKI_ANCHOR_TRACKER_H
#define RPKI_ANCHOR_TRACKER_H

#include "base/notice.h"
#include "rpki/anchor/roll.h"

enum roll_mode { ROLL_AUTO, ROLL_MANUAL, ROLL_OFF, ROLL_MULTI_KEY };
#define ROLL_MODE_WORDS "auto|manual|off|multi-key"

struct keeper {
	const struct anchor *configured;
	enum roll_mode mode;
	const char *state; /* the state folder, or NULL if there is none */
	struct notices notices;
};

enum upkeep {
	UPKEEP_DONE,
	UPKEEP_UNREACHED, /* no current key could be validated, or none is left */
	UPKEEP_UNSAVED,   /* the standing is good, but is not on disk */
	UPKEEP_FAILED,    /* there is no standing */
};

/* The standing as it is on disk, with the TAL file taken into account.  The caller frees it. */
bool keeper_read(const struct keeper *keeper, struct standing *standing, struct error *err);

/* The same, after a look at the anchor's TAK objects.  `err` is set unless it is UPKEEP_DONE. */
enum upkeep keeper_update(const struct keeper *keeper, struct tree *tree, struct standing *standing,
    struct error *err);

/* Accepts a TAL that has brought back a retired key, or else a successor that verifies now. */
bool keeper_accept(const struct keeper *keeper, struct tree *tree, struct error *err);

/* Adds the keys that validation may start from. */
void keeper_export(const struct keeper *keeper, const struct standing *standing,
    struct anchors *anchors);

#endif
