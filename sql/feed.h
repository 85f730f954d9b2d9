/* Keeps a copy of the routes and sets in step with the database.  It only reads, so a standby will
 * do. */
#ifndef SQL_FEED_H
#define SQL_FEED_H

#include "sql/select.h"

/* A route, route6, aut-num, as-set or route-set.  The spans last until the handler returns. */
struct feed_object {
	struct uuid id;
	bool is_deleted; /* if so, only `id` is set, and the copy may never have had it */
	struct judgement judgement;
	struct span source, class_name, key;

	/* A malformed object may lack these.  An aut-num's origin is its own number. */
	bool has_prefix, has_origin;
	enum family family;
	struct number address; /* the first one of the prefix */
	unsigned int length;
	uint32_t origin;

	/* Empty, except for a set and for an object where it or its proof has a line that starts
	 * with "member-of". */
	struct span text;
};

struct feed_source {
	struct span name;
	bool is_loaded; /* its first load is complete */
	int64_t serial; /* -1 if it has none */
};

/* A handler that fails ends the poll. */
struct feed_handlers {
	/* A full load follows, which replaces the copy.  It has no deletions, and no id twice. */
	bool (*start_over)(void *arg, struct error *err);

	/* Replaces or deletes the object with this id.  It may be the same as in the copy. */
	bool (*object)(const struct feed_object *object, void *arg, struct error *err);

	/* Each poll gives all sources, sorted by name, after the objects. */
	bool (*source)(const struct feed_source *source, void *arg, struct error *err);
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

/* As select_are_proofs_neglected() said in the last poll. */
bool feed_are_proofs_neglected(const struct feed *feed);

/* Gives one full load, within the caller's transaction. */
bool feed_load(struct db *db, const struct filter_sql *filter, const struct feed_handlers *handlers,
    struct error *err);

/* A set, or an object of a class that can be signed.  An empty span stands for none. */
struct feed_match {
	struct span source, class_name, key, text;
	struct span status, reason, alert;
	struct judgement judgement;
};

typedef bool feed_match_handler(const struct feed_match *match, void *arg, struct error *err);

/*
 * Gives the objects that `wanted` selects, kept or not, sorted by source, class and key.  Make
 * `wanted` with lookup_init().  The text is as stored, also that of a route-set under "valid-only".
 */
bool feed_look_up(struct db *db, const struct filter_sql *filter, const struct criteria *wanted,
    feed_match_handler *handler, void *arg, struct error *err);

#endif
