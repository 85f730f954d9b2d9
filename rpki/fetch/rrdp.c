#include "rpki/fetch/rrdp.h"

#include <string.h>

#include "base/limits.h"
#include "rpki/fetch/staging.h"

struct rrdp_sync {
	struct hosts *hosts;
	const struct network *network;
	const char *notify;
	struct replica *replica;
	struct notification offered;
	bool is_second_poll; /* which takes no snapshot */
};

/* RFC 8182 sections 3.4.2 and 3.4.3 */
static bool
check_file(const struct rrdp_sync *sync, const struct rrdp_link *link, struct rrdp_parser *parser,
    struct error *err)
{
	struct rrdp_version version;
	struct hash hash;

	if (!rrdp_parser_finish(parser, &version, &hash, err))
		return false;
	if (!hash_equal(&hash, &link->hash))
		return fail(err, REASON_FETCH_FAILED,
		    "does not match its hash in the notification (RFC 8182 3.4)");
	if (strcmp(version.session, sync->offered.version.session) != 0 ||
	    version.serial != link->serial)
		return fail(err, REASON_FETCH_FAILED,
		    "has another session or serial than the notification says: %s, %llu (RFC 8182 3.4)",
		    version.session, (unsigned long long)version.serial);
	return true;
}

static enum transfer
fetch_and_apply(const struct rrdp_sync *sync, enum rrdp_kind kind, const struct rrdp_link *link,
    struct error *err)
{
	struct staging staging;
	struct rrdp_parser *parser = rrdp_parser_new(kind, staging_handler(&staging));
	const struct http_request request = {
		.url = link->uri,
		.limit = MAX_SNAPSHOT_SIZE,
		.is_large = true,
		.same_origin = true,
		.sink = rrdp_parser_feed,
		.arg = parser,
	};
	enum transfer result = staging_start(&staging, sync->replica, kind == RRDP_SNAPSHOT, err)
	    ? http_get(sync->network, &request, err)
	    : TRANSFER_FAILED;

	if (result == TRANSFER_ABSENT)
		result = TRANSFER_FAILED;
	if (result == TRANSFER_DONE &&
	    !(check_file(sync, link, parser, err) && staging_apply(&staging, err)))
		result = TRANSFER_FAILED;
	if (result != TRANSFER_DONE)
		error_wrap(err, REASON_NONE, "%s", link->uri);
	staging_free(&staging);
	rrdp_parser_free(parser);
	return result;
}

/* Each delta is recorded as it is applied, so that a failure costs only those that remain. */
static enum transfer
apply_deltas(const struct rrdp_sync *sync, struct error *err)
{
	const double deadline = clock_monotonic() + (double)MAX_LARGE_TRANSFER_TIME;
	struct replica *replica = sync->replica;
	enum transfer result = TRANSFER_DONE;

	replica->validators = (struct validators){ 0 };
	for (size_t i = 0; result == TRANSFER_DONE && i < sync->offered.deltas.len; i++) {
		const struct rrdp_link *link = &sync->offered.deltas.at[i];

		if (link->serial <= replica->held.version.serial)
			continue;
		if (clock_monotonic() > deadline) {
			error_set(err, REASON_FETCH_FAILED, "the deltas take too long");
			return TRANSFER_TIMED_OUT;
		}
		result = fetch_and_apply(sync, RRDP_DELTA, link, err);
		if (result != TRANSFER_DONE)
			break;
		replica->held.version.serial = link->serial;
		*PUSH(&replica->held.deltas) = (struct rrdp_link){ link->serial, NULL, link->hash };
		if (!replica_save(replica, err))
			result = TRANSFER_FAILED;
	}
	return result;
}

static enum transfer
catch_up(const struct rrdp_sync *sync, struct error *err)
{
	const struct notices notices = sync->replica->cache->notices;
	const enum rrdp_step step = notification_plan(&sync->replica->held, &sync->offered);
	enum transfer result;

	if (sync->is_second_poll && step == RRDP_TAKE_DELTAS)
		return apply_deltas(sync, err);
	if (sync->is_second_poll && step != RRDP_UP_TO_DATE) {
		error_set(err, REASON_FETCH_FAILED, "no deltas lead to its serial");
		return TRANSFER_FAILED;
	}
	switch (step) {
	case RRDP_UP_TO_DATE:
		return TRANSFER_DONE;
	case RRDP_WENT_BACK:
		error_set(err, REASON_FETCH_FAILED, "its serial has gone back (RFC 8182 3.4.3)");
		return TRANSFER_FAILED;
	case RRDP_TAKE_DELTAS:
		result = apply_deltas(sync, err);

		/* A redirect to another origin ends the session (RFC 9674 section 3.2). */
		if (result != TRANSFER_FAILED || err->reason == REASON_FETCH_REFUSED)
			return result;
		if (cancel_is_set(sync->network->is_cancelled))
			return result;
		notice(notices, "%s; taking the snapshot instead", err->text);
		break;
	case RRDP_RESYNC:
		notice(notices, "%s: a delta has changed, so we take the snapshot (RFC 9697 4)",
		    sync->notify);
		break;
	case RRDP_TAKE_SNAPSHOT:
		break;
	}
	return fetch_and_apply(sync, RRDP_SNAPSHOT, &sync->offered.snapshot, err);
}

/* Only this request takes a slot of the host, which other RRDP servers may share. */
static enum transfer
get_notification(struct rrdp_sync *sync, struct host_request *slot, struct validators *validators,
    struct error *err)
{
	struct buf xml = { 0 };
	const struct http_request request = {
		.url = sync->notify,
		.limit = MAX_RPKI_FILE_SIZE,
		.same_origin = true,
		.validators = validators,
		.contact = &slot->contact,
		.sink = http_sink_buf,
		.arg = &xml,
	};
	enum transfer result = hosts_enter(sync->hosts, sync->network, slot, err);

	if (result != TRANSFER_DONE)
		return result;
	result = hosts_leave(sync->hosts, slot, http_get(sync->network, &request, err), err);
	if (result == TRANSFER_ABSENT)
		result = TRANSFER_FAILED;
	if (result == TRANSFER_DONE &&
	    !notification_parse(&sync->offered, buf_span(&xml), sync->notify, err))
		result = TRANSFER_FAILED;
	buf_free(&xml);
	return result;
}

/* RFC 8182 section 3.4.1 */
static enum transfer
poll_server(struct rrdp_sync *sync, struct error *err)
{
	struct host_request slot = { .url = sync->notify, .is_rrdp = true };
	struct replica *replica = sync->replica;
	struct validators validators = replica->validators;
	enum transfer result = get_notification(sync, &slot, &validators, err);

	if (result == TRANSFER_DONE) {
		result = catch_up(sync, err);
		if (result == TRANSFER_TIMED_OUT)
			hosts_note_timeout(sync->hosts, &slot);
	}
	if (result == TRANSFER_DONE) {
		notification_free(&replica->held);
		replica->held = sync->offered;
		replica->validators = validators;
		sync->offered = (struct notification){ 0 };
	}
	notification_free(&sync->offered);
	return result;
}

/* Polls, and dates the copy.  If catching up took long, the copy is only as new as the poll. */
static enum transfer
poll_and_save(struct rrdp_sync *sync, bool *took_long, struct error *err)
{
	struct replica *replica = sync->replica;
	const time_t polled = clock_now(replica->cache->clock);
	const enum transfer result = poll_server(sync, err);
	const time_t now = clock_now(replica->cache->clock);

	*took_long = now - polled > MAX_CATCH_UP_TIME;
	if (result >= TRANSFER_FAILED)
		return result;
	replica->fetched = *took_long ? polled : now;
	if (!replica_save(replica, err))
		return TRANSFER_FAILED;
	return result;
}

/* A failure keeps the result of the first poll, unless it has damaged the copy. */
static bool
poll_again(struct rrdp_sync *sync, struct error *err)
{
	bool ignored;

	sync->is_second_poll = true;
	if (poll_and_save(sync, &ignored, err) < TRANSFER_FAILED)
		return true;
	return sync->replica->held.version.serial > 0;
}

enum transfer
rrdp_sync(struct hosts *hosts, const struct network *network, const char *notify,
    struct replica *replica, struct error *err)
{
	struct rrdp_sync sync = {
		.hosts = hosts, .network = network, .notify = notify, .replica = replica
	};
	bool took_long;
	enum transfer result = poll_and_save(&sync, &took_long, err);

	if (result == TRANSFER_DONE && took_long && !poll_again(&sync, err))
		result = TRANSFER_FAILED;
	if (result >= TRANSFER_FAILED && err->reason != REASON_FETCH_REFUSED)
		err->reason = REASON_FETCH_FAILED;
	return result;
}
