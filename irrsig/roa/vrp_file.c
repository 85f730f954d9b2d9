#include "irrsig/roa/vrp_file.h"

#include <inttypes.h>
#include <yajl/yajl_parse.h>

#include "base/limits.h"

enum kind { KIND_OBJECT, KIND_ARRAY, KIND_STRING, KIND_NUMBER, KIND_OTHER };

/* The depths at which values start. */
enum { IN_NOTHING, IN_FILE, IN_PART, IN_ENTRY };

/* The member of the file's outer object that is being read. */
enum part { PART_OTHER, PART_METADATA, PART_ROAS };

struct parser {
	struct vrp_file *file;
	struct error *err;
	size_t depth;
	size_t token_size; /* roughly, the bytes since the last whole token */
	struct buf key;    /* the last one */
	enum part part;
	bool has_roas;

	/* The entry of "roas" that is being read. */
	struct vrp vrp;
	uint64_t max_length;
	unsigned int seen; /* a bit for each of `members` */
};

static bool
take_prefix(struct parser *parser, enum kind kind, struct span text)
{
	if (kind != KIND_STRING)
		return fail(parser->err, REASON_USAGE, "is not a string");
	return vrp_set_prefix(&parser->vrp, text, parser->err);
}

static bool
take_number(struct parser *parser, enum kind kind, struct span text, uint64_t max, uint64_t *number)
{
	if (kind != KIND_NUMBER || !span_to_number(text, max, number))
		return fail(parser->err, REASON_USAGE, "is not a whole number from 0 to %" PRIu64,
		    max);
	return true;
}

/* rpki-client and StayRTR write 64496.  Routinator and FORT write "AS64496". */
static bool
take_asn(struct parser *parser, enum kind kind, struct span text)
{
	const bool has_letters = kind == KIND_STRING && span_is(span_head(text, 2), "as");
	uint64_t asn;

	if (!take_number(parser, has_letters ? KIND_NUMBER : kind,
		span_skip(text, has_letters ? 2 : 0), UINT32_MAX, &asn))
		return false;
	parser->vrp.asn = (uint32_t)asn;
	return true;
}

static bool
take_max_length(struct parser *parser, enum kind kind, struct span text)
{
	return take_number(parser, kind, text, 128, &parser->max_length);
}

static bool
take_seconds(struct parser *parser, enum kind kind, struct span text, time_t *when)
{
	uint64_t seconds;

	if (!take_number(parser, kind, text, TIME_NEVER, &seconds))
		return false;
	*when = (time_t)seconds;
	return true;
}

static bool
take_expires(struct parser *parser, enum kind kind, struct span text)
{
	return take_seconds(parser, kind, text, &parser->vrp.expires);
}

static const struct {
	const char *name;
	bool (*take)(struct parser *parser, enum kind kind, struct span text);
	bool is_required;
} members[] = {
	{ "prefix", take_prefix, true },
	{ "asn", take_asn, true },
	{ "maxLength", take_max_length, true },
	{ "expires", take_expires, false },
};

static bool
key_is(const struct parser *parser, const char *name)
{
	return span_equal(buf_span(&parser->key), span_of(name));
}

static bool
take_member(struct parser *parser, enum kind kind, struct span text)
{
	for (size_t i = 0; i < COUNT(members); i++) {
		if (!key_is(parser, members[i].name))
			continue;
		if ((parser->seen & 1U << i) != 0)
			return fail(parser->err, REASON_USAGE, "has \"%s\" twice", members[i].name);
		parser->seen |= 1U << i;
		if (!members[i].take(parser, kind, text))
			return fail_within(parser->err, REASON_NONE, "%s", members[i].name);
	}
	return true;
}

static bool
start_entry(struct parser *parser, enum kind kind)
{
	parser->vrp = (struct vrp){ .expires = TIME_NEVER };
	parser->seen = 0;
	return kind == KIND_OBJECT || fail(parser->err, REASON_USAGE, "is not an object");
}

static bool
end_entry(struct parser *parser)
{
	for (size_t i = 0; i < COUNT(members); i++)
		if (members[i].is_required && (parser->seen & 1U << i) == 0)
			return fail(parser->err, REASON_USAGE, "has no \"%s\"", members[i].name);
	if (!vrp_set_max_length(&parser->vrp, parser->max_length, parser->err))
		return false;
	if (parser->file->vrps.len == MAX_VRPS)
		return fail(parser->err, REASON_USAGE, "is beyond the limit of %d VRPs", MAX_VRPS);
	*PUSH(&parser->file->vrps) = parser->vrp;
	return true;
}

static bool
blame_entry(const struct parser *parser)
{
	return fail_within(parser->err, REASON_NONE, "entry %zu of \"roas\"",
	    parser->file->vrps.len + 1);
}

/* rpki-client and StayRTR write "buildtime".  Routinator writes the other two, and FORT none. */
static bool
take_metadata(struct parser *parser, enum kind kind, struct span text)
{
	time_t *when = &parser->file->built_at;
	bool ok;

	if (key_is(parser, "generated"))
		ok = take_seconds(parser, kind, text, when);
	else if (key_is(parser, "buildtime") || key_is(parser, "generatedTime"))
		ok = time_parse(text, when) ||
		    fail(parser->err, REASON_USAGE, "is not an RFC 3339 time");
	else
		return true;
	parser->file->has_build_time = ok;
	return ok || fail_within(parser->err, REASON_NONE, "metadata: %s", buf_str(&parser->key));
}

static bool
start_part(struct parser *parser, enum kind kind)
{
	parser->part =
	    kind == KIND_OBJECT && key_is(parser, "metadata") ? PART_METADATA : PART_OTHER;
	if (!key_is(parser, "roas"))
		return true;
	if (kind != KIND_ARRAY)
		return fail(parser->err, REASON_USAGE, "\"roas\" is not an array");
	parser->part = PART_ROAS;
	parser->has_roas = true;
	return true;
}

static bool
take_value(struct parser *parser, enum kind kind, struct span text)
{
	parser->token_size = 0;
	if (parser->depth == IN_NOTHING && kind != KIND_OBJECT)
		return fail(parser->err, REASON_USAGE, "is not a JSON object");
	if (parser->depth == IN_FILE)
		return start_part(parser, kind);
	if (parser->depth == IN_PART && parser->part == PART_METADATA)
		return take_metadata(parser, kind, text);
	if (parser->depth == IN_PART && parser->part == PART_ROAS)
		return start_entry(parser, kind) || blame_entry(parser);
	if (parser->depth == IN_ENTRY && parser->part == PART_ROAS)
		return take_member(parser, kind, text) || blame_entry(parser);
	return true;
}

static bool
descend(struct parser *parser, enum kind kind)
{
	if (!take_value(parser, kind, SPAN("")))
		return false;
	if (++parser->depth > MAX_VRP_FILE_DEPTH)
		return fail(parser->err, REASON_USAGE, "is nested more than %d levels deep",
		    MAX_VRP_FILE_DEPTH);
	return true;
}

static int
on_null(void *parser)
{
	return take_value(parser, KIND_OTHER, SPAN(""));
}

static int
on_boolean(void *parser, int value)
{
	(void)value;
	return on_null(parser);
}

static int
on_number(void *parser, const char *text, size_t len)
{
	return take_value(parser, KIND_NUMBER, span_bytes(text, len));
}

static int
on_string(void *parser, const unsigned char *text, size_t len)
{
	return take_value(parser, KIND_STRING, span_bytes(text, len));
}

static int
on_key(void *parser, const unsigned char *text, size_t len)
{
	buf_set(&((struct parser *)parser)->key, span_bytes(text, len));
	return true;
}

static int
on_object(void *parser)
{
	return descend(parser, KIND_OBJECT);
}

static int
on_array(void *parser)
{
	return descend(parser, KIND_ARRAY);
}

static int
on_end(void *arg)
{
	struct parser *parser = arg;

	if (parser->depth-- == IN_ENTRY && parser->part == PART_ROAS)
		return end_entry(parser) || blame_entry(parser);
	return true;
}

/* Only the first line of yajl's message is used.  A callback that fails has set the error. */
static bool
check_status(yajl_handle yajl, yajl_status status, uint64_t offset, struct error *err)
{
	char *message;

	if (status != yajl_status_error)
		return status == yajl_status_ok;
	message = must(yajl_get_error(yajl, 0, NULL, 0));
	error_set(err, REASON_USAGE, "is not JSON at byte %" PRIu64 ": %.*s",
	    offset + yajl_get_bytes_consumed(yajl), (int)strcspn(message, "\n"), message);
	yajl_free_error(yajl, (unsigned char *)message);
	return false;
}

/* yajl keeps an unfinished token in memory, and reads it again with each block. */
static bool
parse_block(struct parser *parser, yajl_handle yajl, struct span block, uint64_t offset)
{
	if (offset + block.len > MAX_VRP_FILE_SIZE)
		return fail(parser->err, REASON_USAGE,
		    "is larger than the limit of %" PRIu64 " bytes", MAX_VRP_FILE_SIZE);
	if (parser->token_size > MAX_VRP_TOKEN_SIZE)
		return fail(parser->err, REASON_USAGE, "has a value of more than %zu bytes",
		    (size_t)MAX_VRP_TOKEN_SIZE);
	parser->token_size += block.len;
	return check_status(yajl, yajl_parse(yajl, (const unsigned char *)block.ptr, block.len),
	    offset, parser->err);
}

static bool
check_end(const struct parser *parser, yajl_handle yajl, uint64_t size)
{
	if (size == 0)
		return fail(parser->err, REASON_USAGE, "is empty");
	if (parser->depth > IN_NOTHING)
		return fail(parser->err, REASON_USAGE, "is cut short after %" PRIu64 " bytes",
		    size);
	if (!check_status(yajl, yajl_complete_parse(yajl), size, parser->err))
		return false;
	return parser->has_roas || fail(parser->err, REASON_USAGE, "has no array \"roas\"");
}

bool
vrp_file_read(struct vrp_file *file, struct stream *stream, struct error *err)
{
	static const yajl_callbacks callbacks = {
		.yajl_null = on_null,
		.yajl_boolean = on_boolean,
		.yajl_number = on_number,
		.yajl_string = on_string,
		.yajl_start_map = on_object,
		.yajl_map_key = on_key,
		.yajl_end_map = on_end,
		.yajl_start_array = on_array,
		.yajl_end_array = on_end,
	};
	struct parser parser = { .file = file, .err = err };
	yajl_handle yajl = must(yajl_alloc(&callbacks, NULL, &parser));
	struct buf block = { 0 };
	uint64_t size = 0;
	bool ok;

	do {
		block.len = 0;
		ok = stream_read(stream, &block, err) &&
		    parse_block(&parser, yajl, buf_span(&block), size);
		size += block.len;
	} while (ok && block.len > 0);
	ok = ok && check_end(&parser, yajl, size);
	yajl_free(yajl);
	buf_free(&parser.key);
	buf_free(&block);
	return ok;
}
