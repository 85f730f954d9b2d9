/* Writes what relying parties fetch: an rsync tree, and the files of RRDP (RFC 8182). */
#ifndef RPKI_REPOSITORY_WRITER_H
#define RPKI_REPOSITORY_WRITER_H

#include "rpki/repository/pubstore.h"

/*
 * Writes the rsync tree and the RRDP files of a new generation.  Relying parties do not see them
 * until writer_publish().
 */
bool writer_prepare(struct pubstore *store, json_t *previous_objects, struct error *err);

/* Adds the files that the generation's tree lacks, and replaces damaged ones. */
bool writer_fill_tree(const struct pubstore *store, struct error *err);

/* Whether RRDP is off, or all the files of its session are good and the session can stay. */
bool writer_has_session(const struct pubstore *store);

/* Points rsync/current and the notification to the generation. */
bool writer_publish(const struct pubstore *store, struct error *err);

/* Adds the paths, below the store's folder, of the trees and RRDP files that are in use. */
void writer_list_current(const struct pubstore *store, json_t *paths);

#endif
