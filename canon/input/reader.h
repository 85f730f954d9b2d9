/* Splits a stream into the texts of its objects, and keeps only one of them in memory. */
#ifndef CANON_INPUT_READER_H
#define CANON_INPUT_READER_H

#include "canon/input/stream.h"
#include "canon/paragraph.h"

enum read_result { READ_PARAGRAPH, READ_END, READ_FAILED };

struct reader;

/* The reader owns the stream, and frees it. */
struct reader *reader_new(struct stream *stream);
void reader_free(struct reader *reader);

/* The editor sees each object before reader_next() returns it, and may change the paragraph. */
void reader_set_editor(struct reader *reader,
    void (*editor)(struct paragraph *paragraph, void *arg), void *arg);

/*
 * The text is valid until the next call.  If reading fails within an object, that object is not
 * returned.
 */
enum read_result reader_next(struct reader *reader, struct paragraph *paragraph, struct error *err);

/* Whether all input so far has been returned, and reading more would block. */
bool reader_is_idle(const struct reader *reader);

/* Whether the input so far has a "#" comment, as a registry's dump does, and no object. */
bool reader_has_only_header(const struct reader *reader);

uint64_t reader_position(const struct reader *reader);

#endif
