#include "rpki/repository/continuity.h"

#include <stdlib.h>

#include "base/time.h"

/* Readings of two clocks in whole seconds can differ by this much without a step in either. */
#define CLOCK_TOLERANCE 2

static time_t
boot_time(time_t now)
{
	return now - (time_t)clock_monotonic();
}

static void
set_position(struct continuity *continuity, json_t *position)
{
	json_decref(continuity->position);
	continuity->position = position;
	continuity->not_before = 0;
}

/* Returns NULL if the store has no RRDP session. */
static json_t *
position_of(const struct pubstore *store)
{
	return json_pack("{sO sO}", "session", json_object_get(store->rrdp, "session"), "serial",
	    json_object_get(store->rrdp, "serial"));
}

/*
 * No server adds a serial to the session until HANDOVER_TIME after the stop.  A server that starts
 * within that time therefore knows that no later serial exists, even if its store is a backup.
 */
void
continuity_start(struct continuity *continuity, const char *folder, time_t now)
{
	char *path = xasprintf("%s/stopped.json", folder);
	struct error ignored;
	json_t *state = json_state_load(path, PUBSTORE_VERSION, &ignored);
	time_t stopped;

	*continuity = (struct continuity){
		.known_since = now, .boot_time = boot_time(now), .peers = must(json_object())
	};
	if (json_to_time(json_object_get(state, "at"), &stopped) && stopped <= now &&
	    now < stopped + HANDOVER_TIME) {
		continuity->position = json_incref(json_object_get(state, "position"));
		continuity->not_before = stopped + HANDOVER_TIME;
	}
	json_decref(state);
	free(path);
}

void
continuity_free(struct continuity *continuity)
{
	json_decref(continuity->position);
	json_decref(continuity->peers);
}

/* A virtual machine that resumes from a snapshot has old memory too, but its clock must jump. */
static void
check_clock(struct continuity *continuity, time_t now)
{
	const time_t booted = boot_time(now);

	if (llabs(booted - continuity->boot_time) > CLOCK_TOLERANCE) {
		set_position(continuity, NULL);
		continuity->known_since = now;
	}
	continuity->boot_time = booted;
}

bool
continuity_stop(struct continuity *continuity, const char *folder, time_t now, struct error *err)
{
	char *path = xasprintf("%s/stopped.json", folder);
	bool ok;

	check_clock(continuity, now);
	ok = json_state_save(path, PUBSTORE_VERSION,
	    json_pack("{so sO*}", "at", json_from_time(now), "position", continuity->position),
	    0644, err);
	set_position(continuity, NULL);
	free(path);
	return ok;
}

void
continuity_check(struct continuity *continuity, struct pubstore *store, time_t now)
{
	json_t *position = position_of(store);

	check_clock(continuity, now);
	if (json_equal(position, continuity->position))
		store->session_use = now >= continuity->not_before ? SESSION_OPEN : SESSION_FROZEN;
	else if (json_equal(json_object_get(position, "session"),
		     json_object_get(continuity->position, "session")))
		store->session_use = SESSION_ROLLED_BACK;
	else
		store->session_use = SESSION_FROZEN;
	json_decref(position);
}

void
continuity_note(struct continuity *continuity, const struct pubstore *store)
{
	if (store->is_committed && store->session_use == SESSION_OPEN)
		set_position(continuity, position_of(store));
}

void
continuity_recall_peer(const struct continuity *continuity, const char *handle,
    struct peer_state *peer)
{
	struct peer_state known = { 0 };

	if (peer_state_from_json(&known, json_object_get(continuity->peers, handle)) &&
	    span_equal(buf_span(&known.cert), buf_span(&peer->cert)) &&
	    known.last_signed >= peer->last_signed) {
		peer_state_free(peer);
		*peer = known;
	} else {
		peer_state_free(&known);
	}
}

bool
continuity_admit(struct continuity *continuity, const char *handle, const struct peer_state *peer,
    time_t now, struct error *err)
{
	const time_t lead = peer->last_signed - now;

	check_clock(continuity, now);
	if (peer->last_signed < continuity->known_since)
		return fail(err, REASON_REFUSED,
		    "signed at %s, before the server started or its clock was set at %s",
		    time_text(peer->last_signed).str, time_text(continuity->known_since).str);
	/* A publisher's clock shows the jump even before our own clock is corrected. */
	if (lead > continuity->greatest_lead + CLOCK_TOLERANCE) {
		continuity->greatest_lead = lead;
		set_position(continuity, NULL);
	}
	json_object_set_new(continuity->peers, handle, peer_state_to_json(peer));
	return true;
}
