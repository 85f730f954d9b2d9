/* The two models of a trust anchor's key roll.  Each updates a state from the TAK objects. */
#ifndef RPKI_ANCHOR_ROLL_H
#define RPKI_ANCHOR_ROLL_H

#include "base/limits.h"
#include "rpki/anchor/anchor_state.h"
#include "rpki/anchor/tak_lookup.h"

#define ACCEPTANCE_TIME (30 * DAY)

struct roll {
	const char *name; /* the anchor's */
	struct anchor_state *anchor_state;
	struct query *query;
	struct strings events; /* warnings for the operator; the caller frees them */
};

/* Both fail, and change nothing, if no current key can be validated. */

/* RFC 9691 section 4.  Unless `may_switch`, a timer that has run out waits for the operator. */
bool roll_by_timer(struct roll *roll, bool may_switch, struct error *err);

/* draft-ietf-sidrops-signed-tal-05 section 5 */
bool roll_by_key_sets(struct roll *roll, struct error *err);

/*
 * Verifies the stored successor without the current key's TAK, for an operator who accepts it when
 * the current key cannot be validated.  It changes nothing.
 */
bool roll_check_successor_alone(const struct roll *roll, struct error *err);

/* Makes the successor the current key. */
void roll_to_successor(struct roll *roll);

#endif
