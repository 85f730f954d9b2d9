#include "irrsig/whois/follower.h"

#include "base/limits.h"
#include "irrsig/filter/update.h"
#include "sql/schema.h"

static bool
connect_once(struct follower *follower, struct error *err)
{
	if (follower->db != NULL)
		return true;
	follower->db =
	    schema_connect_within(follower->conninfo, follower->db_timeout, follower->notices, err);
	if (follower->db == NULL)
		return false;
	db_set_timeout(follower->db, MAX_WHOIS_LAG);
	db_set_cancel_flag(follower->db, follower->is_cancelled);
	return true;
}

static bool
try_poll(struct follower *follower, bool *needs_full_load, struct error *err)
{
	struct feed_handlers handlers;
	struct update update;
	const struct snapshot *next;

	if (!connect_once(follower, err))
		return false;
	if (follower->feed == NULL)
		follower->feed = feed_new(filter_as_sql(follower->filter));
	handlers = update_start(&update, follower->last, follower->filter);
	follower->drops.notices = follower->notices;
	drop_log_flush(&follower->drops, clock_monotonic());
	update.log = &follower->drops;
	if (!feed_poll(follower->feed, follower->db, &handlers, err)) {
		*needs_full_load = update.needs_full_load;
		update_abandon(&update);
		db_close(follower->db);
		follower->db = NULL;
		return false;
	}
	next = update_finish(&update);
	counted_release(follower->last);
	follower->last = next;
	return true;
}

const struct snapshot *
follower_poll(struct follower *follower, struct error *err)
{
	bool needs_full_load = false;
	bool ok = try_poll(follower, &needs_full_load, err);

	if (needs_full_load)
		ok = try_poll(follower, &needs_full_load, err);
	return ok ? counted_hold(follower->last) : NULL;
}

void
follower_close(struct follower *follower)
{
	db_close(follower->db);
	feed_free(follower->feed);
	counted_release(follower->last);
	follower->db = NULL;
	follower->feed = NULL;
	follower->last = NULL;
}
