#include "base/json.h"

#include <stdint.h>

#include "base/encoding.h"
#include "base/file.h"
#include "base/hash.h"
#include "base/text.h"
#include "base/time.h"

json_t *
json_from_span(struct span text)
{
	struct buf utf8 = { 0 };
	json_t *value;

	buf_add(&utf8, text);
	text_make_utf8(&utf8, 0);
	value = must(json_stringn_nocheck(buf_str(&utf8), utf8.len));
	buf_free(&utf8);
	return value;
}

json_t *
json_from_span_or_null(struct span text)
{
	return text.len > 0 ? json_from_span(text) : json_null();
}

json_t *
json_from_str(const char *text)
{
	return text != NULL ? json_from_span(span_of(text)) : json_null();
}

json_t *
json_from_time(time_t when)
{
	return json_from_str(time_text(when).str);
}

json_t *
json_from_bytes(struct span bytes)
{
	struct buf text = { 0 };
	json_t *value;

	base64_encode(bytes, &text);
	value = json_from_span(buf_span(&text));
	buf_free(&text);
	return value;
}

json_t *
json_from_strings(const struct strings *list)
{
	json_t *array = must(json_array());

	for (size_t i = 0; i < list->len; i++)
		json_array_append_new(array, json_from_str(list->at[i]));
	return array;
}

const char *
json_get_text(const json_t *object, const char *name, const char *otherwise)
{
	const char *text = json_string_value(json_object_get(object, name));

	return text != NULL ? text : otherwise;
}

bool
json_to_time(const json_t *value, time_t *when)
{
	return json_is_string(value) && time_parse(span_of(json_string_value(value)), when);
}

bool
json_to_bytes(const json_t *value, struct buf *bytes)
{
	bytes->len = 0;
	return json_is_string(value) && base64_decode(span_of(json_string_value(value)), bytes);
}

bool
json_to_strings(const json_t *value, struct strings *list)
{
	for (size_t i = 0; i < json_array_size(value); i++) {
		const char *text = json_string_value(json_array_get(value, i));

		if (text == NULL)
			return false;
		strings_add(list, span_of(text));
	}
	return json_is_array(value);
}

struct printer {
	struct buf *out;
	size_t limit;
};

/* DEL is the only ASCII control character that jansson does not escape. */
static int
append(const char *bytes, size_t len, void *arg)
{
	const struct printer *printer = arg;
	struct buf *out = printer->out;
	struct span rest = span_bytes(bytes, len), part;

	while (span_cut(rest, 0x7f, &part, &rest) && out->len <= printer->limit) {
		buf_add(out, part);
		buf_add_str(out, "\\u007F");
	}
	buf_add(out, part);
	return out->len <= printer->limit ? 0 : -1;
}

static void
dump(json_t *value, size_t flags, size_t limit, struct buf *out)
{
	struct printer printer = { out, limit };

	if (json_dump_callback(must(value), append, &printer, flags | JSON_ENSURE_ASCII) != 0 &&
	    out->len <= limit)
		must(NULL);
	json_decref(value);
}

void
json_print_within(json_t *value, size_t limit, struct buf *out)
{
	dump(value, JSON_COMPACT | JSON_ENCODE_ANY, limit, out);
}

void
json_print(json_t *value, struct buf *out)
{
	json_print_within(value, SIZE_MAX, out);
}

static json_t *
checksum_of(json_t *object, struct span name)
{
	struct buf text = { 0 };
	struct hash hash;

	buf_add(&text, name);
	dump(json_incref(object), JSON_COMPACT | JSON_SORT_KEYS, SIZE_MAX, &text);
	hash = hash_of(buf_span(&text));
	buf_free(&text);
	return json_from_str(hash_text(&hash).str);
}

json_t *
json_add_checksum(json_t *object, struct span name)
{
	json_object_set_new(object, "checksum", checksum_of(object, name));
	return object;
}

bool
json_check_checksum(json_t *object, struct span name)
{
	json_t *found = json_incref(json_object_get(object, "checksum")), *wanted;
	bool ok;

	if (found == NULL)
		return false;
	json_object_del(object, "checksum");
	wanted = checksum_of(object, name);
	ok = json_equal(found, wanted) != 0;
	json_decref(wanted);
	json_decref(found);
	return ok;
}

static json_t *
load_file(const char *path, struct error *err)
{
	struct buf text = { 0 };
	json_t *state = NULL;
	json_error_t fault;

	if (file_read(path, SIZE_MAX, &text, err)) {
		state = json_loadb(buf_str(&text), text.len, JSON_REJECT_DUPLICATES, &fault);
		if (state == NULL)
			error_set(err, REASON_SYSTEM, "%s:%d: damaged: %s", path, fault.line,
			    fault.text);
	}
	buf_free(&text);
	return state;
}

static bool
check_version(const json_t *state, const char *path, int version, struct error *err)
{
	const json_int_t found = json_integer_value(json_object_get(state, "version"));

	if (found > version)
		return fail(err, REASON_SYSTEM,
		    "%s: format version %lld is newer than this irrsig, which reads version %d",
		    path, (long long)found, version);
	if (found < 1)
		return fail(err, REASON_SYSTEM, "%s: damaged: no known format version", path);
	return true;
}

json_t *
json_state_load(const char *path, int version, struct error *err)
{
	json_t *state = load_file(path, err);

	if (state != NULL && !check_version(state, path, version, err)) {
		json_decref(state);
		return NULL;
	}
	return state;
}

bool
json_state_save(const char *path, int version, json_t *state, mode_t mode, struct error *err)
{
	json_t *file = must(json_pack("{s:i}", "version", version));
	struct buf text = { 0 };
	bool ok;

	json_object_update_new(file, must(state));
	dump(file, JSON_INDENT(1), SIZE_MAX, &text);
	buf_add_char(&text, '\n');
	ok = file_write(path, buf_span(&text), mode, FILE_DURABLE, err);
	buf_free(&text);
	return ok;
}
