#include "canon/input/compression.h"

#include <bzlib.h>
#include <lzma.h>
#include <stdlib.h>
#define ZLIB_CONST
#include <zlib.h>
#include <zstd.h>
#include <zstd_errors.h>

#include "base/limits.h"

#define GZIP_ONLY (16 + MAX_WBITS)
#define TAR_MAGIC_OFFSET 257

enum step { STEP_MORE, STEP_STREAM_END, STEP_DAMAGED, STEP_TOO_LARGE };

struct decompressor {
	const struct compression *compression;
	bool is_started, in_stream;
	struct span in; /* a step advances `in` and `out`, and reduces `room` */
	char *out;
	size_t room;
	union {
		z_stream gzip;
		bz_stream bzip2;
		lzma_stream xz;
		ZSTD_DStream *zstd;
	};
};

struct compression {
	const char *name;
	bool (*start)(struct decompressor *state);
	enum step (*step)(struct decompressor *state);
	void (*end)(struct decompressor *state);
	bool (*reset)(struct decompressor *state); /* for the next stream */
};

static void
advance(struct decompressor *state, size_t in_left, size_t room_left)
{
	state->in = span_skip(state->in, state->in.len - in_left);
	state->out += state->room - room_left;
	state->room = room_left;
}

static bool
gzip_start(struct decompressor *state)
{
	return inflateInit2(&state->gzip, GZIP_ONLY) == Z_OK;
}

static enum step
gzip_step(struct decompressor *state)
{
	z_stream *stream = &state->gzip;
	int result;

	stream->next_in = (const Bytef *)state->in.ptr;
	stream->avail_in = (uInt)state->in.len;
	stream->next_out = (Bytef *)state->out;
	stream->avail_out = (uInt)state->room;
	result = inflate(stream, Z_NO_FLUSH);
	advance(state, stream->avail_in, stream->avail_out);
	if (result == Z_STREAM_END)
		return STEP_STREAM_END;
	return result == Z_OK || result == Z_BUF_ERROR ? STEP_MORE : STEP_DAMAGED;
}

static void
gzip_end(struct decompressor *state)
{
	inflateEnd(&state->gzip);
}

static bool
gzip_reset(struct decompressor *state)
{
	return inflateReset(&state->gzip) == Z_OK;
}

static bool
bzip2_start(struct decompressor *state)
{
	return BZ2_bzDecompressInit(&state->bzip2, 0, 0) == BZ_OK;
}

static enum step
bzip2_step(struct decompressor *state)
{
	bz_stream *stream = &state->bzip2;
	int result;

	/* The library only reads the input, but its pointer lacks the const. */
	memcpy(&stream->next_in, &state->in.ptr, sizeof(stream->next_in));
	stream->avail_in = (unsigned int)state->in.len;
	stream->next_out = state->out;
	stream->avail_out = (unsigned int)state->room;
	result = BZ2_bzDecompress(stream);
	advance(state, stream->avail_in, stream->avail_out);
	if (result == BZ_STREAM_END)
		return STEP_STREAM_END;
	return result == BZ_OK ? STEP_MORE : STEP_DAMAGED;
}

static void
bzip2_end(struct decompressor *state)
{
	BZ2_bzDecompressEnd(&state->bzip2);
}

static bool
bzip2_reset(struct decompressor *state)
{
	bzip2_end(state);
	return bzip2_start(state);
}

static bool
xz_start(struct decompressor *state)
{
	return lzma_stream_decoder(&state->xz, MAX_DECOMPRESSION_WINDOW, LZMA_CONCATENATED) ==
	    LZMA_OK;
}

static enum step
xz_step(struct decompressor *state)
{
	lzma_stream *stream = &state->xz;
	lzma_ret result;

	stream->next_in = (const uint8_t *)state->in.ptr;
	stream->avail_in = state->in.len;
	stream->next_out = (uint8_t *)state->out;
	stream->avail_out = state->room;
	result = lzma_code(stream, state->in.len > 0 ? LZMA_RUN : LZMA_FINISH);
	advance(state, stream->avail_in, stream->avail_out);
	if (result == LZMA_STREAM_END)
		return STEP_STREAM_END;
	if (result == LZMA_MEMLIMIT_ERROR)
		return STEP_TOO_LARGE;
	return result == LZMA_OK || result == LZMA_BUF_ERROR ? STEP_MORE : STEP_DAMAGED;
}

static void
xz_end(struct decompressor *state)
{
	lzma_end(&state->xz);
}

static bool
zstd_reset(struct decompressor *state)
{
	return !ZSTD_isError(ZSTD_DCtx_reset(state->zstd, ZSTD_reset_session_only));
}

static bool
zstd_start(struct decompressor *state)
{
	int bits = 0;

	while ((size_t)2 << bits <= MAX_DECOMPRESSION_WINDOW)
		bits++;
	state->zstd = ZSTD_createDStream();
	return state->zstd != NULL &&
	    !ZSTD_isError(ZSTD_DCtx_setParameter(state->zstd, ZSTD_d_windowLogMax, bits));
}

static enum step
zstd_step(struct decompressor *state)
{
	ZSTD_inBuffer in = { state->in.ptr, state->in.len, 0 };
	ZSTD_outBuffer out = { state->out, state->room, 0 };
	const size_t result = ZSTD_decompressStream(state->zstd, &out, &in);

	advance(state, in.size - in.pos, out.size - out.pos);
	if (ZSTD_getErrorCode(result) == ZSTD_error_frameParameter_windowTooLarge)
		return STEP_TOO_LARGE;
	if (ZSTD_isError(result))
		return STEP_DAMAGED;
	return result == 0 ? STEP_STREAM_END : STEP_MORE;
}

static void
zstd_end(struct decompressor *state)
{
	ZSTD_freeDStream(state->zstd);
}

const struct compression *
compression_detect(struct span bytes)
{
	static const struct compression gzip = { "gzip", gzip_start, gzip_step, gzip_end,
		gzip_reset };
	static const struct compression bzip2 = { "bzip2", bzip2_start, bzip2_step, bzip2_end,
		bzip2_reset };
	static const struct compression xz = { "xz", xz_start, xz_step, xz_end, xz_start };
	static const struct compression zstd = { "zstd", zstd_start, zstd_step, zstd_end,
		zstd_reset };

	if (span_starts(bytes, "\x1f\x8b"))
		return &gzip;
	if (span_starts(bytes, "BZh") && bytes.len > 3 && is_digit(bytes.ptr[3]))
		return &bzip2;
	if (span_starts(bytes, "\3757zX"))
		return &xz;
	/* pzstd starts with a skippable frame (RFC 8878 section 3.1.2). */
	if (span_starts(bytes, "\x28\xb5\x2f\xfd") || span_starts(bytes, "P*M\x18"))
		return &zstd;
	return NULL;
}

bool
compression_check_other(struct span bytes, struct error *err)
{
	static const struct {
		size_t offset;
		const char *magic;
		size_t len;
		const char *name;
	} others[] = {
		{ 0, "PK\3\4", 4, "a zip archive" },
		{ 0, "PK\5\6", 4, "a zip archive" },
		{ 0, "7z\xbc\xaf", 4, "a 7z archive" },
		{ 0, "Rar!", 4, "a RAR archive" },
		{ 0, "\x04\x22\x4d\x18", 4, "lz4 data" },
		{ 0, "\x02\x21\x4c\x18", 4, "lz4 data" },
		{ 0, "\x1f\x9d", 2, "compress (.Z) data" },
		{ 0, "LZIP\1", 5, "lzip data" },
		{ 0, "\x89LZO", 4, "lzop data" },
		{ 0, "]\0\0", 3, "lzma data" },
		{ TAR_MAGIC_OFFSET, "ustar", 6, "a tar archive" },
		{ TAR_MAGIC_OFFSET, "ustar  ", 8, "a tar archive" },
	};

	for (size_t i = 0; i < COUNT(others); i++)
		if (span_equal(span_head(span_skip(bytes, others[i].offset), others[i].len),
			span_bytes(others[i].magic, others[i].len)))
			return fail(err, REASON_SYSTEM,
			    "this is %s; unpack it first, or use gzip, bzip2, xz or zstd",
			    others[i].name);
	return true;
}

struct decompressor *
decompressor_new(const struct compression *compression)
{
	struct decompressor *state = xcalloc(1, sizeof(*state));

	state->compression = compression;
	return state;
}

void
decompressor_free(struct decompressor *decompressor)
{
	if (decompressor != NULL && decompressor->is_started)
		decompressor->compression->end(decompressor);
	free(decompressor);
}

static bool
start_stream(struct decompressor *state, struct error *err)
{
	const struct compression *compression = state->compression;

	state->in_stream =
	    state->is_started ? compression->reset(state) : compression->start(state);
	state->is_started = true;
	if (!state->in_stream)
		return fail(err, REASON_SYSTEM, "cannot start to read %s", compression->name);
	return true;
}

bool
decompressor_run(struct decompressor *decompressor, struct span *in, size_t room, struct buf *out,
    struct error *err)
{
	const char *name = decompressor->compression->name;
	const bool has_ended = in->len == 0;
	enum step step;

	if (!decompressor->in_stream && has_ended)
		return true;
	if (!decompressor->in_stream && !start_stream(decompressor, err))
		return false;
	decompressor->in = *in;
	decompressor->out = buf_room(out, room);
	decompressor->room = room;
	step = decompressor->compression->step(decompressor);
	if (step == STEP_DAMAGED)
		return fail(err, REASON_SYSTEM, "the %s data is damaged", name);
	if (step == STEP_TOO_LARGE)
		return fail(err, REASON_SYSTEM, "the %s data needs more than %zu MiB of memory",
		    name, MAX_DECOMPRESSION_WINDOW / MIB);
	if (step == STEP_MORE && has_ended && decompressor->room == room)
		return fail(err, REASON_SYSTEM, "the %s data is cut short", name);
	decompressor->in_stream = step == STEP_MORE;
	*in = decompressor->in;
	out->len += room - decompressor->room;
	return true;
}
