#include "irrsig/mirror/nrtm3_parser.h"

#include <inttypes.h>

#include "base/limits.h"

#define refuse(err, ...) (error_set(err, REASON_FETCH_FAILED, __VA_ARGS__), NRTM3_FAILED)

static struct span
next_word(struct span *rest)
{
	struct span word;

	span_cut(span_trim(*rest), ' ', &word, rest);
	return word;
}

/* What follows the percent signs, or nothing if the line has none. */
static struct span
remark_of(struct span line)
{
	if (!span_starts(line, "%"))
		return SPAN("");
	while (span_starts(line, "%"))
		line = span_skip(line, 1);
	return span_trim(line);
}

static bool
starts_with_word(struct span text, const char *word)
{
	const struct span rest = span_skip(text, strlen(word));

	return span_is(span_head(text, strlen(word)), word) &&
	    (rest.len == 0 || !is_letter(rest.ptr[0]));
}

/* Ignores letter case.  `after` may be NULL. */
static bool
find_words(struct span text, const char *words, struct span *after)
{
	for (; text.len > 0; text = span_skip(text, 1))
		if (span_is(span_head(text, strlen(words)), words)) {
			if (after != NULL)
				*after = span_skip(text, strlen(words));
			return true;
		}
	return false;
}

static bool
take_serial(struct span *text, uint64_t *serial)
{
	const struct span rest = span_trim(*text);
	size_t len = 0;

	while (len < rest.len && is_digit(rest.ptr[len]))
		len++;
	*text = span_trim(span_skip(rest, len));
	return span_to_number(span_head(rest, len), NRTM3_MAX_SERIAL, serial);
}

static bool
parse_range(struct span text, uint64_t *first, uint64_t *last)
{
	if (!take_serial(&text, first) || !span_starts(text, "-"))
		return false;
	text = span_skip(text, 1);
	return take_serial(&text, last);
}

/* A server that is one serial behind is only a replica that is about to catch up. */
static enum nrtm3_result
result_of_newest(struct nrtm3_parser *parser, uint64_t newest)
{
	parser->number = newest;
	if (newest > parser->serial)
		return NRTM3_FAILED;
	return newest + 1 < parser->serial ? NRTM3_AHEAD : NRTM3_DONE;
}

/*
 * Some errors say what the server's newest serial is.  The RIPE Database names the serials that it
 * has, IRRd names those between its journal and the one that we asked for, and IRRd 3 compares ours
 * with its newest.
 */
static enum nrtm3_result
read_error(struct nrtm3_parser *parser, struct span remark, struct error *err)
{
	struct span rest;
	uint64_t first, last;

	error_set(err, REASON_FETCH_FAILED, "the server says \"%.*s\"", QUOTE(remark));
	if (parser->place != NRTM3_AT_START)
		return NRTM3_FAILED;
	if (find_words(remark, "not within", &rest) && parse_range(rest, &first, &last))
		return result_of_newest(parser, last);
	if ((find_words(remark, "serials", &rest) || find_words(remark, "serial(s)", &rest)) &&
	    find_words(rest, "exist", NULL) && parse_range(rest, &first, &last) &&
	    last == parser->serial + 1)
		return result_of_newest(parser, first);
	if (find_words(remark, "'from > to' (", &rest) && find_words(rest, "> ", &rest) &&
	    take_serial(&rest, &last))
		return result_of_newest(parser, last);
	if (find_words(remark, "no journal entries for", NULL))
		return NRTM3_NO_JOURNAL;
	if (find_words(remark, "maximum range of", &rest) && take_serial(&rest, &parser->number) &&
	    parser->number > 0)
		return NRTM3_TOO_MANY;
	return NRTM3_FAILED;
}

/* "START Version: 3 RIPE 10-12", which the word FILTERED may follow. */
static enum nrtm3_result
read_start(struct nrtm3_parser *parser, struct span remark, struct error *err)
{
	struct span rest = span_skip(remark, strlen("START"));
	const struct span label = next_word(&rest);
	const struct span version = next_word(&rest);
	const struct span source = next_word(&rest);
	uint64_t first;

	if (parser->place != NRTM3_AT_START)
		return refuse(err, "the stream starts a second time");
	if (!span_is(label, "Version:") || !parse_range(rest, &first, &parser->announced))
		return refuse(err, "the line \"%.*s\" is malformed", QUOTE(remark));
	if (!span_is(version, "3"))
		return refuse(err, "the stream has version %.*s, not 3", QUOTE(version));
	if (!span_is(source, parser->source))
		return refuse(err, "the stream is for the source %.*s", QUOTE(source));
	if (first != parser->serial + 1)
		return refuse(err, "the stream starts at serial %" PRIu64 ", not at %" PRIu64,
		    first, parser->serial + 1);
	if (parser->announced < parser->serial)
		return refuse(err, "the stream goes back to serial %" PRIu64, parser->announced);
	parser->place = NRTM3_BETWEEN;
	return NRTM3_MORE;
}

static bool
release_held(struct nrtm3_parser *parser, struct error *err)
{
	if (parser->held.serial == 0)
		return true;
	if (parser->object.len == 0)
		return fail(err, REASON_FETCH_FAILED, "serial %" PRIu64 " has no object",
		    parser->held.serial);
	parser->held.text = buf_span(&parser->object);
	if (!parser->handle(&parser->held, parser->arg, err))
		return false;
	parser->serial = parser->held.serial;
	parser->held.serial = 0;
	parser->object.len = 0;
	return true;
}

static bool
is_end_line(const struct nrtm3_parser *parser, struct span line)
{
	struct span rest = remark_of(line);
	const struct span word = next_word(&rest);

	return span_is(word, "END") && span_is(span_trim(rest), parser->source);
}

static enum nrtm3_result
read_end(struct nrtm3_parser *parser, struct error *err)
{
	if (parser->place == NRTM3_AT_START)
		return refuse(err, "the stream ends before it starts");
	if (!release_held(parser, err))
		return NRTM3_FAILED;

	/* The range may end with a gap.  IRRd may also send more than it has announced. */
	if (parser->announced > parser->serial)
		parser->serial = parser->announced;
	return NRTM3_DONE;
}

static enum nrtm3_result
read_comment(struct nrtm3_parser *parser, struct span line, struct error *err)
{
	const struct span remark = remark_of(line);

	if (span_starts(remark, "START "))
		return read_start(parser, remark, err);
	if (span_starts(remark, "END "))
		return refuse(err, "the stream ends with \"%.*s\"", QUOTE(line));
	if (parser->place == NRTM3_AT_START && starts_with_word(remark, "Warning")) {
		if (find_words(remark, "no newer updates available", NULL))
			return NRTM3_DONE;
		if (find_words(remark, "no updates available", NULL) ||
		    find_words(remark, "no updates yet", NULL) ||
		    find_words(remark, "no serials to mirror yet", NULL))
			return NRTM3_NO_JOURNAL;
	}
	if (remark.len > 0)
		buf_set(&parser->comment, remark);
	return NRTM3_MORE;
}

static enum nrtm3_result
read_operation(struct nrtm3_parser *parser, struct span line, struct error *err)
{
	const uint64_t previous = parser->held.serial != 0 ? parser->held.serial : parser->serial;
	uint64_t serial;

	if (parser->place == NRTM3_AT_START)
		return refuse(err, "\"%.*s\" comes before the start line", QUOTE(line));
	if (!span_to_number(span_trim(span_skip(line, strlen("ADD"))), NRTM3_MAX_SERIAL, &serial))
		return refuse(err, "\"%.*s\" has no valid serial", QUOTE(line));
	if (serial <= previous)
		return refuse(err, "the stream goes back from serial %" PRIu64 " to %" PRIu64,
		    previous, serial);
	if (!release_held(parser, err))
		return NRTM3_FAILED;
	parser->held = (struct nrtm3_operation){ serial, span_starts(line, "DEL"), SPAN("") };
	parser->place = NRTM3_AT_OBJECT;
	return NRTM3_MORE;
}

static enum nrtm3_result
add_to_object(struct nrtm3_parser *parser, struct span whole, struct error *err)
{
	if (parser->object.len + whole.len > MAX_OBJECT_SIZE)
		return refuse(err, "the object of serial %" PRIu64 " is larger than %zu bytes",
		    parser->held.serial, MAX_OBJECT_SIZE);
	buf_add(&parser->object, whole);
	parser->place = NRTM3_IN_OBJECT;
	return NRTM3_MORE;
}

static struct span
without_line_end(struct span line)
{
	line.len -= span_ends(line, "\n");
	line.len -= span_ends(line, "\r");
	return line;
}

/*
 * Anyone can write an object, so its lines are text whatever they say.  Only an empty line ends it,
 * and a line of blanks does not.
 */
static enum nrtm3_result
read_line(struct nrtm3_parser *parser, struct span whole, struct error *err)
{
	const struct span line = without_line_end(whole);

	if (parser->place == NRTM3_IN_OBJECT && line.len > 0)
		return add_to_object(parser, whole, err);
	if (parser->place == NRTM3_IN_OBJECT)
		parser->place = NRTM3_BETWEEN;
	if (span_trim(line).len == 0)
		return NRTM3_MORE;
	if (is_end_line(parser, line))
		return read_end(parser, err);
	if (starts_with_word(remark_of(line), "ERROR"))
		return read_error(parser, remark_of(line), err);
	if (line.ptr[0] == '%' || line.ptr[0] == '#')
		return read_comment(parser, line, err);
	if ((span_starts(line, "ADD") || span_starts(line, "DEL")) && !span_has(line, ':'))
		return read_operation(parser, line, err);
	if (parser->place == NRTM3_AT_OBJECT)
		return add_to_object(parser, whole, err);
	if (parser->place == NRTM3_AT_START)
		return refuse(err, "the server says \"%.*s\"", QUOTE(line));
	return refuse(err, "the line \"%.*s\" belongs to no operation", QUOTE(line));
}

/* A last line without its line end may be cut, so it decides nothing. */
static enum nrtm3_result
read_last_line(const struct nrtm3_parser *parser, struct error *err)
{
	const struct span line = without_line_end(buf_span(&parser->line));
	const struct span words = line.len > 0 ? line : buf_span(&parser->comment);

	if (parser->place != NRTM3_AT_START)
		return refuse(err, "the stream is cut after serial %" PRIu64, parser->serial);
	if (words.len > 0)
		return refuse(err, "the server hangs up after \"%.*s\"", QUOTE(words));
	return refuse(err, "the server hangs up without an answer");
}

enum nrtm3_result
nrtm3_parse(struct nrtm3_parser *parser, struct span bytes, struct error *err)
{
	enum nrtm3_result result = NRTM3_MORE;

	if (bytes.len == 0)
		return read_last_line(parser, err);
	while (result == NRTM3_MORE && bytes.len > 0) {
		struct span part;
		const bool is_whole = span_cut(bytes, '\n', &part, &bytes);

		if (parser->line.len + part.len > MAX_OBJECT_SIZE)
			return refuse(err, "a line is longer than %zu bytes", MAX_OBJECT_SIZE);
		buf_add(&parser->line, part);
		if (is_whole) {
			buf_add_char(&parser->line, '\n');
			result = read_line(parser, buf_span(&parser->line), err);
			parser->line.len = 0;
		}
	}
	return result;
}

void
nrtm3_parser_free(struct nrtm3_parser *parser)
{
	buf_free(&parser->line);
	buf_free(&parser->object);
	buf_free(&parser->comment);
}
