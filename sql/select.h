/* Reading verdicts. */
#ifndef SQL_SELECT_H
#define SQL_SELECT_H

#include "base/strings.h"
#include "sql/db.h"
#include "sql/row.h"

/* A filter, as irrsig/filter/rules.c defines it. */
struct filter_sql {
	/* These are expressions on a row "v" of irrsig.rule_facts; see struct judgement. */
	const char *drop, *doubt;
	bool serves_proofs;     /* of all classes */
	bool serves_set_proofs; /* at least of sets */
	const char *classes;    /* an array of those that prefix lists are built from */
};

/* The newest validly signed text of a class and key. */
struct proof {
	struct span text;
	struct span seals; /* one struct uuid for each of its valid signatures */
};

/* Why a dropped object might be valid, and so leaves an answer in doubt. */
enum doubt { DOUBT_NONE, DOUBT_LAPSED, DOUBT_OUTAGE };
#define DOUBT_COUNT (DOUBT_OUTAGE + 1)

/* What a filter makes of an object.  All zeroes means that it is kept as it is. */
struct judgement {
	struct span
	    drop; /* the rule that drops it, and after a space any object that is the cause */
	enum doubt doubt;
	struct proof
	    proof; /* if this has a text, the object is served with its signed attributes */
};

/* Reads the last columns of a row. */
struct judgement judgement_read(const struct span *columns);

/* A member that is NULL matches every object. */
struct criteria {
	const char *source, *class_name;
	const char *statuses; /* with commas between them */
	const char *keys[3];  /* spellings of one key */
	const char *prefix;   /* an object matches if it has this prefix or one of the keys */
	const struct filter_sql *kept_by; /* for select_export() */

	/*
	 * Objects that are stored as valid and have not expired, but whose evidence has run out,
	 * match whatever `statuses` says.  They come first, with FOUND_LAPSED set.
	 */
	bool finds_lapsed;
};

enum { FOUND_JSON, FOUND_TEXT, FOUND_HISTORY };

/* Gives the FOUND_ columns of each object, sorted by source and then by position in the dump. */
bool select_objects(struct db *db, const struct criteria *criteria, bool with_history,
    db_row_handler *handler, void *arg, struct error *err);

/* An object for an export.  The spans last until the handler returns. */
struct exported {
	struct span source, key, text;

	/* The caller must judge a plain object, which is unsigned.  Of the rest, it has only
	 * `route`. */
	bool is_plain;
	struct route_key route; /* has no prefix unless the object is a plain route */

	struct span class_name, status, unsigned_policy, json;
	bool has_lapsed;
	struct proof proof;
};

typedef bool exported_handler(const struct exported *object, void *arg, struct error *err);

/* Gives the objects that are plain or that the filter keeps, in the same order.  Keys do not count.
 */
bool select_export(struct db *db, const struct criteria *criteria, bool with_json,
    exported_handler *handler, void *arg, struct error *err);

/* Starts a read-only transaction, in which all queries see the same data. */
bool select_begin(struct db *db, struct error *err);

/*
 * Fails while a backup is being restored or the first sync runs, since the tables may then lack
 * rows.  `epoch` may be NULL; see irrsig.epoch().
 */
bool select_check_whole(struct db *db, struct buf *epoch, struct error *err);

/* Whether the source was ever imported, or is in the attached table.  NULL means any source. */
bool select_has_source(struct db *db, const char *source, bool *exists, struct error *err);
bool select_has_class(struct db *db, const char *class_name, bool *exists, struct error *err);

/* Gives the names of all sources, with "|" between them. */
bool select_source_names(struct db *db, struct buf *names, struct error *err);

enum waiting_rows { WAITING_ALL, WAITING_SIGNED, WAITING_SIGNED_AND_SETS };

/*
 * Counts the attached rows that may have the source and class of the criteria, and that the view
 * lacks because they are new or have changed.
 */
bool select_count_waiting(struct db *db, const struct criteria *criteria, enum waiting_rows which,
    int64_t *count, struct error *err);

/* Whether an object has the source and class of the criteria, and is also of the class `wanted`. */
bool select_includes_class(struct db *db, const struct criteria *criteria, const char *wanted,
    bool *exists, struct error *err);

/*
 * Counts the objects that the filter drops with each kind of doubt.  It looks at those with the
 * source and class of the criteria, and at all routes if `with_routes` is set.
 */
bool select_count_doubts(struct db *db, const struct criteria *criteria, bool with_routes,
    uint64_t counts[DOUBT_COUNT], struct error *err);

/* Whether proofs have ended only because no reverify run has ended within `grace`. */
bool select_are_proofs_neglected(struct db *db, bool *are_neglected, struct error *err);

/* Adds the name of each set that has a proof. */
bool select_proven_sets(struct db *db, struct strings *keys, struct error *err);

#endif
