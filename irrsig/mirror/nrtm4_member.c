#include "irrsig/mirror/nrtm4_member.h"

/* The largest integer that every JSON parser reads exactly (RFC 8259 section 6). */
#define MAX_VERSION (((json_int_t)1 << 53) - 1)

json_t *
nrtm4_object_parse(struct span text, struct error *err)
{
	json_error_t why;
	json_t *object =
	    json_loadb(text.ptr, text.len, JSON_REJECT_DUPLICATES | JSON_ALLOW_NUL, &why);

	if (json_is_object(object))
		return object;
	if (object == NULL)
		error_set(err, REASON_REPOSITORY_INVALID, "bad JSON: %s", why.text);
	else
		error_set(err, REASON_REPOSITORY_INVALID, "not a JSON object");
	json_decref(object);
	return NULL;
}

bool
nrtm4_get_text(const json_t *object, const char *name, struct span *text, struct error *err)
{
	const json_t *value = json_object_get(object, name);

	if (!json_is_string(value))
		return fail(err, REASON_REPOSITORY_INVALID, "\"%s\" is missing or not a string",
		    name);
	*text = span_bytes(json_string_value(value), json_string_length(value));
	return true;
}

bool
nrtm4_get_version(const json_t *object, int64_t *version, struct error *err)
{
	const json_int_t number = json_integer_value(json_object_get(object, "version"));

	if (number < 1 || number > MAX_VERSION)
		return fail(err, REASON_REPOSITORY_INVALID,
		    "\"version\" is missing or not a positive integer below 2^53");
	*version = number;
	return true;
}

bool
nrtm4_check_header(const json_t *object, const char *type, const char *source, struct error *err)
{
	struct span text;

	if (json_integer_value(json_object_get(object, "nrtm_version")) != 4)
		return fail(err, REASON_REPOSITORY_INVALID, "\"nrtm_version\" is missing or not 4");
	if (!nrtm4_get_text(object, "type", &text, err))
		return false;
	if (!span_equal(text, span_of(type)))
		return fail(err, REASON_REPOSITORY_INVALID, "the type is \"%.*s\", not \"%s\"",
		    QUOTE(text), type);
	if (!nrtm4_get_text(object, "source", &text, err))
		return false;
	if (!span_is(text, source))
		return fail(err, REASON_REPOSITORY_INVALID, "the source is \"%.*s\", not \"%s\"",
		    QUOTE(text), source);
	return true;
}
