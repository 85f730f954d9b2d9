/*
 * Guards against a store that has gone back in time.  A restored snapshot of a disk looks exactly
 * like the store that it once was, so the evidence is the memory of this process and the clock.
 * Callers hold the store's lock.
 */
#ifndef RPKI_REPOSITORY_CONTINUITY_H
#define RPKI_REPOSITORY_CONTINUITY_H

#include "base/limits.h"
#include "rpki/protocol/message.h"
#include "rpki/repository/pubstore.h"

/* How long after a clean stop the next server may take over the RRDP session. */
#define HANDOVER_TIME (2 * MINUTE)

struct continuity {
	json_t *position;   /* the session and serial that we know to be the latest, or NULL */
	time_t not_before;  /* a session that was taken over gets no new serial before this */
	time_t known_since; /* the store may have forgotten queries that were signed earlier */
	time_t boot_time;   /* the clock minus the monotonic clock; it moves when a clock is set */
	time_t greatest_lead; /* how far a publisher's clock has been ahead of ours */
	json_t *peers;        /* {handle: its state after its last query} */
};

/* Takes over the session if the last server has stopped cleanly within HANDOVER_TIME. */
void continuity_start(struct continuity *continuity, const char *folder, time_t now);
void continuity_free(struct continuity *continuity);

/* Leaves the session to the next server.  This process must change nothing afterwards. */
bool continuity_stop(struct continuity *continuity, const char *folder, time_t now,
    struct error *err);

/* Sets store->session_use.  Call it after loading the store, and continuity_note() after using it.
 */
void continuity_check(struct continuity *continuity, struct pubstore *store, time_t now);
void continuity_note(struct continuity *continuity, const struct pubstore *store);

/* Brings the replay guard of a publisher, as loaded from the store, up to its last query. */
void continuity_recall_peer(const struct continuity *continuity, const char *handle,
    struct peer_state *peer);

/* Records a verified query, or refuses it if the store could have forgotten it. */
bool continuity_admit(struct continuity *continuity, const char *handle,
    const struct peer_state *peer, time_t now, struct error *err);

#endif
