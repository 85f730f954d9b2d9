/* Keeps a copy of the routes and sets in step with the database.  It only reads, so a standby will
 * do. */
#ifndef SQL_FEED_H
#define SQL_FEED_H

#include "sql/roas.h"
#include "sql/select.h"

/* A route, route6, aut-num, as-set or route-set.  The spans last until the handler returns. */
struct feed_object {
	struct uuid id;
	bool is_deleted; /* if so, only `id` is set, and the copy may never have had it */
	bool is_plain;   /* if so, it is a route that the reader must judge, and has no `key` */
	bool is_proven;  /* it is a set that the filter serves as its holder has signed it */
	struct judgement judgement;
	struct span source, class_name, key;
	struct route_key route; /* an aut-num's origin is its own number */

	/* Empty, except for a set and for an object where it or its proof has a line that starts
	 * with "member-of". */
	struct span text;
};

struct feed_source {
	struct span name;
	bool is_loaded;        /* its first load is complete */
	int64_t serial;        /* -1 if it has none */
	bool is_addition;      /* other sources were loaded before its first sync */
	time_t synced_at, age; /* the last sync or import, and the seconds since; or 0 */
	struct span classes;   /* the only ones that it keeps, each followed by a space */
};

/* A handler that fails ends the poll. */
struct feed_handlers {
	/* A full load follows, which replaces the copy.  It has no deletions. */
	bool (*start_over)(void *arg, struct error *err);

	/* A full load gives the VRPs that are in force before any stored object.  This may be NULL.
	 */
	vrp_row_handler *vrp;

	/* Replaces or deletes the object with this id.  It may be the same as in the copy.  A poll
	 * gives each id once. */
	bool (*object)(const struct feed_object *object, void *arg, struct error *err);

	/* Each poll gives all sources, sorted by name, after the objects. */
	bool (*source)(const struct feed_source *source, void *arg, struct error *err);

	/* Each poll ends with what select_are_proofs_neglected() says.  This may be NULL. */
	void (*neglect)(bool are_proofs_neglected, void *arg);
	void *arg;
};

/* Remembers how far its reader has come.  It may outlive a connection. */
struct feed;

/* The filter must outlive the feed. */
struct feed *feed_new(const struct filter_sql *filter);
void feed_free(struct feed *feed);

/*
 * Gives what has changed since the last poll, all from one snapshot.  So the reader must not show
 * any of it before this call has succeeded.  The first poll is a full load, and so is one whose
 * place in the log has been pruned.  A poll fails while a backup is being restored.
 *
 * After a failure, the caller must close the connection.  If `start_over` or `object` had been
 * called by then, the next poll is a full load.
 */
bool feed_poll(struct feed *feed, struct db *db, const struct feed_handlers *handlers,
    struct error *err);

/* Gives one full load, within the caller's transaction. */
bool feed_load(struct db *db, const struct filter_sql *filter, const struct feed_handlers *handlers,
    struct error *err);

/* Begins a transaction that sees what a poll would see. */
bool feed_begin(struct db *db, struct error *err);

enum feed_part {
	FEED_SETS,          /* those with these keys */
	FEED_MISSPELT_SETS, /* those whose keys spell an AS number in an unusual way */
	FEED_CLAIMS, /* the routes and aut-nums that have, or whose proofs have, one of these words
		      */
	FEED_ROUTES, /* those with these origins, which are plain numbers */
};

/* Gives some objects, each with its judgement, to `object`.  The list has commas between its items.
 */
bool feed_load_part(struct db *db, const struct filter_sql *filter, enum feed_part part,
    const char *list, const struct feed_handlers *handlers, struct error *err);

/* Gives the sources, and what else ends a poll. */
bool feed_load_end(struct db *db, const struct feed_handlers *handlers, struct error *err);

/* Gives only the sources. */
bool feed_load_sources(struct db *db, const struct feed_handlers *handlers, struct error *err);

#endif
