/* A growing array of bytes.  All zeroes is an empty buffer, and buf_free() leaves it empty. */
#ifndef BASE_BUF_H
#define BASE_BUF_H

#include <stdarg.h>

#include "base/mem.h"
#include "base/span.h"

struct buf {
	char *ptr;
	size_t len, cap;
};

/* Only buf_room() calls this, when the buffer is full. */
void buf_grow(struct buf *buf, size_t len);

void buf_add_lower(struct buf *buf, struct span text);
void buf_printf(struct buf *buf, const char *format, ...) PRINTF_LIKE(2, 3);
void buf_vprintf(struct buf *buf, const char *format, va_list args) PRINTF_LIKE(2, 0);

void buf_set(struct buf *buf, struct span bytes);
void buf_upper(struct buf *buf);

/* Removes the first `len` bytes. */
void buf_consume(struct buf *buf, size_t len);

/* The string, like the result of buf_span(), is valid until the buffer changes. */
const char *buf_str(struct buf *buf) NEVER_NULL;

/* Returns the bytes as a string that the caller frees, and leaves the buffer empty. */
char *buf_take(struct buf *buf) NEVER_NULL;

void buf_free(struct buf *buf);

/* Makes room for `len` more bytes, and returns their address.  The caller updates `buf->len`. */
static inline char *
buf_room(struct buf *buf, size_t len)
{
	/* One byte is always spare, for buf_str(). */
	if (buf->ptr == NULL || len >= buf->cap - buf->len)
		buf_grow(buf, len);
	return buf->ptr + buf->len;
}

static inline void
buf_add(struct buf *buf, struct span bytes)
{
	if (bytes.len > 0)
		memcpy(buf_room(buf, bytes.len), bytes.ptr, bytes.len);
	buf->len += bytes.len;
}

static inline void
buf_add_char(struct buf *buf, char c)
{
	*buf_room(buf, 1) = c;
	buf->len++;
}

static inline void
buf_add_str(struct buf *buf, const char *text)
{
	buf_add(buf, span_of(text));
}

static inline struct span
buf_span(const struct buf *buf)
{
	return span_bytes(buf->ptr, buf->len);
}

#endif
