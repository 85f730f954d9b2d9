/*
 * What an import would do to each class of a source.  Registries split their dumps by class, so a
 * missing or cut file shows as the loss of one class.  Only well-formed objects of the usual
 * classes are counted.
 */
#ifndef IRRSIG_DB_CLASS_COUNTS_H
#define IRRSIG_DB_CLASS_COUNTS_H

#include "base/error.h"
#include "base/table.h"

struct class_count {
	struct table_item item;
	char *name;
	size_t stored, deleted;
	size_t deleted_old; /* of the objects that the source has had for long */
	bool is_in_dump;
};

/* All zeroes is an empty set. */
struct class_counts {
	struct table table;
};

/* Counts a stored object, and returns the position of its class. */
uint32_t class_counts_add_stored(struct class_counts *counts, struct span class_name);
void class_counts_add_deleted(struct class_counts *counts, uint32_t position, bool is_old);

/* Returns NULL for an unknown class.  Several threads may call this while nothing is added. */
struct class_count *class_counts_find(const struct class_counts *counts, struct span class_name);

/*
 * Fails if a class would lose too much.  The error names each such class, with its counts.
 * `lacks_file` says that the dump has fewer files than the last one.
 */
bool class_counts_check(const struct class_counts *counts, bool lacks_file, bool has_empty_file,
    const char *source, struct error *err);

void class_counts_free(struct class_counts *counts);

#endif
