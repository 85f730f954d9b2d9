/* The files in our copy of an RRDP server, for replica.c and staging.c alone. */
#ifndef RPKI_FETCH_REPLICA_FILE_H
#define RPKI_FETCH_REPLICA_FILE_H

#include "base/buf.h"
#include "base/hash.h"

enum replica_file {
	REPLICA_FILE_NONE,
	REPLICA_FILE_GOOD,
	REPLICA_FILE_UNUSABLE, /* the server has a file at this URI, which we could not take */
	REPLICA_FILE_DAMAGED,
};

/* Gives each spelling of a URI its own name.  Fails for all but a valid rsync URI. */
bool replica_file_name(const char *uri, struct hash *name);

/* `folder` is a server's or a staging folder.  The caller frees the path. */
char *replica_file_path(const char *folder, const struct hash *name);

/*
 * Replaces `out` with the bytes that stand on disk for a file.  `server` is the folder of the
 * server, and `content` is NULL for an unusable file.
 */
void replica_file_encode(const char *server, const struct hash *name, const struct span *content,
    struct buf *out);

/* `out` holds the content only after REPLICA_FILE_GOOD. */
enum replica_file replica_file_read(const char *server, const char *folder, const struct hash *name,
    struct buf *out);

/* Reads the file of the URI as it is spelled, or else as it is decoded. */
enum replica_file replica_file_find(const char *server, const char *uri, struct buf *out);

#endif
