/* The files in our copy of an RRDP server, for replica.c and staging.c alone. */
#ifndef RPKI_FETCH_REPLICA_FILE_H
#define RPKI_FETCH_REPLICA_FILE_H

#include "rpki/fetch/cache_layout.h"

enum replica_file {
	REPLICA_FILE_NONE,
	REPLICA_FILE_GOOD,
	REPLICA_FILE_UNUSABLE, /* the server has a file at this URI, which we could not take */
	REPLICA_FILE_DAMAGED,
};

/* Gives each spelling of a URI its own name.  Fails for all but a valid rsync URI. */
bool replica_file_name(const char *uri, struct hash *name);

/* Replaces `out` with the entry of a file.  `content` is NULL for an unusable file. */
void replica_file_encode(const struct span *content, struct buf *out);

/* Turns an entry that has been read into its file's content, if the result is REPLICA_FILE_GOOD. */
enum replica_file replica_file_decode(enum store_found found, struct buf *bytes);

/* Reads the file of the URI as it is spelled, or else as it is decoded. */
enum replica_file replica_file_find(const struct cache *cache, const struct hash *server,
    const char *uri, struct buf *out);

#endif
