#include "irrsig/mirror/nrtm4_records.h"

#include <inttypes.h>

#include "base/limits.h"
#include "irrsig/mirror/nrtm4_member.h"

#define RECORD_SEPARATOR '\x1e' /* RFC 7464 */

static bool
check_header(const json_t *header, const struct nrtm4_reading *reading, struct error *err)
{
	struct span session;
	int64_t version;

	if (!nrtm4_check_header(header, nrtm4_file_type(reading->file), reading->source, err) ||
	    !nrtm4_get_text(header, "session_id", &session, err) ||
	    !nrtm4_get_version(header, &version, err))
		return false;
	if (!span_is(session, reading->session_id))
		return fail(err, REASON_REPOSITORY_INVALID, "the session is \"%.*s\", not \"%s\"",
		    QUOTE(session), reading->session_id);
	if (version != reading->file->version)
		return fail(err, REASON_REPOSITORY_INVALID,
		    "the version is %" PRId64 ", not %" PRId64, version, reading->file->version);
	return true;
}

static bool
read_record(const json_t *object, bool is_change, struct nrtm4_record *record, struct error *err)
{
	struct span action = SPAN("add_modify");

	if (is_change && !nrtm4_get_text(object, "action", &action, err))
		return false;
	if (span_equal(action, SPAN("add_modify")))
		return nrtm4_get_text(object, "object", &record->object, err);
	if (!span_equal(action, SPAN("delete")))
		return fail(err, REASON_REPOSITORY_INVALID, "the action \"%.*s\" is unknown",
		    QUOTE(action));
	record->is_delete = true;
	return nrtm4_get_text(object, "object_class", &record->class_name, err) &&
	    nrtm4_get_text(object, "primary_key", &record->key, err);
}

/* Handles the text that `pending` has collected, and empties it. */
static bool
end_record(struct buf *pending, const struct nrtm4_reading *reading, size_t *count,
    struct error *err)
{
	struct nrtm4_record record = { .number = *count + 1 };
	json_t *object;
	bool ok;

	/* Several separators in a row do not make empty records (RFC 7464 section 2.1). */
	if (pending->len == 0)
		return true;
	object = nrtm4_object_parse(buf_span(pending), err);
	pending->len = 0;
	if (object == NULL)
		ok = false;
	else if (++*count == 1)
		ok = check_header(object, reading, err);
	else
		ok = read_record(object, reading->file->is_delta, &record, err);
	if (!ok)
		error_wrap(err, REASON_NONE, "record %zu", record.number);
	else if (record.number > 1)
		ok = reading->handler(&record, reading->arg, err);
	json_decref(object);
	return ok;
}

static bool
add_text(struct span text, struct buf *pending, const struct nrtm4_reading *reading, size_t *count,
    struct error *err)
{
	for (struct span piece; span_next(&text, RECORD_SEPARATOR, &piece);) {
		if (pending->len + piece.len > MAX_NRTM4_RECORD_SIZE)
			return fail(err, REASON_TOO_LARGE, "record %zu has more than %zu bytes",
			    *count + 1, MAX_NRTM4_RECORD_SIZE);
		buf_add(pending, piece);
		if (text.ptr != NULL && !end_record(pending, reading, count, err))
			return false;
	}
	return true;
}

static bool
read_all(struct stream *input, const struct nrtm4_reading *reading, struct buf *text,
    struct buf *pending, size_t *count, struct error *err)
{
	for (uint64_t size = 0;; size += text->len) {
		text->len = 0;
		if (!stream_read(input, text, err))
			return false;
		if (text->len == 0)
			return end_record(pending, reading, count, err);
		if (size == 0 && text->ptr[0] != RECORD_SEPARATOR)
			return fail(err, REASON_REPOSITORY_INVALID,
			    "not a JSON text sequence (RFC 7464)");
		if (size + text->len > reading->max_size)
			return fail(err, REASON_TOO_LARGE,
			    "it has more than %" PRIu64 " bytes after decompression",
			    reading->max_size);
		if (!add_text(buf_span(text), pending, reading, count, err))
			return false;
	}
}

bool
nrtm4_records_read(struct stream *input, const struct nrtm4_reading *reading, struct error *err)
{
	struct buf text = { 0 }, pending = { 0 };
	size_t count = 0;
	const bool ok = read_all(input, reading, &text, &pending, &count, err);

	buf_free(&text);
	buf_free(&pending);
	if (!ok)
		return false;
	if (count == 0)
		return fail(err, REASON_REPOSITORY_INVALID, "it has no header");
	if (count == 1 && reading->file->is_delta)
		return fail(err, REASON_REPOSITORY_INVALID, "it has no changes");
	return true;
}
