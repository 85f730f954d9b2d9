/* Turns the texts that come from a registry into rows, for an import or a stream of changes. */
#ifndef IRRSIG_DB_INTAKE_H
#define IRRSIG_DB_INTAKE_H

#include "irrsig/db/record.h"
#include "sql/db.h"

/* All that it points to must outlive the import or the changes. */
struct intake_options {
	struct db *db;
	const char *source;
	const struct strings *classes; /* the only ones to keep; NULL or empty for all */
	struct trust *trust;
	enum coverage coverage;
};

/* Threads may share one, once it has started. */
struct intake {
	struct intake_options options;
	struct recorder *recorder;
	struct buf known_manifests;
	atomic_bool has_been_behind;
};

/* One thread's memory for the object that it works on.  It starts as all zeroes. */
struct intake_object {
	struct verdict verdict;
	struct object_row row;
	struct buf redacted, scratch;
};

/* Starts a run in the database.  Free the intake even if this fails. */
bool intake_start(struct intake *intake, const struct intake_options *options, struct error *err);
void intake_free(struct intake *intake);

bool intake_keeps_class(const struct intake *intake, struct span class_name);

/* Parses the text, without its credentials, and gives the row its text, digest and id. */
void intake_read(const struct intake *intake, struct paragraph paragraph,
    struct intake_object *object);

/* Verifies the object that was read, and appends its COPY row. */
void intake_add_row(struct intake *intake, struct intake_object *object, int32_t generation,
    uint64_t position, struct buf *out);

void intake_object_free(struct intake_object *object);

#endif
