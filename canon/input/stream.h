/*
 * A stream of input text.  It decompresses, converts UTF-16 and removes a byte order mark.
 * These are detected from the content, not from a file name.
 */
#ifndef CANON_INPUT_STREAM_H
#define CANON_INPUT_STREAM_H

#include "base/buf.h"
#include "base/error.h"

struct stream;

/* The caller still owns the descriptor or the memory, which must outlive the stream. */
struct stream *stream_from_fd(int fd);
struct stream *stream_from_memory(struct span bytes);
void stream_free(struct stream *stream);

/* Appends some text to `out`, or nothing at the end of the stream.  A truncated stream fails. */
bool stream_read(struct stream *stream, struct buf *out, struct error *err);

/* Whether stream_read() would wait for whoever writes to the descriptor. */
bool stream_would_block(const struct stream *stream);

/* The bytes taken from the descriptor or memory so far. */
uint64_t stream_position(const struct stream *stream);

/* Whether the bytes start as compressed data does. */
bool stream_is_compressed(struct span bytes);

#endif
