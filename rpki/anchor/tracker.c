#include "rpki/anchor/tracker.h"

#include <unistd.h>

#include "base/file.h"

#define ALL_REVOKED "all its keys are revoked, so it needs a new TAL"
#define NOTHING_TO_ACCEPT "has no verified successor, and no changed TAL, to accept"

/* One reading of the state file, and the changes that are made to it in memory. */
struct pass {
	struct roll roll;
	json_t *stored;
	bool tal_is_refused;
};

static bool
has_timer(enum roll_mode mode)
{
	return mode == ROLL_AUTO || mode == ROLL_MANUAL;
}

static char *
path_of(const struct anchor_tracker *tracker, const char *extension)
{
	return xasprintf("%s/anchors/%s.%s", tracker->state, tracker->configured->name, extension);
}

static bool
pass_start(const struct anchor_tracker *tracker, struct pass *pass, struct error *err)
{
	struct anchor_state *anchor_state = pass->roll.anchor_state;
	char *path = tracker->state != NULL ? path_of(tracker, "json") : NULL;
	bool ok;

	pass->roll.name = tracker->configured->name;
	anchor_state_free(anchor_state);
	strings_free(&pass->roll.events);
	json_decref(pass->stored);
	ok = path == NULL || anchor_state_load(anchor_state, tracker->configured->name, path, err);
	free(path);

	/* An anchor that has only what its TAL says needs no state file. */
	if (ok && anchor_state->bootstrap.key == NULL)
		anchor_state_reinstate(anchor_state, tracker->configured);
	pass->stored = anchor_state_to_json(anchor_state);
	pass->tal_is_refused = ok && !anchor_state_apply_tal(anchor_state, tracker->configured);
	if (pass->tal_is_refused)
		*PUSH(&pass->roll.events) = xasprintf(
		    "its TAL has the retired key %s, and is ignored until \"irrsig anchor accept\"",
		    key_id_text(key_id(tracker->configured->tal.key)).str);
	return ok;
}

static bool
pass_has_changed(const struct pass *pass)
{
	json_t *now = anchor_state_to_json(pass->roll.anchor_state);
	const bool has_changed = json_equal(now, pass->stored) == 0;

	json_decref(now);
	return has_changed;
}

static void
pass_end(const struct anchor_tracker *tracker, struct pass *pass)
{
	for (size_t i = 0; i < pass->roll.events.len; i++)
		notice(tracker->notices, "trust anchor %s: %s", tracker->configured->name,
		    pass->roll.events.at[i]);
	strings_free(&pass->roll.events);
	json_decref(pass->stored);
}

static bool
lock(const struct anchor_tracker *tracker, int *fd, struct error *err)
{
	char *folder, *path;
	bool ok;

	if (tracker->state == NULL)
		return fail(err, REASON_USAGE,
		    "there is no state folder to keep it in; give --state");
	folder = xasprintf("%s/anchors", tracker->state);
	path = path_of(tracker, "lock");
	ok = folder_make(folder, 0755, err) && file_lock(path, fd, err);
	free(path);
	free(folder);
	return ok;
}

static bool
save(const struct anchor_tracker *tracker, const struct anchor_state *anchor_state,
    struct error *err)
{
	char *path = path_of(tracker, "json");
	const bool ok = anchor_state_save(anchor_state, tracker->configured->name, path, err);

	free(path);
	return ok;
}

bool
tracker_read(const struct anchor_tracker *tracker, struct anchor_state *anchor_state,
    struct error *err)
{
	struct pass pass = { .roll.anchor_state = anchor_state };
	const bool ok = pass_start(tracker, &pass, err);

	pass_end(tracker, &pass);
	return ok;
}

static bool
advance(struct roll *roll, enum roll_mode mode, struct error *err)
{
	if (roll->anchor_state->keys.len == 0)
		return fail(err, REASON_UNTRUSTED, ALL_REVOKED);
	if (has_timer(mode))
		return roll_by_timer(roll, mode == ROLL_AUTO, err);

	/* The other modes do not watch the successor, so its timer must not run on. */
	tal_free(&roll->anchor_state->successor);
	if (mode == ROLL_OFF)
		return true;
	if (!roll_by_key_sets(roll, err))
		return false;
	if (roll->anchor_state->keys.len == 0)
		return fail(err, REASON_UNTRUSTED, ALL_REVOKED);
	return true;
}

static enum anchor_update
run_pass(const struct anchor_tracker *tracker, struct pass *pass, struct error *err)
{
	if (!pass_start(tracker, pass, err))
		return ANCHOR_UPDATE_FAILED;
	return advance(&pass->roll, tracker->mode, err) ? ANCHOR_UPDATE_DONE
							: ANCHOR_UPDATE_UNREACHED;
}

/*
 * The first pass fetches, without the lock, and leaves in memory what the second needs.  A fetch
 * that we have cancelled must not stop a successor's timer, so nothing is saved after that.
 */
enum anchor_update
tracker_update(const struct anchor_tracker *tracker, struct query *query,
    struct anchor_state *anchor_state, struct error *err)
{
	struct pass pass = { .roll = { .anchor_state = anchor_state, .query = query } };
	enum anchor_update result = run_pass(tracker, &pass, err);
	int fd;

	if (result != ANCHOR_UPDATE_FAILED && pass_has_changed(&pass)) {
		if (lock(tracker, &fd, err)) {
			result = run_pass(tracker, &pass, err);
			if (result != ANCHOR_UPDATE_FAILED && pass_has_changed(&pass) &&
			    !query_is_cancelled(query) && !save(tracker, anchor_state, err))
				result = ANCHOR_UPDATE_UNSAVED;
			close(fd);
		} else {
			result = ANCHOR_UPDATE_UNSAVED;
		}
	}
	pass_end(tracker, &pass);
	if (result != ANCHOR_UPDATE_DONE)
		error_wrap(err, REASON_NONE, "trust anchor %s", tracker->configured->name);
	return result;
}

/* The operator agrees to the key that has been shown, not to one that has taken its place. */
static bool
accept_successor(struct roll *roll, struct error *err)
{
	const struct tal *successor = &roll->anchor_state->successor;
	const bool was_shown = successor->key != NULL;
	const struct key_id shown = was_shown ? *key_id(successor->key) : (struct key_id){ 0 };

	if (!advance(roll, ROLL_MANUAL, err)) {
		if (!was_shown || roll->anchor_state->keys.len == 0)
			return false;
		if (!roll_check_successor_alone(roll, err))
			return fail_within(err, REASON_REFUSED,
			    "its current key cannot be validated, and successor key %s fails verification",
			    key_id_text(&shown).str);
	}
	if (successor->key == NULL)
		return fail(err, REASON_REFUSED, NOTHING_TO_ACCEPT);
	if (was_shown && !key_id_equal(&shown, key_id(successor->key)))
		return fail(err, REASON_REFUSED,
		    "its successor is no longer key %s; check the new one, and accept again",
		    key_id_text(&shown).str);
	strings_free(&roll->events);
	roll_to_successor(roll);
	return true;
}

static bool
accept_change(const struct anchor_tracker *tracker, struct pass *pass, struct error *err)
{
	struct anchor_state *anchor_state = pass->roll.anchor_state;
	const bool is_timed = has_timer(tracker->mode);

	/*
	 * A package upgrade writes the old TAL anew.  If a successor is waiting, the operator means
	 * to accept that, and not to go back to the TAL's retired key.
	 */
	const bool means_successor = is_timed && anchor_state->successor.key != NULL &&
	    tal_equal(&anchor_state->bootstrap, &tracker->configured->tal);

	if (pass->tal_is_refused && !means_successor) {
		strings_free(&pass->roll.events);
		anchor_state_reinstate(anchor_state, tracker->configured);
		*PUSH(&pass->roll.events) = xasprintf("went back to its TAL's key %s",
		    key_id_text(key_id(tracker->configured->tal.key)).str);
		return true;
	}
	return is_timed ? accept_successor(&pass->roll, err)
			: fail(err, REASON_REFUSED, NOTHING_TO_ACCEPT);
}

/* A timer that has started or stopped meanwhile is saved even if nothing is accepted. */
static bool
accept_and_save(const struct anchor_tracker *tracker, struct pass *pass, struct error *err)
{
	const bool is_accepted = accept_change(tracker, pass, err);

	if (pass_has_changed(pass) && !save(tracker, pass->roll.anchor_state, err))
		return false;
	return is_accepted;
}

bool
tracker_accept(const struct anchor_tracker *tracker, struct query *query, struct error *err)
{
	struct anchor_state anchor_state = { 0 };
	struct pass pass = { .roll = { .anchor_state = &anchor_state, .query = query } };
	int fd;
	bool ok = lock(tracker, &fd, err);

	if (ok) {
		ok = pass_start(tracker, &pass, err) && accept_and_save(tracker, &pass, err);
		close(fd);
	}
	pass_end(tracker, &pass);
	anchor_state_free(&anchor_state);
	if (!ok)
		return fail_within(err, REASON_NONE, "trust anchor %s", tracker->configured->name);
	return true;
}

void
tracker_export(const struct anchor_tracker *tracker, const struct anchor_state *anchor_state,
    struct anchors *anchors)
{
	for (size_t i = 0;
	     i < anchor_state->keys.len && (i == 0 || tracker->mode == ROLL_MULTI_KEY); i++) {
		struct anchor *anchor = PUSH(anchors);

		anchor->name = xstrdup(tracker->configured->name);
		anchor->tal = tal_copy(&anchor_state->keys.at[i]);
		anchor->is_multi_key = tracker->mode == ROLL_MULTI_KEY;
		anchor->has_successor =
		    has_timer(tracker->mode) && anchor_state->successor.key != NULL;
		if (anchor->has_successor)
			anchor->successor = *key_id(anchor_state->successor.key);
		for (size_t j = 0; j < anchor_state->retired.len; j++)
			key_ids_add(&anchor->retired, &anchor_state->retired.at[j]);
	}
}
