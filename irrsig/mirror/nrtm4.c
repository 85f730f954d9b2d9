/*
 * Besides the keys (see nrtm4_keys.h), the state has two parts.  "session_id", "serial" and
 * "published_at" describe the stored objects.  "notification" has the session, time and hashes of
 * the last valid notification, which is ahead of the objects while a file fails.
 */
#include "irrsig/mirror/nrtm4.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/cancel.h"
#include "base/limits.h"
#include "irrsig/mirror/download.h"
#include "irrsig/mirror/nrtm4_apply.h"
#include "irrsig/mirror/nrtm4_keys.h"

#define STALE_AGE DAY /* section 5.6 */

struct run {
	struct target *target;
	json_t *state; /* what the next commit stores */
	struct nrtm4_notification notification;
	bool has_rotated;
};

static int64_t
stored_version(const struct run *run)
{
	return json_integer_value(json_object_get(run->state, "serial"));
}

/* Whether the state, or its last notification, is of the session that the server has now. */
static bool
is_same_session(const struct run *run, const json_t *object)
{
	return strcmp(json_get_text(object, "session_id", ""), run->notification.session_id) == 0;
}

static bool
commit(struct run *run, struct error *err)
{
	return run->target->commit(run->target, must(json_deep_copy(run->state)), err);
}

static bool
fetch_notification(const struct target *target, struct buf *jws, struct error *err)
{
	const struct network network = download_network(target);
	const struct download download = { .location = target->config->nrtm4,
		.limit = MAX_NRTM4_NOTIFICATION_SIZE };

	/* Section 11 */
	if (strstr(download.location, "://") != NULL &&
	    !span_is(span_head(span_of(download.location), strlen("https://")), "https://"))
		return fail(err, REASON_USAGE, "nrtm4 must be an https URL or a file");
	return download_to_buf(&network, &download, jws, err) == TRANSFER_DONE;
}

/* Section 5.4 */
static bool
check_version(const struct run *run, struct error *err)
{
	const int64_t ours = stored_version(run), theirs = run->notification.version;

	if (!is_same_session(run, run->state) || theirs >= ours)
		return true;
	return fail(err, REASON_REPOSITORY_INVALID,
	    "its version %" PRId64 " is older than our version %" PRId64 "; %s", theirs, ours,
	    theirs == ours - 1 ? "a cache may be one version behind"
			       : "the server has gone back without starting a new session");
}

/* Adds the file's hash to `hashes`.  It must be the same as in `known`, if it is there. */
static bool
add_hash(const struct nrtm4_file *file, const json_t *known, json_t *hashes, struct error *err)
{
	const struct hash_text hash = hash_text(&file->hash);
	const char *before;
	char name[32];

	snprintf(name, sizeof(name), "%s %" PRId64, nrtm4_file_type(file), file->version);
	before = json_string_value(json_object_get(known, name));
	if (before != NULL && strcmp(before, hash.str) != 0)
		return fail(err, REASON_REPOSITORY_INVALID,
		    "the hash of %s has changed from %s to %s", name, before, hash.str);
	json_object_set_new(hashes, name, json_from_str(hash.str));
	return true;
}

/* Section 5.4 */
static bool
collect_hashes(const struct run *run, json_t *hashes, struct error *err)
{
	const struct nrtm4_notification *notification = &run->notification;
	const json_t *last = json_object_get(run->state, "notification"), *known = NULL;

	if (!run->target->needs_load && is_same_session(run, last))
		known = json_object_get(last, "hashes");
	for (size_t i = 0; i < notification->deltas.len; i++)
		if (!add_hash(&notification->deltas.at[i], known, hashes, err))
			return false;
	return add_hash(&notification->snapshot, known, hashes, err);
}

/*
 * Compares the notification with the last one, and puts it into the state.  A source that must be
 * loaded anyway starts anew, so that the operator can get past a server that has changed its past.
 */
static bool
accept_notification(struct run *run, struct error *err)
{
	const struct nrtm4_notification *notification = &run->notification;
	const json_t *last = json_object_get(run->state, "notification");
	json_t *hashes = must(json_object());
	time_t newest = 0;

	if ((!run->target->needs_load && !check_version(run, err)) ||
	    !collect_hashes(run, hashes, err)) {
		json_decref(hashes);
		return false;
	}

	/* A replayed notification must not withdraw a key, nor bring back one that is withdrawn. */
	if (run->target->needs_load || !json_to_time(json_object_get(last, "time"), &newest) ||
	    notification->timestamp >= newest || newest > clock_now(run->target->clock)) {
		nrtm4_keys_announce(run->target, run->state, notification->next_key);
		newest = notification->timestamp;
	}
	json_object_set_new(run->state, "notification",
	    must(json_pack("{ss so so}", "session_id", notification->session_id, "time",
		json_from_time(newest), "hashes", hashes)));
	return true;
}

static bool
read_notification(struct run *run, struct error *err)
{
	struct buf jws = { 0 }, payload = { 0 };
	bool ok = fetch_notification(run->target, &jws, err);

	if (ok &&
	    (!nrtm4_keys_verify(run->state, buf_span(&jws), &payload, &run->has_rotated, err) ||
		!nrtm4_notification_parse(buf_span(&payload), run->target->config->name,
		    &run->notification, err) ||
		!accept_notification(run, err)))
		ok = fail_within(err, REASON_NONE, "the notification is rejected");
	buf_free(&payload);
	buf_free(&jws);
	return ok;
}

static void
report_notification(const struct run *run)
{
	const struct target *target = run->target;

	if (run->has_rotated)
		notice(target->notices,
		    "the server now signs with the key that it announced; the old key is retired");
	if (clock_now(target->clock) - run->notification.timestamp > STALE_AGE)
		notice(target->notices, "the notification is stale: it was made at %s",
		    time_text(run->notification.timestamp).str);
}

/* Whether the deltas lead from that version to the notification's. */
static bool
has_deltas_after(const struct nrtm4_notification *notification, int64_t version)
{
	const size_t count = notification->deltas.len;

	return version == notification->version ||
	    (count > 0 && notification->deltas.at[0].version <= version + 1 &&
		notification->deltas.at[count - 1].version == notification->version);
}

static bool
commit_file(struct run *run, const struct nrtm4_file *file, struct error *err)
{
	json_object_set_new(run->state, "session_id", json_from_str(run->notification.session_id));
	json_object_set_new(run->state, "serial", json_integer(file->version));
	if (file->version == run->notification.version)
		json_object_set_new(run->state, "published_at",
		    json_from_time(run->notification.timestamp));
	else if (!file->is_delta)
		json_object_del(run->state, "published_at");
	if (!commit(run, err))
		return fail_within(err, REASON_NONE, "%s %" PRId64, nrtm4_file_type(file),
		    file->version);
	return true;
}

/* Section 5.3 */
static bool
load_snapshot(struct run *run, struct error *err)
{
	const struct nrtm4_notification *notification = &run->notification;

	if (!has_deltas_after(notification, notification->snapshot.version))
		return fail(err, REASON_REPOSITORY_INVALID,
		    "the notification has no deltas from snapshot %" PRId64 " to version %" PRId64,
		    notification->snapshot.version, notification->version);
	return nrtm4_apply(run->target, notification->session_id, &notification->snapshot, err) &&
	    commit_file(run, &notification->snapshot, err);
}

/* Section 5.5.  A snapshot from before the delta would lead to the same delta again. */
static bool
recover_from(struct run *run, const struct nrtm4_file *delta, struct error *err)
{
	if (run->notification.snapshot.version < delta->version ||
	    cancel_is_set(run->target->is_cancelled))
		return false;
	notice(run->target->notices, "%s; loading the snapshot instead", err->text);
	return load_snapshot(run, err);
}

/* Section 5.4 */
static bool
apply_deltas(struct run *run, struct error *err)
{
	const struct nrtm4_notification *notification = &run->notification;

	for (size_t i = 0; i < notification->deltas.len; i++) {
		const struct nrtm4_file *delta = &notification->deltas.at[i];

		if (delta->version <= stored_version(run))
			continue;
		if (nrtm4_apply(run->target, notification->session_id, delta, err)
			? !commit_file(run, delta, err)
			: !recover_from(run, delta, err))
			return false;
	}
	return true;
}

/* Sections 5.3 and 5.4.  It tells the operator why a source that has objects is loaded again. */
static bool
needs_snapshot(const struct run *run)
{
	const struct target *target = run->target;

	if (target->needs_load || stored_version(run) == 0)
		return true;
	if (!is_same_session(run, run->state)) {
		notice(target->notices, "the server has the new session %s; loading the snapshot",
		    run->notification.session_id);
		return true;
	}
	if (!has_deltas_after(&run->notification, stored_version(run))) {
		notice(target->notices,
		    "the server's deltas do not continue from version %" PRId64
		    "; loading the snapshot",
		    stored_version(run));
		return true;
	}
	return false;
}

/* The keys and hashes must be kept even if no file is new, or if the next file fails. */
static bool
commit_notification(struct run *run, struct error *err)
{
	const struct target *target = run->target;

	if (!target->needs_load && is_same_session(run, run->state) &&
	    stored_version(run) == run->notification.version)
		json_object_set_new(run->state, "published_at",
		    json_from_time(run->notification.timestamp));

	/* An empty state means that the source was never loaded. */
	if (json_object_size(target->state) == 0 || json_equal(run->state, target->state))
		return true;
	return commit(run, err);
}

static bool
run_steps(struct run *run, struct error *err)
{
	if (!nrtm4_keys_configure(run->target, run->state, err) || !read_notification(run, err) ||
	    !commit_notification(run, err))
		return false;
	report_notification(run);
	if (needs_snapshot(run) && !load_snapshot(run, err))
		return false;
	return apply_deltas(run, err);
}

bool
nrtm4_sync(struct target *target, struct error *err)
{
	struct run run = { .target = target, .state = must(json_deep_copy(target->state)) };
	const bool ok = run_steps(&run, err);

	nrtm4_notification_free(&run.notification);
	json_decref(run.state);
	return ok;
}
