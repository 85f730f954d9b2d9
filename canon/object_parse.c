/* Reads a paragraph into an object: its attributes, its signatures and its key. */
#include "canon/object.h"

#include <stdlib.h>

#include "base/text.h"
#include "canon/hidden.h"
#include "canon/line.h"
#include "canon/secret.h"
#include "canon/short_key.h"
#include "canon/signed_set.h"

static void
mark_disputed(struct object *object, size_t line, const char *why)
{
	if (object->disputed_line == 0 || line < object->disputed_line) {
		object->disputed_line = line;
		object->dispute = why;
	}
}

/* The line may hold a secret, so only an invisible character at the fault is quoted. */
static bool
fail_line(const struct object *object, const struct attribute *bad, struct error *err)
{
	struct span fault = bad->lines;
	size_t len;

	if (line_is_continuation(fault))
		return fail(err, REASON_OBJECT_SYNTAX,
		    "line %zu is a continuation, but no attribute precedes it (RFC 2622 2)",
		    bad->line);
	line_next(&(struct span){ bad->lines.ptr, bad->lines.len }, object->paragraph.newline,
	    &fault);
	fault = span_skip(fault, schema_name_length(fault));
	len = line_is_continuation(fault) ? 0 : text_invisible_length(fault);
	return fail(err, REASON_OBJECT_SYNTAX,
	    "line %zu is neither \"name: value\" nor a continuation (RFC 2622 2)%s%.*s", bad->line,
	    len > 0 ? "; it has the invisible character " : "", (int)len, fault.ptr);
}

/* IRRd removes only the first line of a credential, and reads the others as RPSL. */
static bool
skip_credential(struct object *object, const struct attribute *credential, struct error *err)
{
	struct span rest = credential->lines, first_line;

	if (object->credential_line == 0)
		object->credential_line = credential->line;
	if (object->attributes.len == 0)
		return hidden_check_removed(object, credential, "a credential", err);
	line_next(&rest, object->paragraph.newline, &first_line);
	if (rest.len > 0)
		mark_disputed(object, credential->line + 1,
		    "continues a credential, but IRRd adds it to the attribute before that");
	return true;
}

static bool
add_attribute(struct object *object, const struct attribute *attribute, struct error *err)
{
	const struct span name = attribute->name;
	const bool is_plain = name.len > 0 && is_letter(name.ptr[0]);

	if (!attribute_is_well_formed(attribute) ||
	    (object->attributes.len == 0 && !is_plain && name.ptr[0] != '*'))
		return fail_line(object, attribute, err);
	if (name.ptr[0] == '*' || name.len == 2)
		mark_disputed(object, attribute->line,
		    "has a name that some registries read as an abbreviation");
	else if (!is_plain)
		mark_disputed(object, attribute->line,
		    "has a name that does not start with a letter (RFC 2622 2)");
	*PUSH(&object->attributes) = *attribute;
	return true;
}

static bool
parse_attributes(struct object *object, struct error *err)
{
	const struct paragraph *paragraph = &object->paragraph;
	struct attribute_reader reader = {
		.rest = paragraph->text, .newline = paragraph->newline, .line = paragraph->line
	};
	struct attribute attribute;

	while (attribute_next(&reader, &attribute)) {
		const bool is_credential = secret_starts_credential(object->attributes.len > 0
			? attribute.lines
			: text_skip_invisible(attribute.lines));

		attribute.follows_blanks =
		    reader.line_after_blanks != 0 && reader.line_after_blanks <= attribute.line;
		if (is_credential ? !skip_credential(object, &attribute, err)
				  : !add_attribute(object, &attribute, err))
			return false;
		if (!is_credential && reader.line_after_blanks != 0)
			mark_disputed(object, reader.line_after_blanks,
			    "follows a line of only blanks, where some readers end the object");

		/* Credentials may precede the object, with blank lines between them. */
		if (object->attributes.len == 0)
			reader.has_started = false;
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

enum carrier
object_find_carrier(struct object *object, const struct attribute *attribute)
{
	if (span_is(attribute->name, "signature"))
		return CARRIER_ATTRIBUTE;
	if (span_is(attribute->name, "remarks") && remark_is_signature(object, attribute))
		return CARRIER_REMARKS;
	return CARRIER_NONE;
}

static bool
find_signatures(struct object *object, struct error *err)
{
	for (size_t i = 0; i < object->attributes.len; i++) {
		struct attribute *attribute = &object->attributes.at[i];

		attribute->carrier = object_find_carrier(object, attribute);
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

/* IRRd strips Unicode white space, such as a no-break space, from the ends of a key. */
static struct span
read_key_value(struct object *object, const struct attribute *attribute)
{
	struct span value;

	object->scratch.len = 0;
	object_value(object, attribute, &object->scratch);
	value = text_trim_spaces(buf_span(&object->scratch));
	if (value.len < object->scratch.len)
		mark_disputed(object, attribute->line,
		    "has an unusual space, such as a no-break space, beside its key");
	return value;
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
	fault = key_class->parse_key(read_key_value(object, found), key_class->family, range);
	if (fault == NULL)
		return true;
	object->scratch.len = 0;
	object_shown_value(object, found, &object->scratch);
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
set_upper(struct object *object, const struct attribute *attribute, struct buf *out)
{
	if (attribute != NULL) {
		object->scratch.len = 0;
		object_shown_value(object, attribute, &object->scratch);
		buf_add(out, text_trim_spaces(buf_span(&object->scratch)));
		buf_upper(out);
	}
}

/* The object is identified as in IRRd, except that a resource class gets a canonical key. */
static void
set_class_key_source(struct object *object, struct error *key_fault)
{
	const struct attribute *first = &object->attributes.at[0], *handle = NULL;

	buf_add_lower(&object->class_name, first->name);
	set_upper(object, object_find(object, "source"), &object->source);
	object->signable = schema_resource_class(first->name);
	object->has_key = object->signable == NULL || parse_key(object, key_fault);
	if (object->signable != NULL && object->has_key)
		return;
	if (span_is(first->name, "person") || span_is(first->name, "role"))
		handle = object_find(object, "nic-hdl");
	set_upper(object, handle != NULL ? handle : first, &object->key);
	if (schema_has_members(first->name) &&
	    signed_set_class(buf_span(&object->key), &object->resource) ==
		schema_signable(first->name)) {
		object->signable = schema_signable(first->name);
		read_key_value(object, first); /* for the dispute that it may find */
	}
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
	object->has_key = short_key_parse(object->signable, read_key_value(object, first),
	    &object->resource, &key);
	if (object->has_key) {
		buf_set(&object->key, buf_span(&key));
		mark_disputed(object, first->line, "has a key in a short form that RPSL lacks");
	}
	buf_free(&key);
}

/* IRRd reads over a stray byte, and so do we, unless a signature or a hidden object is at stake. */
static bool
check_stray_bytes(struct object *object, struct error *err)
{
	const struct stray stray = hidden_find_stray(&object->paragraph);

	if (stray.line == 0)
		return true;
	if (stray.may_hide)
		return fail(err, REASON_OBJECT_SYNTAX, "line %zu %s", stray.line, stray.what);
	mark_disputed(object, stray.line, stray.what);
	return true;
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

	ok = parse_attributes(object, err);
	if (object->attributes.len > 0)
		set_class_key_source(object, &key_fault);
	if (paragraph->too_large)
		return fail(err, REASON_TOO_LARGE, "line %zu: the object is larger than %zu MiB",
		    paragraph->line, MAX_OBJECT_SIZE / MIB);

	/* A syntax error can be the cause of an error in the key, so it is reported first. */
	if (!check_stray_bytes(object, err) || !ok || !find_signatures(object, err) ||
	    !hidden_check_object(object, err))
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
