#include "canon/input/stream.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/limits.h"
#include "base/text_file.h"
#include "canon/input/compression.h"

#define READ_SIZE (128 * KIB)

/* Bytes pass through three stages: read_raw(), read_decompressed(), stream_read(). */
struct stream {
	int fd;
	struct span memory;
	uint64_t position;
	bool ended;

	bool knows_compression;
	struct decompressor *decompressor; /* or NULL */
	struct buf raw;
	struct span unread; /* the part of `raw` that the decompressor has not taken */

	bool knows_encoding;
	const char *encoding; /* or NULL, if the bytes need no conversion */
	struct buf encoded;
};

struct stream *
stream_from_fd(int fd)
{
	struct stream *stream = xcalloc(1, sizeof(*stream));

	stream->fd = fd;
	return stream;
}

struct stream *
stream_from_memory(struct span bytes)
{
	struct stream *stream = stream_from_fd(-1);

	stream->memory = bytes;
	return stream;
}

void
stream_free(struct stream *stream)
{
	if (stream == NULL)
		return;
	decompressor_free(stream->decompressor);
	buf_free(&stream->raw);
	buf_free(&stream->encoded);
	free(stream);
}

static bool
read_raw(struct stream *stream, struct buf *out, struct error *err)
{
	const size_t before = out->len;

	if (stream->fd < 0) {
		buf_add(out, span_head(span_skip(stream->memory, stream->position), READ_SIZE));
	} else if (!stream->ended) {
		ssize_t got;

		while ((got = read(stream->fd, buf_room(out, READ_SIZE), READ_SIZE)) < 0)
			if (errno != EINTR)
				return fail_errno(err, "cannot read");
		out->len += (size_t)got;
	}
	stream->position += out->len - before;
	stream->ended = out->len == before;
	return true;
}

bool
stream_is_compressed(struct span bytes)
{
	return compression_detect(bytes) != NULL;
}

static bool
detect_compression(struct stream *stream, struct error *err)
{
	const struct compression *compression;

	while (stream->raw.len < COMPRESSION_MAGIC_SIZE && !stream->ended)
		if (!read_raw(stream, &stream->raw, err))
			return false;
	stream->knows_compression = true;
	compression = compression_detect(buf_span(&stream->raw));
	if (compression != NULL) {
		stream->decompressor = decompressor_new(compression);
		stream->unread = buf_span(&stream->raw);
	}
	return true;
}

static bool
read_compressed(struct stream *stream, struct buf *out, struct error *err)
{
	const size_t before = out->len;

	do {
		if (stream->unread.len == 0) {
			stream->raw.len = 0;
			if (!read_raw(stream, &stream->raw, err))
				return false;
			stream->unread = buf_span(&stream->raw);
		}
		if (!decompressor_run(stream->decompressor, &stream->unread, READ_SIZE, out, err))
			return false;
	} while (out->len == before && stream->raw.len > 0);
	return true;
}

static bool
read_decompressed(struct stream *stream, struct buf *out, struct error *err)
{
	if (!stream->knows_compression && !detect_compression(stream, err))
		return false;
	if (stream->decompressor != NULL)
		return read_compressed(stream, out, err);
	if (stream->raw.len == 0)
		return read_raw(stream, out, err);
	buf_add(out, buf_span(&stream->raw));
	buf_free(&stream->raw);
	return true;
}

static bool
detect_encoding(struct stream *stream, struct error *err)
{
	static const struct {
		const char *mark, *encoding;
	} marks[] = {
		{ "\xef\xbb\xbf", NULL },
		{ "\xff\xfe", "UTF-16LE" },
		{ "\xfe\xff", "UTF-16BE" },
		{ "", NULL },
	};
	size_t before, i = 0;

	do {
		before = stream->encoded.len;
		if (!read_decompressed(stream, &stream->encoded, err))
			return false;
	} while (stream->encoded.len < 4 && stream->encoded.len > before);
	if (!compression_check_other(buf_span(&stream->encoded), err))
		return false;
	while (!span_starts(buf_span(&stream->encoded), marks[i].mark))
		i++;
	stream->knows_encoding = true;
	stream->encoding = marks[i].encoding;
	buf_consume(&stream->encoded, span_of(marks[i].mark).len);
	return true;
}

/* An unpaired surrogate harms only the object that contains it, and the run continues. */
static bool
read_utf16(struct stream *stream, struct buf *out, struct error *err)
{
	const size_t start = out->len;
	struct span rest;

	do {
		rest = buf_span(&stream->encoded);
		if (!text_file_convert(stream->encoding, true, &rest, out, err))
			return false;
		buf_consume(&stream->encoded, stream->encoded.len - rest.len);
		if (out->len > start)
			return true;
		if (!read_decompressed(stream, &stream->encoded, err))
			return false;
	} while (stream->encoded.len > rest.len);
	if (rest.len > 0)
		return fail(err, REASON_SYSTEM, "the UTF-16 text ends inside a character");
	return true;
}

bool
stream_read(struct stream *stream, struct buf *out, struct error *err)
{
	if (!stream->knows_encoding && !detect_encoding(stream, err))
		return false;
	if (stream->encoding != NULL)
		return read_utf16(stream, out, err);
	if (stream->encoded.len == 0)
		return read_decompressed(stream, out, err);
	buf_add(out, buf_span(&stream->encoded));
	buf_free(&stream->encoded);
	return true;
}

bool
stream_would_block(const struct stream *stream)
{
	struct pollfd input = { .fd = stream->fd, .events = POLLIN };

	return stream->fd >= 0 && !stream->ended && poll(&input, 1, 0) == 0;
}

uint64_t
stream_position(const struct stream *stream)
{
	return stream->position;
}
