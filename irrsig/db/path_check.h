/* The first half of a reverify run: finding the stored paths whose result has changed. */
#ifndef IRRSIG_DB_PATH_CHECK_H
#define IRRSIG_DB_PATH_CHECK_H

#include "irrsig/db/run.h"
#include "sql/paths.h"

struct path_check;

/* It adds to the run's counts. */
struct path_check *path_check_new(struct reverify *run);
void path_check_free(struct path_check *check);

/*
 * Checks the selected paths, stores the results, and queues the objects of the paths that have
 * changed.  With PATHS_PROVEN it stores only the changes.  A path that needs a server is put aside.
 *
 * `between_pages` may be NULL.  It may itself check paths, and its failure ends the call.
 */
bool path_check_selected(struct path_check *check, enum path_selection selection,
    bool (*between_pages)(struct reverify *run, struct error *err), struct error *err);

/* Does the same for the paths that were put aside, and that may get further now. */
bool path_check_resume(struct path_check *check, struct error *err);

size_t path_check_count_waiting(const struct path_check *check);

#endif
