/* Cuts a stream into the texts of its objects, holding no more than one of them at a time. */
#ifndef CANON_READER_H
#define CANON_READER_H

#include "canon/source.h"

/* A run of whole lines, byte for byte.  The paragraphs of a stream add up to the stream. */
struct paragraph {
	struct span text;
	size_t line;    /* the number of its first line */
	char newline;   /* LF, or CR in a file from a classic Mac */
	bool is_object; /* else empty lines, comments, or an object marked as deleted */
	bool too_large; /* `text` is only the start of it */
};

enum read_result { READ_PARAGRAPH, READ_END, READ_FAILED };

struct reader;

/* Takes the source over. */
struct reader *reader_new(struct source *source);
void reader_free(struct reader *reader);

/* The text holds until the next call.  An object that a failure cuts short is never given out. */
enum read_result reader_next(struct reader *reader, struct paragraph *paragraph, struct error *err);

/* Whether all input so far has been given out and more is yet to be written. */
bool reader_is_idle(const struct reader *reader);

uint64_t reader_position(const struct reader *reader);

/* A text that is known to be one object, with LF or CRLF line ends. */
struct paragraph paragraph_of(struct span text);

#endif
