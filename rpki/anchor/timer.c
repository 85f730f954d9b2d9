/* The key roll of RFC 9691. */
#include "base/time.h"
#include "rpki/anchor/roll.h"

static bool
verify_successor(struct tree *tree, const struct tak *initial, struct error *err)
{
	struct tak tak = { 0 };

	/* sight_tak() sees to it that its current key is the successor key. */
	const bool ok = sight_tak(tree, &initial->successor, false, &tak, err) == SIGHTING_TAK &&
	    ((tak.predecessor.key != NULL &&
		 key_equal(tak.predecessor.key, initial->current.key)) ||
		refuse(err,
		    "its TAK does not name the current key as its predecessor (RFC 9691 4)"));

	tak_free(&tak);
	return ok;
}

static void
cancel_timer(struct roll *roll)
{
	struct tal *successor = &roll->standing->successor;

	if (successor->key != NULL)
		*PUSH(&roll->events) = xasprintf("cancelled the timer for successor key %s",
		    key_id_text(key_id(successor->key)).str);
	tal_free(successor);
}

/* Another set of URIs makes another successor (section 9.1). */
static void
see_successor(struct roll *roll, const struct tal *successor, time_t now)
{
	struct standing *standing = roll->standing;

	if (tal_equal(&standing->successor, successor))
		return;
	cancel_timer(roll);
	standing->successor = tal_copy(successor);
	standing->first_seen = now;
	*PUSH(&roll->events) = xasprintf("saw successor key %s, whose timer runs until %s",
	    key_id_text(key_id(successor->key)).str, time_text(now + ACCEPTANCE_TIME).str);
}

/* After a roll that changes only URIs, the TAK may go on naming what is now current. */
static void
heed_tak(struct roll *roll, const struct tak *tak, time_t now)
{
	const struct tal *successor = &tak->successor;
	struct error err;

	if (successor->key == NULL || tal_equal(successor, &roll->standing->keys.at[0])) {
		cancel_timer(roll);
	} else if (verify_successor(roll->tree, tak, &err)) {
		see_successor(roll, successor, now);
	} else {
		*PUSH(&roll->events) = xasprintf("successor key %s fails verification: %s",
		    key_id_text(key_id(successor->key)).str, err.text);
		cancel_timer(roll);
	}
}

static bool
observe(struct roll *roll, time_t now, struct error *err)
{
	struct tak tak = { 0 };
	const enum sighting sighting =
	    sight_tak(roll->tree, &roll->standing->keys.at[0], false, &tak, err);

	if (sighting == SIGHTING_INVALID)
		*PUSH(&roll->events) = xasprintf("ignoring its TAK: %s", err->text);
	if (sighting == SIGHTING_TAK)
		heed_tak(roll, &tak, now);
	else if (sighting != SIGHTING_FAILED)
		cancel_timer(roll);
	tak_free(&tak);
	return sighting != SIGHTING_FAILED;
}

void
roll_to_successor(struct roll *roll)
{
	struct standing *standing = roll->standing;

	*PUSH(&roll->events) = xasprintf("switched to key %s at %s",
	    key_id_text(key_id(standing->successor.key)).str, standing->successor.uris.at[0]);
	for (size_t i = 0; i < standing->keys.len; i++)
		key_ids_add(&standing->retired, key_id(standing->keys.at[i].key));
	standing_switch(standing, &standing->successor);
}

bool
roll_by_timer(struct roll *roll, bool may_switch, struct error *err)
{
	const struct standing *standing = roll->standing;
	const time_t now = tree_time(roll->tree);
	struct error ignored;

	if (!observe(roll, now, err))
		return false;
	if (standing->successor.key == NULL)
		return true;
	if (!may_switch) {
		*PUSH(&roll->events) =
		    xasprintf("successor key %s waits for \"irrsig anchor accept\"; "
			      "its timer %s out at %s",
			key_id_text(key_id(standing->successor.key)).str,
			now < standing->first_seen + ACCEPTANCE_TIME ? "runs" : "ran",
			time_text(standing->first_seen + ACCEPTANCE_TIME).str);
	} else if (now >= standing->first_seen + ACCEPTANCE_TIME) {
		roll_to_successor(roll);
		observe(roll, now, &ignored);
	}
	return true;
}
