#include "base/buf.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void
buf_grow(struct buf *buf, size_t len)
{
	const size_t needed = buf->len + len + 1;

	buf->cap = needed > buf->cap * 2 ? needed : buf->cap * 2;
	buf->ptr = xreallocarray(buf->ptr, buf->cap, 1);
}

void
buf_add_lower(struct buf *buf, struct span text)
{
	char *to = buf_room(buf, text.len);

	for (size_t i = 0; i < text.len; i++)
		to[i] = to_lower(text.ptr[i]);
	buf->len += text.len;
}

void
buf_vprintf(struct buf *buf, const char *format, va_list args)
{
	char *text;
	const int len = vasprintf(&text, format, args);

	buf_add(buf, span_bytes(must(len >= 0 ? text : NULL), (size_t)len));
	free(text);
}

void
buf_printf(struct buf *buf, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	buf_vprintf(buf, format, args);
	va_end(args);
}

void
buf_set(struct buf *buf, struct span bytes)
{
	buf->len = 0;
	buf_add(buf, bytes);
}

void
buf_upper(struct buf *buf)
{
	for (size_t i = 0; i < buf->len; i++)
		buf->ptr[i] = to_upper(buf->ptr[i]);
}

void
buf_consume(struct buf *buf, size_t len)
{
	if (len == 0)
		return;
	buf->len -= len;
	memmove(buf->ptr, buf->ptr + len, buf->len);
}

const char *
buf_str(struct buf *buf)
{
	*buf_room(buf, 0) = '\0';
	return buf->ptr;
}

char *
buf_take(struct buf *buf)
{
	char *text;

	buf_str(buf);
	text = buf->ptr;
	*buf = (struct buf){ 0 };
	return text;
}

void
buf_free(struct buf *buf)
{
	free(buf->ptr);
	*buf = (struct buf){ 0 };
}
