/* The key roll of RFC 9691. */
#include "base/time.h"
#include "rpki/anchor/roll.h"

static enum tak_result
look_up(const struct roll *roll, const struct tal *key, struct tak *tak, struct error *err)
{
	return tak_lookup(roll->query, key, (struct tak_reader){ roll->name, false }, tak, err);
}

static bool
check_predecessor(const struct tak *next, const struct tal *current, struct error *err)
{
	if (next->predecessor.key == NULL || !key_equal(next->predecessor.key, current->key))
		return refuse(err,
		    "its TAK does not name the current key as its predecessor (RFC 9691 4)");
	return true;
}

/* tak_lookup() checks that the successor's TAK has the successor key as its current key. */
static bool
verify_successor(const struct roll *roll, const struct tak *current, struct error *err)
{
	struct tak next = { 0 };
	const bool ok = look_up(roll, &current->successor, &next, err) == TAK_FOUND &&
	    check_predecessor(&next, &current->current, err);

	tak_free(&next);
	return ok;
}

/* An anchor that has retired its old key need not name it as the predecessor any more. */
bool
roll_check_successor_alone(const struct roll *roll, struct error *err)
{
	const struct anchor_state *anchor_state = roll->anchor_state;
	struct tak next = { 0 };
	const bool ok = look_up(roll, &anchor_state->successor, &next, err) == TAK_FOUND &&
	    (next.predecessor.key == NULL ||
		check_predecessor(&next, &anchor_state->keys.at[0], err));

	tak_free(&next);
	return ok;
}

static void
cancel_timer(struct roll *roll)
{
	struct tal *successor = &roll->anchor_state->successor;

	if (successor->key != NULL)
		*PUSH(&roll->events) = xasprintf("cancelled the timer for successor key %s",
		    key_id_text(key_id(successor->key)).str);
	tal_free(successor);
}

/* The same key with another set of URIs counts as a new successor (RFC 9691 section 9.1). */
static void
start_timer(struct roll *roll, const struct tal *successor, time_t now)
{
	struct anchor_state *anchor_state = roll->anchor_state;

	if (tal_equal(&anchor_state->successor, successor))
		return;
	cancel_timer(roll);
	anchor_state->successor = tal_copy(successor);
	anchor_state->first_seen = now;
	*PUSH(&roll->events) = xasprintf("saw successor key %s, whose timer runs until %s",
	    key_id_text(key_id(successor->key)).str, time_text(now + ACCEPTANCE_TIME).str);
}

/* After a roll that changes only URIs, the TAK may go on naming what is now current. */
static void
apply_tak(struct roll *roll, const struct tak *tak, time_t now)
{
	const struct tal *successor = &tak->successor;
	struct error err;

	if (successor->key == NULL || tal_equal(successor, &roll->anchor_state->keys.at[0])) {
		cancel_timer(roll);
	} else if (verify_successor(roll, tak, &err)) {
		start_timer(roll, successor, now);
	} else {
		*PUSH(&roll->events) = xasprintf("successor key %s fails verification: %s",
		    key_id_text(key_id(successor->key)).str, err.text);
		cancel_timer(roll);
	}
}

static bool
read_current_tak(struct roll *roll, time_t now, struct error *err)
{
	struct tak tak = { 0 };
	const enum tak_result result = look_up(roll, &roll->anchor_state->keys.at[0], &tak, err);

	if (result == TAK_INVALID)
		*PUSH(&roll->events) = xasprintf("ignoring its TAK: %s", err->text);
	if (result == TAK_FOUND)
		apply_tak(roll, &tak, now);
	else if (result != TAK_FAILED)
		cancel_timer(roll);
	tak_free(&tak);
	return result != TAK_FAILED;
}

void
roll_to_successor(struct roll *roll)
{
	struct anchor_state *anchor_state = roll->anchor_state;

	*PUSH(&roll->events) = xasprintf("switched to key %s at %s",
	    key_id_text(key_id(anchor_state->successor.key)).str,
	    anchor_state->successor.uris.at[0]);
	for (size_t i = 0; i < anchor_state->keys.len; i++)
		key_ids_add(&anchor_state->retired, key_id(anchor_state->keys.at[i].key));
	anchor_state_switch(anchor_state, &anchor_state->successor);
}

bool
roll_by_timer(struct roll *roll, bool may_switch, struct error *err)
{
	const struct anchor_state *anchor_state = roll->anchor_state;
	const time_t now = query_time(roll->query);
	struct error ignored;

	if (!read_current_tak(roll, now, err))
		return false;
	if (anchor_state->successor.key == NULL)
		return true;
	if (!may_switch) {
		*PUSH(&roll->events) =
		    xasprintf("successor key %s waits for \"irrsig anchor accept\"; "
			      "its timer %s out at %s",
			key_id_text(key_id(anchor_state->successor.key)).str,
			now < anchor_state->first_seen + ACCEPTANCE_TIME ? "runs" : "ran",
			time_text(anchor_state->first_seen + ACCEPTANCE_TIME).str);
	} else if (now >= anchor_state->first_seen + ACCEPTANCE_TIME) {
		roll_to_successor(roll);
		read_current_tak(roll, now, &ignored);
	}
	return true;
}
