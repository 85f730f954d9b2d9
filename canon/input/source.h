/*
 * A stream of input text.  It decompresses, converts UTF-16 and removes a byte order mark.
 * These are detected from the content, not from a file name.
 */
#ifndef CANON_INPUT_SOURCE_H
#define CANON_INPUT_SOURCE_H

#include "base/buf.h"
#include "base/error.h"

struct source;

/* The caller still owns the descriptor or the memory, which must outlive the source. */
struct source *source_from_fd(int fd);
struct source *source_from_memory(struct span bytes);
void source_free(struct source *source);

/* Appends some text to `out`, or nothing at the end of the stream.  A truncated stream fails. */
bool source_read(struct source *source, struct buf *out, struct error *err);

/* Whether source_read() would wait for whoever writes to the descriptor. */
bool source_would_block(const struct source *source);

/* The bytes taken from the descriptor or memory so far. */
uint64_t source_position(const struct source *source);

/* Whether the bytes start as compressed data does. */
bool source_is_compressed(struct span bytes);

#endif
