#include "irrsig/db/class_counts.h"

#include <stdlib.h>

#include "base/buf.h"
#include "canon/schema.h"

/* In a small class, a few deletions can be more than half, and are still an ordinary change. */
#define ORDINARY_DELETIONS 9

/* Anyone can add objects and delete them again, so new objects count only in such numbers. */
#define MANY_DELETIONS 1000

static struct class_count *
count_at(const struct class_counts *counts, size_t position)
{
	return (struct class_count *)counts->table.items[position];
}

struct class_count *
class_counts_find(const struct class_counts *counts, struct span class_name)
{
	return table_find(&counts->table, class_name);
}

uint32_t
class_counts_add_stored(struct class_counts *counts, struct span class_name)
{
	struct class_count *count = class_counts_find(counts, class_name);

	if (count == NULL) {
		count = xcalloc(1, sizeof(*count));
		count->name = span_dup(class_name);
		table_add(&counts->table, &count->item, span_of(count->name));
	}
	count->stored++;
	return (uint32_t)count->item.position;
}

void
class_counts_add_deleted(struct class_counts *counts, uint32_t position, bool is_old)
{
	count_at(counts, position)->deleted++;
	count_at(counts, position)->deleted_old += is_old;
}

/* The only object of a class may always go, unless it is a route or holds other resources. */
static bool
loses_too_much(const struct class_count *count, bool lacks_file, bool has_empty_file)
{
	const struct span name = span_of(count->name);

	if (!schema_is_usual_class(name))
		return false;
	if (lacks_file && count->deleted == count->stored && !count->is_in_dump)
		return count->stored > 1 || schema_resource_class(name) != NULL;
	/* A stranger may own most of a rare class. */
	if (!lacks_file && !has_empty_file && schema_signable(name) == NULL)
		return false;
	return count->deleted > count->stored / 2 &&
	    (count->deleted_old > ORDINARY_DELETIONS || count->deleted >= MANY_DELETIONS);
}

bool
class_counts_check(const struct class_counts *counts, bool lacks_file, bool has_empty_file,
    const char *source, struct error *err)
{
	struct buf losses = { 0 };
	bool ok;

	for (size_t i = 0; i < counts->table.len; i++) {
		const struct class_count *count = count_at(counts, i);

		if (loses_too_much(count, lacks_file, has_empty_file))
			buf_printf(&losses, "%s%zu of the %zu %s objects",
			    losses.len > 0 ? " and " : "", count->deleted, count->stored,
			    count->name);
	}
	ok = losses.len == 0;
	if (!ok)
		error_set(err, REASON_REFUSED,
		    "this dump would delete %s of %s; a file may be missing or cut short; "
		    "if the dump is right, give --force",
		    buf_str(&losses), source);
	buf_free(&losses);
	return ok;
}

void
class_counts_free(struct class_counts *counts)
{
	for (size_t i = 0; i < counts->table.len; i++) {
		free(count_at(counts, i)->name);
		free(count_at(counts, i));
	}
	table_free(&counts->table);
}
