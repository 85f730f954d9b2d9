/* Reads a paragraph into an object: its attributes, its signatures and its key. */
#include "canon/object.h"

#include <stdlib.h>

#include "base/text.h"
#include "canon/hidden.h"
#include "canon/line.h"
#include "canon/short_key.h"
#include "canon/submission.h"

#define REMARK_MARK "signature:"

static void
mark_disputed(struct object *object, size_t line, const char *why)
{
	if (object->disputed_line == 0) {
		object->disputed_line = line;
		object->dispute = why;
	}
}

/* The line may hold a secret, so only an invisible character at the fault is quoted. */
static bool
fail_line(struct span fault, size_t number, struct error *err)
{
	const size_t len = line_is_continuation(fault) ? 0 : text_invisible_length(fault);

	return fail(err, REASON_OBJECT_SYNTAX,
	    "line %zu is neither \"name: value\" nor a continuation (RFC 2622 2)%s%.*s", number,
	    len > 0 ? "; it has the invisible character " : "", (int)len, fault.ptr);
}

/* IRRd removes only the first line of a credential, and reads the others as RPSL. */
static bool
skip_credential_continuation(struct object *object, struct span line, size_t number,
    struct error *err)
{
	if (object->attributes.len > 0)
		mark_disputed(object, number,
		    "continues a credential, but IRRd adds it to the attribute before that");
	else if (hidden_line_starts_object(line))
		return fail(err, REASON_OBJECT_SYNTAX,
		    "line %zu continues a credential, but IRRd starts an object there", number);
	return true;
}

static bool
start_attribute(struct object *object, struct span line, size_t number, struct error *err)
{
	const size_t star = line.len > 0 && line.ptr[0] == '*';
	const size_t len = star + schema_name_length(span_skip(line, star));
	struct attribute *attribute;

	if (len == star || len == line.len || line.ptr[len] != ':')
		return fail_line(span_skip(line, len), number, err);
	if (star == 1 || len == 2)
		mark_disputed(object, number,
		    "has a name that some registries read as an abbreviation");
	attribute = PUSH(&object->attributes);
	attribute->name = span_head(line, len);
	attribute->lines = line;
	attribute->line = number;
	return true;
}

static bool
parse_lines(struct object *object, struct error *err)
{
	const struct paragraph *paragraph = &object->paragraph;
	const bool may_have_stray_bytes =
	    span_has(paragraph->text, '\0') || span_has(paragraph->text, '\r');
	struct span rest = paragraph->text, line;
	bool after_blanks = false, in_credential = false;

	for (size_t number = paragraph->line; line_next(&rest, paragraph->newline, &line);
	     number++) {
		const char *stray = may_have_stray_bytes || paragraph->newline == '\r'
		    ? line_stray_byte(line)
		    : NULL;
		struct attribute *last;

		if (stray != NULL)
			return fail(err, REASON_OBJECT_SYNTAX, "line %zu has %s", number, stray);
		if (line_is_comment(line))
			continue;
		if (line.len == 0 ||
		    (is_blank(line.ptr[line.len - 1]) && span_trim(line).len == 0)) {
			after_blanks = object->attributes.len > 0;
			continue;
		}
		if (submission_is_credential(object->attributes.len > 0
			    ? line
			    : text_skip_invisible(line))) {
			if (object->credential_line == 0)
				object->credential_line = number;
			in_credential = true;
			continue;
		}
		in_credential = in_credential && line_is_continuation(line);
		if (in_credential && !skip_credential_continuation(object, line, number, err))
			return false;
		if (in_credential)
			continue;
		if (after_blanks)
			mark_disputed(object, number,
			    "follows a line of only blanks, where some readers end the object");
		if (!line_is_continuation(line) && !start_attribute(object, line, number, err))
			return false;
		if (object->attributes.len == 0)
			return fail(err, REASON_OBJECT_SYNTAX,
			    "line %zu is a continuation, but no attribute precedes it (RFC 2622 2)",
			    number);
		last = &object->attributes.at[object->attributes.len - 1];
		if (last->line == number)
			last->follows_blanks = after_blanks;
		last->lines.len = (size_t)(rest.ptr - last->lines.ptr);
	}
	if (object->attributes.len == 0)
		return fail(err, REASON_OBJECT_SYNTAX, "line %zu starts no object",
		    paragraph->line);
	return true;
}

static bool
remark_is_signature(struct object *object, const struct attribute *remark)
{
	struct span rest, field;

	if (!span_has(remark->lines, '='))
		return false;
	object->scratch.len = 0;
	object_raw_value(object, remark, &object->scratch);
	rest = buf_span(&object->scratch);
	if (!span_is(span_head(rest, strlen(REMARK_MARK)), REMARK_MARK))
		return false;
	for (rest = span_skip(rest, strlen(REMARK_MARK)); span_next(&rest, ';', &field);)
		if (span_starts(span_trim(field), "v=rpkiv"))
			return true;
	return false;
}

static bool
find_signatures(struct object *object, struct error *err)
{
	for (size_t i = 0; i < object->attributes.len; i++) {
		struct attribute *attribute = &object->attributes.at[i];

		if (span_is(attribute->name, "signature"))
			attribute->carrier = CARRIER_ATTRIBUTE;
		else if (span_is(attribute->name, "remarks") &&
		    remark_is_signature(object, attribute))
			attribute->carrier = CARRIER_REMARKS;
		if (attribute->carrier != CARRIER_NONE &&
		    ++object->signature_count > MAX_SIGNATURES && object->signable != NULL)
			return fail(err, REASON_TOO_LARGE, "line %zu: more than %d signatures",
			    attribute->line, MAX_SIGNATURES);
	}
	if (object->signature_count == 0 || object->signable == NULL)
		return true;
	return object_check_undisputed(object, err);
}

static void
forget_signatures(struct object *object)
{
	for (size_t i = 0; object->signature_count > 0 && i < object->attributes.len; i++)
		object->attributes.at[i].carrier = CARRIER_NONE;
	object->signature_count = 0;
}

/* A credential that is indented by mistake becomes a part of the value, and must not be shown. */
static void
cut_credential(struct buf *value)
{
	const struct span before = submission_before_credential(buf_span(value));

	if (before.len < value->len)
		value->len = span_trim(before).len;
}

static bool
parse_key_part(struct object *object, const char *name, const struct signable *key_class,
    struct range *range, struct error *err)
{
	const struct attribute *found = object_find(object, name);
	const struct attribute *end = object->attributes.at + object->attributes.len;
	const char *fault;

	if (found == NULL)
		return fail(err, REASON_PRIMARY_KEY, "line %zu: the %s has no %s (RFC 2622 4)",
		    object->paragraph.line, object->signable->name, name);
	for (const struct attribute *other = found + 1; other < end; other++)
		if (other->name.len == found->name.len && span_is(other->name, name))
			return fail(err, REASON_PRIMARY_KEY,
			    "line %zu: a second %s, but a primary key has one value (RFC 2622 2)",
			    other->line, name);
	object->scratch.len = 0;
	object_value(object, found, &object->scratch);
	fault = key_class->parse_key(buf_span(&object->scratch), key_class->family, range);
	if (fault == NULL)
		return true;
	cut_credential(&object->scratch);
	return fail(err, REASON_PRIMARY_KEY, "line %zu: %s \"%.*s\" %s", found->line, name,
	    QUOTE(buf_span(&object->scratch)), fault);
}

static bool
parse_key(struct object *object, struct error *err)
{
	const struct signable *signable = object->signable;

	if (!parse_key_part(object, signable->name, signable, &object->resource, err))
		return false;
	if (signable->has_origin &&
	    !parse_key_part(object, "origin", schema_signable(SPAN("aut-num")), &object->origin,
		err))
		return false;
	signable->print_key(&object->resource, &object->key);
	if (signable->has_origin)
		range_print(&object->origin, &object->key);
	return true;
}

static void
set_upper(const struct object *object, const struct attribute *attribute, struct buf *out)
{
	if (attribute != NULL) {
		object_value(object, attribute, out);
		cut_credential(out);
		buf_upper(out);
	}
}

/* The object is identified as in IRRd, except that a signable class gets a canonical key. */
static void
set_class_key_source(struct object *object, struct error *key_fault)
{
	const struct attribute *first = &object->attributes.at[0], *handle = NULL;

	buf_add_lower(&object->class_name, first->name);
	set_upper(object, object_find(object, "source"), &object->source);
	object->signable = schema_signable(first->name);
	object->has_key = object->signable == NULL || parse_key(object, key_fault);
	if (object->signable != NULL && object->has_key)
		return;
	if (span_is(first->name, "person") || span_is(first->name, "role"))
		handle = object_find(object, "nic-hdl");
	set_upper(object, handle != NULL ? handle : first, &object->key);
}

/* The line counts as disputed, so the signer refuses the object. */
static void
accept_short_key(struct object *object)
{
	const struct attribute *first = &object->attributes.at[0];
	struct buf key = { 0 };

	for (size_t i = 1; i < object->attributes.len; i++)
		if (span_is(object->attributes.at[i].name, object->signable->name))
			return;
	object->scratch.len = 0;
	object_value(object, first, &object->scratch);
	object->has_key =
	    short_key_parse(object->signable, buf_span(&object->scratch), &object->resource, &key);
	if (object->has_key) {
		buf_set(&object->key, buf_span(&key));
		mark_disputed(object, first->line, "has a key in a short form that RPSL lacks");
	}
	buf_free(&key);
}

bool
object_parse(struct object *object, const struct paragraph *paragraph, struct error *err)
{
	struct error key_fault;
	bool ok;

	object->paragraph = *paragraph;
	object->attributes.len = object->signature_count = object->disputed_line = 0;
	object->class_name.len = object->key.len = object->source.len = 0;
	object->credential_line = 0;
	object->signable = NULL;
	object->has_key = false;

	ok = parse_lines(object, err);
	if (object->attributes.len > 0)
		set_class_key_source(object, &key_fault);
	if (paragraph->too_large)
		return fail(err, REASON_TOO_LARGE, "line %zu: the object is larger than %zu MiB",
		    paragraph->line, MAX_OBJECT_SIZE / MIB);

	/* A syntax error can be the cause of an error in the key, so it is reported first. */
	if (!ok || !find_signatures(object, err) || !hidden_check_object(object, err))
		return false;
	/* The rest of the program takes a signature on any other class as ordinary text. */
	if (object->signable == NULL)
		forget_signatures(object);
	if (!object->has_key && object->signature_count == 0)
		accept_short_key(object);
	if (!object->has_key)
		*err = key_fault;
	return object->has_key;
}
