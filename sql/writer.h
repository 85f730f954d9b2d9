/*
 * The connection of a process that writes verdicts.  It holds a lease, which a thread renews.  If
 * the process stops while it holds a lock, the next writer that waits for that lock ends its
 * session.
 */
#ifndef SQL_WRITER_H
#define SQL_WRITER_H

#include "sql/db.h"

struct writer_options {
	const char *conninfo;
	time_t lease;   /* in seconds */
	time_t timeout; /* as in db_set_timeout() */
	struct notices notices;
	time_t grace; /* is stored in the database, unless it is 0 */
};

struct writer;

/* The connection string must outlive the result. */
struct writer *writer_connect(const struct writer_options *options, struct error *err);
struct db *writer_db(const struct writer *writer);
void writer_close(struct writer *writer);

#endif
