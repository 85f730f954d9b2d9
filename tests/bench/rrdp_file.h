/* Writes the files of one RRDP session (RFC 8182) as streams.  A failure aborts the program. */
#ifndef TESTS_BENCH_RRDP_FILE_H
#define TESTS_BENCH_RRDP_FILE_H

#include "base/hash.h"

/* A snapshot or a delta.  Threads may share one. */
struct rrdp_file;

/* Starts FOLDER/KIND-SERIAL.xml, where `kind` is "snapshot" or "delta". */
struct rrdp_file *rrdp_file_open(const char *folder, const char *kind, unsigned int serial);

/* In a delta, `replaced` is the hash of the file's earlier content.  Otherwise it is NULL. */
void rrdp_file_publish(struct rrdp_file *file, const char *url, struct span bytes,
    const struct hash *replaced);

/* Frees the file, and returns the hash of all that it holds. */
struct hash rrdp_file_close(struct rrdp_file *file);

/* Writes FOLDER/notification-SERIAL.xml, with links below the URL `base`.  `delta` may be NULL. */
void rrdp_write_notification(const char *folder, const char *base, unsigned int serial,
    const struct hash *snapshot, const struct hash *delta);

#endif
