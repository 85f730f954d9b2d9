#include "canon/input/reader.h"

#include <stdlib.h>

#include "base/limits.h"
#include "canon/hidden.h"
#include "canon/input/framing.h"
#include "canon/line.h"

struct reader {
	struct stream *stream;
	struct buf text;
	size_t start;   /* of the paragraph being read */
	size_t next;    /* the first line that is not part of it yet */
	size_t scanned; /* no line end lies between `next` and here */
	size_t line;    /* the number of the line at `next` */
	char newline;   /* 0 until known */
	bool too_large;
	bool ended;
	bool has_header;
	struct framing framing;
	void (*editor)(struct paragraph *paragraph, void *arg);
	void *editor_arg;
};

struct reader *
reader_new(struct stream *stream)
{
	struct reader *reader = xcalloc(1, sizeof(*reader));

	reader->stream = stream;
	reader->line = 1;
	buf_room(&reader->text, 0);
	return reader;
}

void
reader_free(struct reader *reader)
{
	if (reader == NULL)
		return;
	stream_free(reader->stream);
	buf_free(&reader->text);
	free(reader);
}

void
reader_set_editor(struct reader *reader, void (*editor)(struct paragraph *paragraph, void *arg),
    void *arg)
{
	reader->editor = editor;
	reader->editor_arg = arg;
}

/* Keeps only the start of an oversized paragraph, and the start of the line that is being read. */
static void
discard_excess(struct reader *reader)
{
	struct buf *text = &reader->text;
	const size_t head = reader->next < PARAGRAPH_KEPT_SIZE ? reader->next : PARAGRAPH_KEPT_SIZE;
	const struct span partial =
	    span_head(span_skip(buf_span(text), reader->next), PARAGRAPH_KEPT_SIZE);

	memmove(text->ptr + head, partial.ptr, partial.len);
	reader->next = head;
	text->len = reader->scanned = head + partial.len;
	reader->too_large = true;
}

static bool
read_more(struct reader *reader, struct error *err)
{
	size_t before;

	buf_consume(&reader->text, reader->start);
	reader->next -= reader->start;
	reader->scanned -= reader->start;
	reader->start = 0;

	/* One extra byte is allowed: it may be the CR of the empty line that ends the object. */
	if (reader->text.len > MAX_OBJECT_SIZE + 1)
		discard_excess(reader);
	before = reader->text.len;
	if (!stream_read(reader->stream, &reader->text, err))
		return fail_within(err, REASON_NONE, "line %zu", reader->line);
	reader->ended = reader->text.len == before;
	return true;
}

static bool
find_newline(struct reader *reader, struct error *err)
{
	const struct buf *text = &reader->text;

	while (!reader->ended && text->len < NEWLINE_PROBE_SIZE && !span_has(buf_span(text), '\n'))
		if (!read_more(reader, err))
			return false;
	reader->newline = line_find_newline(buf_span(text));
	return true;
}

/*
 * Finds the line at `next` without consuming it.  `whole` includes the line end, and is empty at
 * the end of the input.
 */
static bool
peek_line(struct reader *reader, struct span *whole, struct error *err)
{
	for (;;) {
		const struct buf *text = &reader->text;
		const char *end = memchr(text->ptr + reader->scanned, reader->newline,
		    text->len - reader->scanned);

		reader->scanned = end != NULL ? (size_t)(end - text->ptr) : text->len;
		if (end != NULL || reader->ended) {
			whole->ptr = text->ptr + reader->next;
			whole->len = reader->scanned - reader->next + (end != NULL);
			return true;
		}
		if (!read_more(reader, err))
			return false;
	}
}

static void
take_line(struct reader *reader, struct span whole)
{
	reader->next += whole.len;
	reader->scanned = reader->next;
	reader->line++;
	reader->framing.received += whole.len;
}

static struct span
without_line_end(const struct reader *reader, struct span whole)
{
	struct span line = SPAN("");

	line_next(&whole, reader->newline, &line);
	return line;
}

/*
 * This is the fast path.  It takes all complete lines in the buffer, up to one that could be empty.
 */
static void
take_plain_lines(struct reader *reader)
{
	const char *at = reader->text.ptr + reader->next, *newline;
	const char *const end = reader->text.ptr + reader->text.len;
	size_t count = 0;

	for (; at < end && *at != '\n' && *at != '\r' &&
	     (newline = memchr(at, reader->newline, (size_t)(end - at))) != NULL;
	     count++)
		at = newline + 1;
	reader->scanned = reader->next = (size_t)(at - reader->text.ptr);
	reader->line += count;
}

/* Takes the first line of a paragraph, and decides whether an object starts there. */
static bool
take_first_line(struct reader *reader, struct span whole, bool *is_object, struct error *err)
{
	const struct span line = without_line_end(reader, whole);
	const bool was_in_answer = reader->framing.in_answer;
	enum framing_line kind = FRAMING_OTHER;

	if (span_starts(line, "#") && !reader->framing.has_seen_object)
		reader->has_header = true;
	if (line.len > 0)
		kind = framing_read_line(&reader->framing, line, reader->line, err);
	if (kind == FRAMING_REFUSED)
		return false;

	/* An object could hide in the discarded part of a line, or behind a banner's stray byte. */
	if (reader->too_large || whole.len > MAX_OBJECT_SIZE)
		*is_object = true;
	else if (kind == FRAMING_SKIPPED)
		*is_object = line_has_stray_byte(line);
	else
		*is_object = line_starts_paragraph(line);
	take_line(reader, whole);
	if (!was_in_answer)
		reader->framing.received = 0;
	return true;
}

/* ARIN ends its dumps with this line, which need not follow an empty one. */
static void
give_back_trailer(struct reader *reader)
{
	static const char *const trailers[] = { "\nEOF", "\nEOF\n", "\nEOF\r\n" };
	const struct span text = span_skip(buf_span(&reader->text), reader->start);

	for (size_t i = 0; i < COUNT(trailers); i++)
		if (span_ends(text, trailers[i])) {
			reader->scanned = reader->next -= strlen(trailers[i]) - 1;
			reader->line--;
		}
}

static bool
take_rest_of_object(struct reader *reader, struct error *err)
{
	const bool in_answer = reader->framing.in_answer;
	struct span whole;

	reader->framing.has_seen_object = true;
	for (;; take_line(reader, whole)) {
		if (!in_answer)
			take_plain_lines(reader);
		if (!peek_line(reader, &whole, err))
			return false;
		if (in_answer &&
		    (whole.len == 0 || framing_ends_answer(without_line_end(reader, whole))))
			return framing_check_answer(&reader->framing,
			    without_line_end(reader, whole), reader->line, err);
		if (whole.len == 0)
			give_back_trailer(reader);
		if (without_line_end(reader, whole).len == 0)
			return true;
	}
}

enum read_result
reader_next(struct reader *reader, struct paragraph *paragraph, struct error *err)
{
	struct span whole;

	reader->start = reader->next;
	reader->too_large = false;
	if ((reader->newline == 0 && !find_newline(reader, err)) || !peek_line(reader, &whole, err))
		return READ_FAILED;
	if (whole.len == 0)
		return framing_check_end(&reader->framing, reader->line, err) ? READ_END
									      : READ_FAILED;
	paragraph->line = reader->line;
	paragraph->newline = reader->newline;
	if (!take_first_line(reader, whole, &paragraph->is_object, err) ||
	    (paragraph->is_object && !take_rest_of_object(reader, err)))
		return READ_FAILED;
	paragraph->text =
	    span_bytes(reader->text.ptr + reader->start, reader->next - reader->start);
	paragraph->too_large = reader->too_large || paragraph->text.len > MAX_OBJECT_SIZE;
	if (paragraph->too_large)
		paragraph->text = span_head(paragraph->text, PARAGRAPH_KEPT_SIZE);
	if (paragraph->is_object && hidden_can_skip(paragraph))
		paragraph->is_object = false;
	if (paragraph->is_object && reader->editor != NULL)
		reader->editor(paragraph, reader->editor_arg);
	return READ_PARAGRAPH;
}

bool
reader_is_idle(const struct reader *reader)
{
	return reader->next == reader->text.len && stream_would_block(reader->stream);
}

bool
reader_has_only_header(const struct reader *reader)
{
	return reader->has_header && !reader->framing.has_seen_object;
}

uint64_t
reader_position(const struct reader *reader)
{
	return stream_position(reader->stream);
}
