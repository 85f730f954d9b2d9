/*
 * A CA that is its own trust anchor, and its key rolls.  A roll follows the four phases of RFC 9691
 * section 6, or the key sets of draft 05.  The steps change the state but do not publish, so call
 * ca_commit() after each.
 */
#ifndef RPKI_CA_ANCHOR_ROLL_H
#define RPKI_CA_ANCHOR_ROLL_H

#include "rpki/ca/ca.h"

/*
 * Makes the CA a trust anchor.  If it is one already, this changes the resources of all its keys.
 */
bool anchor_init(struct ca *ca, const struct resources *resources, struct error *err);

/* Phase 1: starts to publish TAK objects. */
bool anchor_start_taks(struct ca *ca, enum tak_style style, struct error *err);

/* Phase 2: makes the successor key. */
bool anchor_add_key(struct ca *ca, struct error *err);

/* Phase 3: from now on, the TAL and the children's new certificates use the new key. */
bool anchor_switch(struct ca *ca, struct error *err);

/*
 * Phase 4: removes the key with that identifier, or the oldest key if `id` is NULL.  Unless it is
 * an emergency, this fails until the relying parties' acceptance timers can have ended.  Under
 * draft 05 it revokes the key at once.
 */
bool anchor_retire(struct ca *ca, const char *id, bool is_emergency, struct error *err);

/* Appends the TAL of the current key. */
bool anchor_print_tal(const struct ca *ca, struct buf *out, struct error *err);

/*
 * Reissues each self-signed certificate that is missing, differs from the state, or expires soon.
 */
bool anchor_renew(struct ca *ca, struct error *err);

#endif
