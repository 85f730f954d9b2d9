/*
 * Decompresses gzip, bzip2, xz and zstd, and recognises the formats that we do not read.  We cannot
 * use libarchive, because version 3.6 ignores gzip's checksum, ends without an error at a damaged
 * later stream of gzip or bzip2, does not limit the memory for xz, and holds back a pipe's data.
 */
#ifndef CANON_INPUT_COMPRESSION_H
#define CANON_INPUT_COMPRESSION_H

#include "base/buf.h"
#include "base/error.h"

/* This many bytes are enough for compression_detect(). */
#define COMPRESSION_MAGIC_SIZE 4

struct compression;
struct decompressor;

/* NULL unless the bytes start as a compression that we read. */
const struct compression *compression_detect(struct span bytes);

/* Fails, and names the format, if the bytes start as an archive or as another compression. */
bool compression_check_other(struct span bytes, struct error *err);

struct decompressor *decompressor_new(const struct compression *compression);
void decompressor_free(struct decompressor *decompressor);

/*
 * Takes bytes from `in`, and appends at most `room` bytes to `out`.  Streams may follow each other,
 * as `cat a.gz b.gz` makes them.  An empty `in` means that the input has ended.
 */
bool decompressor_run(struct decompressor *decompressor, struct span *in, size_t room,
    struct buf *out, struct error *err);

#endif
