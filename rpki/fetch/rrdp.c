#include "rpki/fetch/rrdp.h"

#include <string.h>

#include "base/limits.h"

struct sync {
	const struct network *network;
	const char *notify;
	struct replica *replica;
	struct notification offered;
};

/* RFC 8182 sections 3.4.2 and 3.4.3 */
static bool
check_file(const struct sync *sync, const struct rrdp_link *link, struct rrdp_parser *parser,
    struct error *err)
{
	struct rrdp_version version;
	struct hash hash;

	if (!rrdp_parser_finish(parser, &version, &hash, err))
		return false;
	if (!hash_equal(&hash, &link->hash))
		return fail(err, REASON_FETCH_FAILED,
		    "does not match its hash in the notification (RFC 8182 3.4)");
	return (strcmp(version.session, sync->offered.version.session) == 0 &&
		   version.serial == link->serial) ||
	    fail(err, REASON_FETCH_FAILED,
		"has another session or serial than the notification says (RFC 8182 3.4)");
}

static enum transfer
take(const struct sync *sync, enum rrdp_kind kind, const struct rrdp_link *link, struct error *err)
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
take_deltas(const struct sync *sync, struct error *err)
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
		result = take(sync, RRDP_DELTA, link, err);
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
catch_up(const struct sync *sync, struct error *err)
{
	const struct notices notices = sync->replica->cache->notices;
	enum transfer result;

	switch (notification_plan(&sync->replica->held, &sync->offered)) {
	case RRDP_UP_TO_DATE:
		return TRANSFER_DONE;
	case RRDP_WENT_BACK:
		error_set(err, REASON_FETCH_FAILED, "its serial has gone back (RFC 8182 3.4.3)");
		return TRANSFER_FAILED;
	case RRDP_TAKE_DELTAS:
		result = take_deltas(sync, err);

		/* A redirect to another origin ends the session (RFC 9674 section 3.2). */
		if (result != TRANSFER_FAILED || err->reason == REASON_FETCH_REFUSED)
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
	return take(sync, RRDP_SNAPSHOT, &sync->offered.snapshot, err);
}

enum transfer
rrdp_sync(const struct network *network, const char *notify, struct replica *replica,
    struct error *err)
{
	struct sync sync = { .network = network, .notify = notify, .replica = replica };
	struct validators validators = replica->validators;
	struct buf xml = { 0 };
	const struct http_request request = {
		.url = notify,
		.limit = MAX_RPKI_FILE_SIZE,
		.same_origin = true,
		.validators = &validators,
		.sink = http_sink_buf,
		.arg = &xml,
	};
	enum transfer result = http_get(network, &request, err);

	if (result == TRANSFER_DONE)
		result = notification_parse(&sync.offered, buf_span(&xml), notify, err)
		    ? catch_up(&sync, err)
		    : TRANSFER_FAILED;
	if (result == TRANSFER_DONE) {
		notification_free(&replica->held);
		replica->held = sync.offered;
		replica->validators = validators;
	} else {
		notification_free(&sync.offered);
	}
	replica->fetched = clock_now(replica->cache->clock);
	if (result < TRANSFER_FAILED && !replica_save(replica, err))
		result = TRANSFER_FAILED;
	if (result >= TRANSFER_FAILED && err->reason != REASON_FETCH_REFUSED)
		err->reason = REASON_FETCH_FAILED;
	buf_free(&xml);
	return result;
}
