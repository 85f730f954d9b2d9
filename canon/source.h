/* A stream of bytes without its gzip, UTF-16 or byte order mark.  Content decides, not names. */
#ifndef CANON_SOURCE_H
#define CANON_SOURCE_H

#include "base/buf.h"
#include "base/error.h"

struct source;

/* The descriptor, or the memory, stays the caller's and must outlive the source. */
struct source *source_from_fd(int fd);
struct source *source_from_memory(struct span bytes);
void source_free(struct source *source);

/* Appends some text to `out`; nothing only at the end.  A stream that is cut short fails. */
bool source_read(struct source *source, struct buf *out, struct error *err);

/* Whether source_read() would wait for whoever writes to the descriptor. */
bool source_would_block(const struct source *source);

/* The bytes taken from the descriptor or memory so far. */
uint64_t source_position(const struct source *source);

/* Whether the bytes start as gzip data does. */
bool source_is_packed(struct span bytes);

#endif
