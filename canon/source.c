#include "canon/source.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <unistd.h>
#define ZLIB_CONST
#include <zlib.h>

#include "base/limits.h"
#include "base/text.h"

#define READ_SIZE (128 * KIB)
#define GZIP_ONLY (16 + MAX_WBITS)

enum compression { COMPRESSION_UNKNOWN, COMPRESSION_NONE, COMPRESSION_GZIP };
enum encoding { ENCODING_UNKNOWN, ENCODING_BYTES, ENCODING_UTF16LE, ENCODING_UTF16BE };

/* Bytes pass through three stages: read_raw(), read_decompressed(), source_read(). */
struct source {
	int fd;
	struct span memory;
	uint64_t position;
	bool ended;

	enum compression compression;
	struct buf raw;
	z_stream zlib;
	bool in_member;

	enum encoding encoding;
	struct buf encoded;
};

struct source *
source_from_fd(int fd)
{
	struct source *source = xcalloc(1, sizeof(*source));

	source->fd = fd;
	return source;
}

struct source *
source_from_memory(struct span bytes)
{
	struct source *source = source_from_fd(-1);

	source->memory = bytes;
	return source;
}

void
source_free(struct source *source)
{
	if (source == NULL)
		return;
	if (source->compression == COMPRESSION_GZIP)
		inflateEnd(&source->zlib);
	buf_free(&source->raw);
	buf_free(&source->encoded);
	free(source);
}

static bool
read_raw(struct source *source, struct buf *out, struct error *err)
{
	const size_t before = out->len;

	if (source->fd < 0) {
		buf_add(out, span_head(span_skip(source->memory, source->position), READ_SIZE));
	} else if (!source->ended) {
		ssize_t got;

		while ((got = read(source->fd, buf_room(out, READ_SIZE), READ_SIZE)) < 0)
			if (errno != EINTR)
				return fail_errno(err, "cannot read");
		out->len += (size_t)got;
	}
	source->position += out->len - before;
	source->ended = out->len == before;
	return true;
}

bool
source_is_gzip(struct span bytes)
{
	return span_starts(bytes, "\x1f\x8b");
}

static bool
detect_compression(struct source *source, struct error *err)
{
	while (source->raw.len < 2 && !source->ended)
		if (!read_raw(source, &source->raw, err))
			return false;
	source->compression = COMPRESSION_NONE;
	if (source_is_gzip(buf_span(&source->raw))) {
		if (inflateInit2(&source->zlib, GZIP_ONLY) != Z_OK)
			return fail(err, REASON_SYSTEM, "cannot start zlib");
		source->compression = COMPRESSION_GZIP;
		source->zlib.next_in = (const Bytef *)source->raw.ptr;
		source->zlib.avail_in = (uInt)source->raw.len;
	}
	return true;
}

/* A gzip file may have several members, as `cat a.gz b.gz` makes. */
static bool
read_gzip(struct source *source, struct buf *out, struct error *err)
{
	z_stream *zlib = &source->zlib;

	zlib->next_out = (Bytef *)buf_room(out, READ_SIZE);
	zlib->avail_out = READ_SIZE;
	while (zlib->avail_out == READ_SIZE) {
		int result;

		if (zlib->avail_in == 0) {
			source->raw.len = 0;
			if (!read_raw(source, &source->raw, err))
				return false;
			zlib->next_in = (const Bytef *)source->raw.ptr;
			zlib->avail_in = (uInt)source->raw.len;
		}
		if (zlib->avail_in == 0 && !source->in_member)
			break;
		result = inflate(zlib, Z_NO_FLUSH);
		source->in_member = result != Z_STREAM_END;
		if (result == Z_STREAM_END)
			inflateReset(zlib);
		else if (result == Z_BUF_ERROR)
			return fail(err, REASON_SYSTEM, "the gzip data is cut short");
		else if (result != Z_OK)
			return fail(err, REASON_SYSTEM, "the gzip data is damaged: %s",
			    zlib->msg != NULL ? zlib->msg : zError(result));
	}
	out->len += READ_SIZE - zlib->avail_out;
	return true;
}

static bool
read_decompressed(struct source *source, struct buf *out, struct error *err)
{
	if (source->compression == COMPRESSION_UNKNOWN && !detect_compression(source, err))
		return false;
	if (source->compression == COMPRESSION_GZIP)
		return read_gzip(source, out, err);
	if (source->raw.len == 0)
		return read_raw(source, out, err);
	buf_add(out, buf_span(&source->raw));
	buf_free(&source->raw);
	return true;
}

static bool
detect_encoding(struct source *source, struct error *err)
{
	static const struct {
		const char *mark;
		enum encoding encoding;
	} marks[] = {
		{ "\xef\xbb\xbf", ENCODING_BYTES },
		{ "\xff\xfe", ENCODING_UTF16LE },
		{ "\xfe\xff", ENCODING_UTF16BE },
		{ "", ENCODING_BYTES },
	};
	size_t before, i = 0;

	do {
		before = source->encoded.len;
		if (!read_decompressed(source, &source->encoded, err))
			return false;
	} while (source->encoded.len < 4 && source->encoded.len > before);
	while (!span_starts(buf_span(&source->encoded), marks[i].mark))
		i++;
	source->encoding = marks[i].encoding;
	buf_consume(&source->encoded, span_of(marks[i].mark).len);
	return true;
}

static uint32_t
unit_at(const struct source *source, size_t at)
{
	const uint32_t first = (uint8_t)source->encoded.ptr[at];
	const uint32_t second = (uint8_t)source->encoded.ptr[at + 1];

	return source->encoding == ENCODING_UTF16BE ? first << 8 | second : second << 8 | first;
}

/*
 * Converts the complete characters that have been read.  An unpaired surrogate becomes NUL, so that
 * only the object that contains it is malformed and the run can continue.
 */
static void
convert_utf16(struct source *source, struct buf *out)
{
	size_t at = 0;

	for (; at + 2 <= source->encoded.len; at += 2) {
		uint32_t code_point = unit_at(source, at);

		if (code_point >> 10 == 0xd800 >> 10) {
			if (at + 4 > source->encoded.len)
				break;
			if (unit_at(source, at + 2) >> 10 == 0xdc00 >> 10) {
				at += 2;
				code_point = 0x10000 +
				    ((code_point & 0x3ff) << 10 | (unit_at(source, at) & 0x3ff));
			}
		}
		text_add_code_point(out, code_point >> 11 == 0xd800 >> 11 ? 0 : code_point);
	}
	buf_consume(&source->encoded, at);
}

static bool
read_utf16(struct source *source, struct buf *out, struct error *err)
{
	const size_t start = out->len;

	for (convert_utf16(source, out); out->len == start; convert_utf16(source, out)) {
		const size_t left = source->encoded.len;

		if (!read_decompressed(source, &source->encoded, err))
			return false;
		if (source->encoded.len > left)
			continue;
		if (left > 0)
			return fail(err, REASON_SYSTEM, "the UTF-16 text ends inside a character");
		return true;
	}
	return true;
}

bool
source_read(struct source *source, struct buf *out, struct error *err)
{
	if (source->encoding == ENCODING_UNKNOWN && !detect_encoding(source, err))
		return false;
	if (source->encoding != ENCODING_BYTES)
		return read_utf16(source, out, err);
	if (source->encoded.len == 0)
		return read_decompressed(source, out, err);
	buf_add(out, buf_span(&source->encoded));
	buf_free(&source->encoded);
	return true;
}

bool
source_would_block(const struct source *source)
{
	struct pollfd input = { .fd = source->fd, .events = POLLIN };

	return source->fd >= 0 && !source->ended && poll(&input, 1, 0) == 0;
}

uint64_t
source_position(const struct source *source)
{
	return source->position;
}
