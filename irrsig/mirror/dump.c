/*
 * A registry replaces its serial file and its dump at different moments, in either order.  For
 * DUMP_SETTLE_TIME after we first see a serial, the dump may therefore still change under it.
 */
#include "irrsig/mirror/dump.h"

#include <inttypes.h>
#include <stdlib.h>

#include "base/limits.h"
#include "irrsig/mirror/dump_files.h"

/* No serial is known.  It is lower than every serial. */
#define NO_SERIAL ((int64_t)-1)

/* The state, as it will be committed. */
struct dump_sync {
	struct target *target;
	struct dump_files files;
	int64_t serial;      /* of the stored objects */
	int64_t dump_serial; /* of the dump that they came from */
	int64_t
	    awaited_serial; /* the serial file has shown it, but the dump was still the old one */
	time_t settles_at;  /* or 0 once the dump has been checked after that time */
	bool has_diverged;  /* the server has been behind us, so its history may be another */
	bool has_followed_nrtm3;
	time_t now;
};

static int64_t
serial_in(const json_t *state, const char *name)
{
	const json_t *value = json_object_get(state, name);

	return json_is_integer(value) ? json_integer_value(value) : NO_SERIAL;
}

static void
read_state(struct dump_sync *sync, struct target *target)
{
	const json_t *state = target->state;

	*sync = (struct dump_sync){
		.target = target,
		.serial = serial_in(state, "serial"),
		.dump_serial = serial_in(state, "dump_serial"),
		.awaited_serial = serial_in(state, "awaited_serial"),
		.has_diverged = json_is_true(json_object_get(state, "has_diverged")),
		.has_followed_nrtm3 = json_object_get(state, "nrtm3") != NULL,
		.now = clock_now(target->clock),
	};
	if (!json_to_time(json_object_get(state, "settles_at"), &sync->settles_at))
		sync->settles_at = 0;
	dump_files_start(&sync->files, target, json_object_get(state, "dumps"));
}

static void
set_serial(json_t *state, const char *name, int64_t serial)
{
	if (serial != NO_SERIAL)
		json_object_set_new(state, name, json_integer(serial));
}

static bool
commit(const struct dump_sync *sync, bool has_loaded, struct error *err)
{
	struct target *target = sync->target;
	json_t *refusal = json_object_get(target->state, "refused");
	json_t *state = must(json_pack("{so}", "dumps", dump_files_to_json(&sync->files)));

	set_serial(state, "serial", sync->serial);
	set_serial(state, "dump_serial", sync->dump_serial);
	set_serial(state, "awaited_serial", sync->awaited_serial);
	if (sync->settles_at != 0)
		json_object_set_new(state, "settles_at", json_from_time(sync->settles_at));
	if (sync->has_diverged)
		json_object_set_new(state, "has_diverged", json_true());
	if (target->config->nrtm3 != NULL)
		json_object_set_new(state, "nrtm3", json_from_str(target->config->nrtm3));
	if (target->dump_alias != NULL)
		json_object_set_new(state, "alias", json_from_str(target->dump_alias));
	if (!has_loaded && refusal != NULL)
		json_object_set(state, "refused", refusal);
	if (has_loaded || !json_equal(state, target->state))
		return target->commit(target, state, err);
	json_decref(state);
	return true;
}

static bool
parse_serial(const char *location, struct span text, int64_t *serial, struct error *err)
{
	uint64_t number;
	char *name;

	while (text.len > 0 && (uint8_t)text.ptr[text.len - 1] <= ' ')
		text.len--;
	if (span_to_number(span_trim(text), NRTM3_MAX_SERIAL, &number)) {
		*serial = (int64_t)number;
		return true;
	}
	name = url_without_login(location);
	error_set(err, REASON_FETCH_FAILED, "%s: \"%.*s\" is not a serial", name, QUOTE(text));
	free(name);
	return false;
}

/* This comes before the dump, because a serial that is too old loses nothing. */
static bool
fetch_serial(const struct target *target, int64_t *serial, struct error *err)
{
	const struct network network = download_network(target);
	const struct download download = {
		.location = target->config->serial,
		.limit = MAX_SERIAL_FILE_SIZE,
	};
	struct buf text = { 0 };
	bool ok;

	*serial = NO_SERIAL;
	if (download.location == NULL)
		return true;
	ok = download_to_buf(&network, &download, &text, err) == TRANSFER_DONE &&
	    parse_serial(download.location, buf_span(&text), serial, err);
	buf_free(&text);
	return ok;
}

/* A clock that was set back must not prolong the wait. */
static bool
has_settled(const struct dump_sync *sync)
{
	return !is_within(sync->settles_at - DUMP_SETTLE_TIME, DUMP_SETTLE_TIME, sync->now);
}

/* How to look at the dump while the serial file stays the same.  The last look is a full one. */
static enum dump_fetch
look_again(struct dump_sync *sync)
{
	if (sync->settles_at == 0)
		return FETCH_NO_FILE;
	if (!has_settled(sync))
		return sync->awaited_serial != NO_SERIAL ? FETCH_IF_CHANGED : FETCH_IF_CHEAP;
	sync->settles_at = 0;
	sync->awaited_serial = NO_SERIAL;
	return FETCH_IF_CHANGED;
}

static void
await_dump(struct dump_sync *sync, int64_t serial)
{
	sync->awaited_serial = serial;
	sync->settles_at = serial != NO_SERIAL ? sync->now + DUMP_SETTLE_TIME : 0;
}

/* Stores the downloaded dump of `dump_serial`, with the overlay that brings it to `serial`. */
static bool
load(struct dump_sync *sync, int64_t dump_serial, struct overlay *overlay, int64_t serial,
    struct error *err)
{
	if (dump_serial != sync->dump_serial)
		await_dump(sync, dump_serial);
	sync->awaited_serial = NO_SERIAL;
	sync->dump_serial = dump_serial;
	sync->serial = serial;
	sync->has_diverged = false;
	if (dump_files_load(&sync->files, overlay, err) && commit(sync, true, err))
		return true;
	dump_files_note_refusal(&sync->files, err);
	return false;
}

/* After the nrtm3 setting is removed, the objects stay until the dump has caught up with them. */
static bool
is_ahead_of_dump(const struct dump_sync *sync, int64_t serial)
{
	return sync->has_followed_nrtm3 && serial >= sync->dump_serial && serial < sync->serial;
}

static bool
sync_by_dump(struct dump_sync *sync, struct error *err)
{
	const bool is_intact = !sync->target->needs_load && sync->files.are_known;
	enum dump_fetch mode = FETCH_IF_CHANGED;
	struct overlay none = { 0 };
	bool has_changed;
	int64_t serial;

	if (!fetch_serial(sync->target, &serial, err))
		return false;
	if (is_intact && is_ahead_of_dump(sync, serial))
		return true;
	if (!is_intact || sync->has_followed_nrtm3)
		mode = FETCH_ALL_FILES;
	else if (serial != NO_SERIAL && serial == sync->dump_serial)
		mode = look_again(sync);
	else
		await_dump(sync, serial);
	if (!dump_files_fetch(&sync->files, mode, &has_changed, err))
		return false;
	if (has_changed)
		return load(sync, serial, &none, serial, err);
	sync->serial = sync->dump_serial = serial;
	return commit(sync, false, err);
}

/* Loading a dump that is older than the objects would undo changes, unless they come again. */
static bool
check_way_back(const struct dump_sync *sync, struct nrtm3_query *query, struct error *err)
{
	const int64_t dump_serial = (int64_t)query->serial;
	const enum nrtm3_result result = nrtm3_query(sync->target, query, err);

	if (result == NRTM3_DONE || (int64_t)query->serial >= sync->serial)
		return true;
	if (result == NRTM3_NO_JOURNAL)
		error_set(err, REASON_FETCH_FAILED, "the server's journal is empty");
	return fail_within(err, REASON_NONE,
	    "the dump of serial %" PRId64 " cannot be brought up to our serial %" PRId64,
	    dump_serial, sync->serial);
}

/*
 * Loads the dump together with the changes since, unless `mode` finds it unchanged.  If the journal
 * fails, the load is still committed, with the operations that have come.
 */
static bool
reload(struct dump_sync *sync, int64_t serial, enum dump_fetch mode, bool *has_changed,
    struct error *err)
{
	const bool goes_back = serial < sync->serial && serial >= sync->dump_serial;
	struct overlay overlay = { .target = sync->target };
	struct nrtm3_query query = { (uint64_t)serial, 0, overlay_add, NULL, &overlay };
	enum nrtm3_result result;
	struct error fault;
	bool ok = true;

	/* A download that is likely is put off until it is known to be of use. */
	*has_changed = false;
	if (goes_back && mode >= FETCH_IF_CHANGED)
		ok = check_way_back(sync, &query, err);
	ok = ok && dump_files_fetch(&sync->files, mode, has_changed, err);
	if (ok && *has_changed && goes_back && mode < FETCH_IF_CHANGED)
		ok = check_way_back(sync, &query, err);
	if (ok && *has_changed) {
		result = nrtm3_query(sync->target, &query, &fault);
		ok = load(sync, serial, &overlay, (int64_t)query.serial, err);
		if (ok && result >= NRTM3_FAILED) {
			*err = fault;
			ok = fail_within(err, REASON_NONE,
			    "the dump of serial %" PRId64 " is loaded, but NRTM fails", serial);
		}
	}
	overlay_free(&overlay);
	return ok;
}

/* Loads the dump that the serial file announces, or fails if that is not there yet. */
static bool
reload_new_dump(struct dump_sync *sync, int64_t serial, struct error *err)
{
	enum dump_fetch mode = FETCH_IF_CHANGED;
	bool has_changed;

	/* If the dump stays the same for so long, the changes have cancelled each other out. */
	if (serial != sync->awaited_serial)
		await_dump(sync, serial);
	else if (has_settled(sync))
		mode = FETCH_ALL_FILES;
	if (!reload(sync, serial, mode, &has_changed, err))
		return false;
	if (has_changed)
		return true;
	if (!commit(sync, false, err))
		return false;
	return fail(err, REASON_FETCH_FAILED,
	    "the serial file says %" PRId64 ", but the dump is still that of serial %" PRId64,
	    serial, sync->dump_serial);
}

/* The objects may rest on a dump that was older than its serial, or on a history that is lost. */
static bool
check_dump(struct dump_sync *sync, int64_t serial, struct error *err)
{
	bool has_changed = false;

	if (serial != sync->dump_serial && sync->has_diverged)
		return reload_new_dump(sync, serial, err);
	if (serial != sync->dump_serial)
		await_dump(sync, NO_SERIAL);
	else if (!reload(sync, serial, look_again(sync), &has_changed, err))
		return false;
	return has_changed || commit(sync, false, err);
}

/*
 * The journal cannot bring us up to date, for whatever cause, but a newer dump may.  Unless the
 * journal is empty, `err` holds that cause.
 */
static bool
recover(struct dump_sync *sync, enum nrtm3_result result, int64_t newest, struct error *err)
{
	struct error other;
	int64_t serial;
	bool helps;

	sync->has_diverged = sync->has_diverged || result == NRTM3_AHEAD;
	if (!commit(sync, false, err))
		return false;
	if (!fetch_serial(sync->target, &serial, &other)) {
		if (result == NRTM3_NO_JOURNAL)
			*err = other;
		else
			error_add_cause(err, &other);
		return false;
	}
	if (result == NRTM3_AHEAD)
		helps = serial != sync->dump_serial && serial <= newest;
	else
		helps = serial > sync->serial ||
		    (result == NRTM3_NO_JOURNAL && serial < sync->dump_serial);
	if (!helps && result == NRTM3_NO_JOURNAL)
		return check_dump(sync, serial, err);
	if (!helps && result == NRTM3_FAILED)
		return false;
	if (!helps)
		return fail_within(err, REASON_NONE,
		    "waiting for a dump that the journal continues, unlike that of serial %" PRId64,
		    serial);
	notice(sync->target->notices,
	    "NRTM does not continue from serial %" PRId64 " (%s); loading the dump of %" PRId64,
	    sync->serial, result == NRTM3_NO_JOURNAL ? "the journal is empty" : err->text, serial);
	return reload_new_dump(sync, serial, err);
}

static bool
sync_by_nrtm3(struct dump_sync *sync, struct error *err)
{
	struct target *target = sync->target;
	json_t *server = json_from_str(target->config->nrtm3);
	const bool is_same_server = json_equal(server, json_object_get(target->state, "nrtm3"));
	enum nrtm3_result result;
	uint64_t newest;
	int64_t serial;
	bool has_changed;

	json_decref(server);

	/* Another server may count in another way. */
	if (!is_same_server)
		sync->serial = sync->dump_serial = NO_SERIAL;
	if (target->needs_load || !sync->files.are_known || sync->serial == NO_SERIAL)
		return fetch_serial(target, &serial, err) &&
		    reload(sync, serial, FETCH_ALL_FILES, &has_changed, err);
	result = nrtm3_follow(target, &newest, err);
	sync->serial = serial_in(target->state, "serial");
	if (result == NRTM3_FAILED && cancel_is_set(target->is_cancelled))
		return false;
	if (result != NRTM3_DONE)
		return recover(sync, result, (int64_t)newest, err);
	if ((sync->settles_at != 0 || sync->has_diverged) &&
	    (!fetch_serial(target, &serial, err) || !check_dump(sync, serial, err)))
		notice(target->notices, "NRTM works, but the dump cannot be checked: %s",
		    err->text);
	return true;
}

bool
dump_sync(struct target *target, struct error *err)
{
	struct dump_sync sync;
	bool ok;

	read_state(&sync, target);
	ok = target->config->nrtm3 != NULL ? sync_by_nrtm3(&sync, err) : sync_by_dump(&sync, err);
	dump_files_free(&sync.files);
	return ok;
}
