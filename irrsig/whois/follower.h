/* Follows the database: each poll gives the next snapshot. */
#ifndef IRRSIG_WHOIS_FOLLOWER_H
#define IRRSIG_WHOIS_FOLLOWER_H

#include "irrsig/filter/drop_log.h"
#include "irrsig/filter/snapshot.h"

/* Set the first five members, and zero the others.  To change them, close the follower first. */
struct follower {
	const char *conninfo;
	time_t db_timeout;
	enum route_filter filter;
	struct notices notices;
	const atomic_bool *is_cancelled;

	struct db *db;
	struct feed *feed;
	const struct snapshot *last;
	struct drop_log drops;
};

/* Returns a snapshot that the caller releases, or NULL. */
const struct snapshot *follower_poll(struct follower *follower, struct error *err);

/* The next poll is then a full load. */
void follower_close(struct follower *follower);

#endif
