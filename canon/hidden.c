#include "canon/hidden.h"

#include "base/text.h"
#include "canon/line.h"
#include "canon/submission.h"

#define MAX_CLASS_LENGTH (sizeof("inet6num") - 1)

static bool
is_deleted(struct span text)
{
	return span_is(span_head(text, 3), "*xx");
}

bool
hidden_line_starts_object(struct span line)
{
	struct span name, value;

	return span_cut(text_skip_invisible(line), ':', &name, &value) &&
	    schema_signable(span_trim(name)) != NULL;
}

/* A signed object may start in the middle of a line, for example after U+2028. */
static bool
has_signed_object_within(struct span text)
{
	if (memmem(text.ptr, text.len, "v=rpkiv", strlen("v=rpkiv")) == NULL)
		return false;
	for (size_t colon = 0; colon < text.len; colon++)
		for (size_t len = 1;
		     text.ptr[colon] == ':' && len <= colon && len <= MAX_CLASS_LENGTH; len++)
			if (schema_signable(span_bytes(text.ptr + colon - len, len)) != NULL)
				return true;
	return false;
}

bool
hidden_can_skip(const struct paragraph *paragraph)
{
	const bool deleted = is_deleted(paragraph->text);
	struct span rest = paragraph->text, line;

	if (paragraph->too_large ||
	    (!deleted && !submission_is_credential(text_skip_invisible(rest))))
		return false;
	while (line_next(&rest, paragraph->newline, &line)) {
		if (line_stray_byte(line) != NULL || hidden_line_starts_object(line))
			return false;
		if (!deleted && !line_is_comment(line) && !line_is_continuation(line) &&
		    !submission_is_credential(text_skip_invisible(line)))
			return false;
	}
	return !has_signed_object_within(paragraph->text);
}

/* Every attribute of a dump comes here, and the first letter rules out most of them. */
static const struct signable *
class_named(struct span name)
{
	const char first = to_lower(name.ptr[0]);

	return first == 'a' || first == 'i' || first == 'r' ? schema_signable(name) : NULL;
}

static bool
has_source_on_both_sides(const struct object *object, size_t position)
{
	bool before = false, after = false;

	for (size_t i = 0; i < object->attributes.len; i++)
		if (span_is(object->attributes.at[i].name, "source"))
			*(i < position ? &before : &after) = true;
	return before && after;
}

/* IRRd removes the "delete" and "suspension" lines before it looks for the class. */
static bool
is_instruction(const struct attribute *attribute)
{
	return span_is(attribute->name, "delete") || span_is(attribute->name, "suspension");
}

/* IRRd removes only the first line of an instruction, and strips the indent of the next one. */
static bool
check_instruction(const struct object *object, const struct attribute *instruction,
    struct error *err)
{
	struct span rest = instruction->lines, line;

	for (size_t number = instruction->line; line_next(&rest, object->paragraph.newline, &line);
	     number++)
		if (hidden_line_starts_object(line))
			return fail(err, REASON_OBJECT_SYNTAX,
			    "line %zu continues \"%.*s\", but IRRd starts an object there", number,
			    QUOTE(instruction->name));
	return true;
}

/*
 * The name of a class is not enough: LACNIC has an aut-num attribute in an inetnum, and the other
 * way round.  So this looks for a second sign of an object.
 */
static const struct attribute *
find_second_object(const struct object *object)
{
	const struct attribute *attributes = object->attributes.at;
	const struct attribute *first_candidate = NULL, *route = NULL;
	bool has_ended = object->signable == NULL &&
	    (object->signature_count > 0 || is_deleted(attributes[0].name) ||
		is_instruction(&attributes[0]));

	for (size_t i = 1; i < object->attributes.len; i++) {
		const struct signable *signable = class_named(attributes[i].name);

		has_ended = has_ended || attributes[i].follows_blanks ||
		    attributes[i].carrier != CARRIER_NONE;
		if (signable == NULL || signable == object->signable)
			continue;
		if (has_ended)
			return &attributes[i];
		if (first_candidate == NULL)
			first_candidate = &attributes[i];
		if (route == NULL && signable->has_origin)
			route = &attributes[i];
	}
	if (route != NULL && object_find(object, "origin") != NULL)
		return route;
	if (first_candidate != NULL &&
	    has_source_on_both_sides(object, (size_t)(first_candidate - attributes)))
		return first_candidate;
	return NULL;
}

/* The first line of a signed object may have become a part of a comment or of another value. */
static bool
check_lost_class(const struct object *object, struct error *err)
{
	static const char *const telling[] = { "origin", "as-name", "netname" };

	for (size_t i = 0; i < COUNT(telling); i++)
		if (object_find(object, telling[i]) != NULL)
			return fail(err, REASON_OBJECT_SYNTAX,
			    "line %zu: the object has a signature and \"%s\", but its first line "
			    "names no class that can be signed",
			    object->paragraph.line, telling[i]);
	return object_check_undisputed(object, err);
}

bool
hidden_check_object(const struct object *object, struct error *err)
{
	const struct attribute *second = find_second_object(object);

	if (second != NULL)
		return fail(err, REASON_OBJECT_SYNTAX,
		    "line %zu: \"%.*s\" starts a second object, but no empty line precedes it "
		    "(RFC 2622 2)",
		    second->line, QUOTE(second->name));
	for (size_t i = 0; i < object->attributes.len && is_instruction(&object->attributes.at[i]);
	     i++)
		if (!check_instruction(object, &object->attributes.at[i], err))
			return false;
	if (object->signable == NULL && object->signature_count > 0)
		return check_lost_class(object, err);
	return true;
}
