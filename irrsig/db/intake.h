/* Turns the texts that come from a registry into rows, for an import or a stream of changes. */
#ifndef IRRSIG_DB_INTAKE_H
#define IRRSIG_DB_INTAKE_H

#include <pthread.h>

#include "irrsig/core/bulk.h"
#include "irrsig/db/record.h"
#include "sql/db.h"

/* All that it points to must outlive the import or the changes. */
struct intake_options {
	struct db *db;
	const char *source;
	const struct strings *classes; /* the only ones to keep; NULL or empty for all */
	struct trust *trust;
	enum coverage coverage;

	/* How long the import or the sync has waited for servers so far.  It starts as 0. */
	atomic_uint *waited_ms;

	struct notices notices; /* for intake_report() */
	bool is_first_sync;     /* it can do without the indexes; see sql/indexes.h */

	/* If this is set, objects are left out unless their `source` is this or the source's name.
	 */
	const char *only_source;
};

/* Objects that are reported together, and not one by one. */
enum oddity { ODD_SOURCE, ODD_DUMMIFIED };
#define ODDITY_COUNT (ODD_DUMMIFIED + 1)

struct odd_objects {
	uint64_t count;
	struct buf example;
};

/* Threads may share one, once it has started. */
struct intake {
	struct intake_options options;
	struct recorder *recorder;
	struct buf known_manifests;
	atomic_bool has_been_behind;
	bool waits_for_servers; /* the owner may set this, so that all verdicts are complete */

	pthread_mutex_t lock;
	struct buf incomplete_ids; /* an array, or empty */
	struct odd_objects odd[ODDITY_COUNT];
};

/* One thread's memory for the object that it works on.  It starts as all zeroes. */
struct intake_object {
	struct verdict verdict;
	struct object_row row;
	struct buf converted, redacted, scratch;

	/* These are of the batch so far. */
	ARRAY(struct uuid) incomplete_ids;
	struct odd_objects odd[ODDITY_COUNT];
};

/* Starts a run in the database.  Free the intake even if this fails. */
bool intake_start(struct intake *intake, const struct intake_options *options, struct error *err);
void intake_free(struct intake *intake);

bool intake_keeps_class(const struct intake *intake, struct span class_name);

/* Parses the text, without its credentials, and gives the row its text, digest and id. */
void intake_read(const struct intake *intake, struct paragraph paragraph,
    struct intake_object *object);

/* Says whether the object that was read belongs here, by its class and its source. */
bool intake_accepts(const struct intake *intake, struct intake_object *object);

/* Notes what an accepted object has lost, or would lose in a filter. */
void intake_inspect(struct intake_object *object, struct strings *notes);

/* Whether the object that was read can be stored.  Of one that is too large, only a set can. */
bool intake_can_store(const struct intake_object *object);

/* Warns of the objects of other sources, and of those whose remarks a registry has replaced. */
void intake_report(const struct intake *intake);

/* Verifies the object that was read, and appends its COPY row.  The verdict may be incomplete. */
void intake_add_row(struct intake *intake, struct intake_object *object, int32_t generation,
    uint64_t position, struct buf *out);

/*
 * Calls `add_paragraph` for each paragraph of the batch.  While verdicts are incomplete, it empties
 * the batch's output and notes and does so again, until the writer has waited for SLOW_SERVER_TIME
 * in all.
 */
void intake_work(struct intake *intake, struct batch *batch,
    void (*add_paragraph)(void *arg, struct batch *batch, size_t number,
	struct intake_object *object),
    void *arg);

/* Queues the objects whose verdicts are incomplete.  Call it after their rows have been stored. */
bool intake_queue_incomplete(struct intake *intake, struct error *err);

#endif
