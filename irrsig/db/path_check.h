/* The first half of a reverify run: finding the stored paths whose result has changed. */
#ifndef IRRSIG_DB_PATH_CHECK_H
#define IRRSIG_DB_PATH_CHECK_H

#include "irrsig/db/reverify.h"
#include "sql/paths.h"

struct path_check;

/* It adds to the run's counts.  With PATHS_VALID it stores nothing. */
struct path_check *path_check_new(struct reverify *run, enum path_selection selection);
void path_check_free(struct path_check *check);

/* Checks the next page of paths, and queues the objects of those that have changed. */
bool path_check_next_page(struct path_check *check, bool *has_more, struct error *err);

#endif
