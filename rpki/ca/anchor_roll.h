/*
 * A CA that is its own trust anchor, and its key rolls: the four phases of RFC 9691 section 6, or
 * the key sets of draft 05.  Each step only changes the state: ca_commit() follows.
 */
#ifndef RPKI_CA_ANCHOR_ROLL_H
#define RPKI_CA_ANCHOR_ROLL_H

#include "rpki/ca/ca.h"

/* Makes the CA an anchor, or gives one other resources under all its keys. */
bool anchor_init(struct ca *ca, const struct resources *resources, struct error *err);

/* Phase 1 */
bool anchor_start_taks(struct ca *ca, enum tak_style style, struct error *err);

/* Phase 2 */
bool anchor_add_key(struct ca *ca, struct error *err);

/* Phase 3: the TAL names the new key from now on, and so do children's new certificates. */
bool anchor_switch(struct ca *ca, struct error *err);

/*
 * Phase 4, which waits for relying parties' timers unless it is an emergency.  Under draft 05 it
 * revokes the key with that identifier, or with NULL the oldest.
 */
bool anchor_retire(struct ca *ca, const char *id, bool is_emergency, struct error *err);

/* Appends the TAL of the current key. */
bool anchor_print_tal(const struct ca *ca, struct buf *out, struct error *err);

/* Gives each of an anchor's keys a certificate that says what it should, and has time to run. */
bool anchor_renew(struct ca *ca, struct error *err);

#endif
