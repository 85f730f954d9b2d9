#include "rpki/anchor/tracker.h"

#include <unistd.h>

#include "base/file.h"

#define ALL_REVOKED "all its keys are revoked, so it needs a new TAL"
#define NOTHING_TO_ACCEPT "has no verified successor, and no changed TAL, to accept"

/* One pass from the file to a standing that is up to date. */
struct pass {
	struct roll roll;
	json_t *stored;
	bool tal_is_refused;
};

static char *
path_of(const struct keeper *keeper, const char *extension)
{
	return xasprintf("%s/anchors/%s.%s", keeper->state, keeper->configured->name, extension);
}

static bool
pass_start(const struct keeper *keeper, struct pass *pass, struct error *err)
{
	struct standing *standing = pass->roll.standing;
	char *path = keeper->state != NULL ? path_of(keeper, "json") : NULL;
	bool ok;

	standing_free(standing);
	strings_free(&pass->roll.events);
	json_decref(pass->stored);
	ok = path == NULL || standing_load(standing, keeper->configured->name, path, err);
	free(path);

	/* What the TAL alone says needs no file. */
	if (ok && standing->bootstrap.key == NULL)
		standing_reinstate(standing, keeper->configured);
	pass->stored = standing_to_json(standing);
	pass->tal_is_refused = ok && !standing_heed_tal(standing, keeper->configured);
	if (pass->tal_is_refused)
		*PUSH(&pass->roll.events) = xasprintf(
		    "its TAL has the retired key %s, and is ignored until \"irrsig anchor accept\"",
		    key_id_text(key_id(keeper->configured->tal.key)).str);
	return ok;
}

static bool
pass_has_changed(const struct pass *pass)
{
	json_t *now = standing_to_json(pass->roll.standing);
	const bool has_changed = json_equal(now, pass->stored) == 0;

	json_decref(now);
	return has_changed;
}

static void
pass_end(const struct keeper *keeper, struct pass *pass)
{
	for (size_t i = 0; i < pass->roll.events.len; i++)
		notice(keeper->notices, "trust anchor %s: %s", keeper->configured->name,
		    pass->roll.events.at[i]);
	strings_free(&pass->roll.events);
	json_decref(pass->stored);
}

static bool
lock(const struct keeper *keeper, int *fd, struct error *err)
{
	char *folder, *path;
	bool ok;

	if (keeper->state == NULL)
		return fail(err, REASON_USAGE,
		    "there is no state folder to keep it in; give --state");
	folder = xasprintf("%s/anchors", keeper->state);
	path = path_of(keeper, "lock");
	ok = folder_make(folder, 0755, err) && file_lock(path, fd, err);
	free(path);
	free(folder);
	return ok;
}

static bool
save(const struct keeper *keeper, const struct standing *standing, struct error *err)
{
	char *path = path_of(keeper, "json");
	const bool ok = standing_save(standing, keeper->configured->name, path, err);

	free(path);
	return ok;
}

bool
keeper_read(const struct keeper *keeper, struct standing *standing, struct error *err)
{
	struct pass pass = { .roll.standing = standing };
	const bool ok = pass_start(keeper, &pass, err);

	pass_end(keeper, &pass);
	return ok;
}

static bool
advance(struct roll *roll, enum roll_mode mode, struct error *err)
{
	if (roll->standing->keys.len == 0)
		return fail(err, REASON_UNTRUSTED, ALL_REVOKED);
	if (mode == ROLL_OFF || mode == ROLL_MULTI_KEY) {
		/* A timer must not run on while nobody watches its successor. */
		tal_free(&roll->standing->successor);
		return mode == ROLL_OFF ||
		    (roll_by_key_sets(roll, err) &&
			(roll->standing->keys.len > 0 || fail(err, REASON_UNTRUSTED, ALL_REVOKED)));
	}
	return roll_by_timer(roll, mode == ROLL_AUTO, err);
}

static enum upkeep
run_pass(const struct keeper *keeper, struct pass *pass, struct error *err)
{
	if (!pass_start(keeper, pass, err))
		return UPKEEP_FAILED;
	return advance(&pass->roll, keeper->mode, err) ? UPKEEP_DONE : UPKEEP_UNREACHED;
}

/* The first pass fetches, without the lock.  The tree then has all that the second needs. */
enum upkeep
keeper_update(const struct keeper *keeper, struct tree *tree, struct standing *standing,
    struct error *err)
{
	struct pass pass = { .roll = { .standing = standing, .tree = tree } };
	enum upkeep result = run_pass(keeper, &pass, err);
	int fd;

	if (result != UPKEEP_FAILED && pass_has_changed(&pass)) {
		if (lock(keeper, &fd, err)) {
			result = run_pass(keeper, &pass, err);
			if (result != UPKEEP_FAILED && pass_has_changed(&pass) &&
			    !save(keeper, standing, err))
				result = UPKEEP_UNSAVED;
			close(fd);
		} else {
			result = UPKEEP_UNSAVED;
		}
	}
	pass_end(keeper, &pass);
	if (result != UPKEEP_DONE)
		error_wrap(err, REASON_NONE, "trust anchor %s", keeper->configured->name);
	return result;
}

/* The operator agrees to the key that has been shown, not to one that has taken its place. */
static bool
accept_successor(struct roll *roll, struct error *err)
{
	const struct tal *successor = &roll->standing->successor;
	const bool was_shown = successor->key != NULL;
	const struct key_id shown = was_shown ? *key_id(successor->key) : (struct key_id){ 0 };

	if (!advance(roll, ROLL_MANUAL, err))
		return false;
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
accept_change(const struct keeper *keeper, struct pass *pass, struct error *err)
{
	struct standing *standing = pass->roll.standing;
	const bool is_timed = keeper->mode == ROLL_AUTO || keeper->mode == ROLL_MANUAL;

	/*
	 * A package upgrade writes the old TAL anew, which must not turn a step on
	 * into one back.
	 */
	const bool means_successor = is_timed && standing->successor.key != NULL &&
	    tal_equal(&standing->bootstrap, &keeper->configured->tal);

	if (pass->tal_is_refused && !means_successor) {
		strings_free(&pass->roll.events);
		standing_reinstate(standing, keeper->configured);
		*PUSH(&pass->roll.events) = xasprintf("went back to its TAL's key %s",
		    key_id_text(key_id(keeper->configured->tal.key)).str);
		return true;
	}
	return is_timed ? accept_successor(&pass->roll, err)
			: fail(err, REASON_REFUSED, NOTHING_TO_ACCEPT);
}

/* What has been seen on the way is kept even if nothing is accepted. */
static bool
accept_and_save(const struct keeper *keeper, struct pass *pass, struct error *err)
{
	const bool is_accepted = accept_change(keeper, pass, err);

	return (!pass_has_changed(pass) || save(keeper, pass->roll.standing, err)) && is_accepted;
}

bool
keeper_accept(const struct keeper *keeper, struct tree *tree, struct error *err)
{
	struct standing standing = { 0 };
	struct pass pass = { .roll = { .standing = &standing, .tree = tree } };
	int fd;
	bool ok = lock(keeper, &fd, err);

	if (ok) {
		ok = pass_start(keeper, &pass, err) && accept_and_save(keeper, &pass, err);
		close(fd);
	}
	pass_end(keeper, &pass);
	standing_free(&standing);
	return ok || fail_within(err, REASON_NONE, "trust anchor %s", keeper->configured->name);
}

void
keeper_export(const struct keeper *keeper, const struct standing *standing, struct anchors *anchors)
{
	for (size_t i = 0; i < standing->keys.len && (i == 0 || keeper->mode == ROLL_MULTI_KEY);
	     i++) {
		struct anchor *anchor = PUSH(anchors);

		anchor->name = xstrdup(keeper->configured->name);
		anchor->tal = tal_copy(&standing->keys.at[i]);
		anchor->is_multi_key = keeper->mode == ROLL_MULTI_KEY;
		for (size_t j = 0; j < standing->retired.len; j++)
			key_ids_add(&anchor->retired, &standing->retired.at[j]);
	}
}
