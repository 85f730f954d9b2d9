#include "canon/input/source.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/limits.h"
#include "base/text_file.h"
#include "canon/input/compression.h"

#define READ_SIZE (128 * KIB)

/* Bytes pass through three stages: read_raw(), read_decompressed(), source_read(). */
struct source {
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
	decompressor_free(source->decompressor);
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
source_is_compressed(struct span bytes)
{
	return compression_detect(bytes) != NULL;
}

static bool
detect_compression(struct source *source, struct error *err)
{
	const struct compression *compression;

	while (source->raw.len < COMPRESSION_MAGIC_SIZE && !source->ended)
		if (!read_raw(source, &source->raw, err))
			return false;
	source->knows_compression = true;
	compression = compression_detect(buf_span(&source->raw));
	if (compression != NULL) {
		source->decompressor = decompressor_new(compression);
		source->unread = buf_span(&source->raw);
	}
	return true;
}

static bool
read_compressed(struct source *source, struct buf *out, struct error *err)
{
	const size_t before = out->len;

	do {
		if (source->unread.len == 0) {
			source->raw.len = 0;
			if (!read_raw(source, &source->raw, err))
				return false;
			source->unread = buf_span(&source->raw);
		}
		if (!decompressor_run(source->decompressor, &source->unread, READ_SIZE, out, err))
			return false;
	} while (out->len == before && source->raw.len > 0);
	return true;
}

static bool
read_decompressed(struct source *source, struct buf *out, struct error *err)
{
	if (!source->knows_compression && !detect_compression(source, err))
		return false;
	if (source->decompressor != NULL)
		return read_compressed(source, out, err);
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
		const char *mark, *encoding;
	} marks[] = {
		{ "\xef\xbb\xbf", NULL },
		{ "\xff\xfe", "UTF-16LE" },
		{ "\xfe\xff", "UTF-16BE" },
		{ "", NULL },
	};
	size_t before, i = 0;

	do {
		before = source->encoded.len;
		if (!read_decompressed(source, &source->encoded, err))
			return false;
	} while (source->encoded.len < 4 && source->encoded.len > before);
	if (!compression_check_other(buf_span(&source->encoded), err))
		return false;
	while (!span_starts(buf_span(&source->encoded), marks[i].mark))
		i++;
	source->knows_encoding = true;
	source->encoding = marks[i].encoding;
	buf_consume(&source->encoded, span_of(marks[i].mark).len);
	return true;
}

/* An unpaired surrogate harms only the object that contains it, and the run continues. */
static bool
read_utf16(struct source *source, struct buf *out, struct error *err)
{
	const size_t start = out->len;
	struct span rest;

	do {
		rest = buf_span(&source->encoded);
		if (!text_file_convert(source->encoding, true, &rest, out, err))
			return false;
		buf_consume(&source->encoded, source->encoded.len - rest.len);
		if (out->len > start)
			return true;
		if (!read_decompressed(source, &source->encoded, err))
			return false;
	} while (source->encoded.len > rest.len);
	if (rest.len > 0)
		return fail(err, REASON_SYSTEM, "the UTF-16 text ends inside a character");
	return true;
}

bool
source_read(struct source *source, struct buf *out, struct error *err)
{
	if (!source->knows_encoding && !detect_encoding(source, err))
		return false;
	if (source->encoding != NULL)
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
