#include "canon/hidden.h"

#include "base/text.h"
#include "canon/line.h"
#include "canon/secret.h"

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
	    schema_resource_class(span_trim(name)) != NULL;
}

static bool
mentions_signature(struct span text)
{
	return memmem(text.ptr, text.len, "v=rpkiv", strlen("v=rpkiv")) != NULL;
}

/* A signed object may start in the middle of a line, for example after U+2028. */
static bool
has_signed_object_within(struct span text)
{
	if (!mentions_signature(text))
		return false;
	for (size_t colon = 0; colon < text.len; colon++)
		for (size_t len = 1;
		     text.ptr[colon] == ':' && len <= colon && len <= MAX_CLASS_LENGTH; len++)
			if (schema_resource_class(span_bytes(text.ptr + colon - len, len)) != NULL)
				return true;
	return false;
}

/* Returns the number of the first line that starts as an object, or 0. */
static size_t
find_object_line(struct span text, char newline, size_t number)
{
	struct span line;

	for (; line_next(&text, newline, &line); number++)
		if (hidden_line_starts_object(line))
			return number;
	return 0;
}

static const char *
describe_stray_byte(struct span rest, char newline)
{
	if (rest.ptr[0] == '\0')
		return "has a NUL byte";
	if (rest.ptr[0] == '\r' && newline == '\n' && !span_starts(rest, "\r\n"))
		return "has a carriage return without a line feed";
	if (rest.ptr[0] == '\n' && newline == '\r')
		return "has a line feed among lines that end in a carriage return";
	return NULL;
}

/* Whether a parser that starts a line here would find a key, a signature or a credential. */
static bool
starts_telling_attribute(struct span rest)
{
	const struct span name = span_head(rest, schema_name_length(rest));

	if (secret_starts_credential(rest))
		return true;
	return span_starts(span_skip(rest, name.len), ":") &&
	    (schema_resource_class(name) != NULL || span_is(name, "origin") ||
		span_is(name, "signature"));
}

struct stray
hidden_find_stray(const struct paragraph *paragraph)
{
	const struct span text = paragraph->text;
	const char other_newline = paragraph->newline == '\n' ? '\r' : '\n';
	struct stray stray = { 0 };
	size_t line = paragraph->line;
	bool starts_line = true;

	if (!span_has(text, '\0') && !span_has(text, other_newline))
		return stray;
	for (size_t i = 0; i < text.len; i++) {
		const char *what = describe_stray_byte(span_skip(text, i), paragraph->newline);

		line += text.ptr[i] == paragraph->newline;
		starts_line =
		    text.ptr[i] == paragraph->newline || (starts_line && text.ptr[i] == '\r');
		if (what == NULL)
			continue;
		if (stray.line == 0)
			stray = (struct stray){ line, what,
				other_newline == '\n' || mentions_signature(text) };

		/* At the start of a line, we read that attribute ourselves. */
		if (!starts_line && starts_telling_attribute(span_skip(text, i + 1)))
			return (struct stray){ line, what, true };
	}
	return stray;
}

static bool
has_only_credentials(const struct paragraph *paragraph)
{
	struct attribute_reader reader = { .rest = paragraph->text, .newline = paragraph->newline };
	struct attribute attribute;

	while (attribute_next(&reader, &attribute))
		if (!secret_starts_credential(text_skip_invisible(attribute.lines)))
			return false;
	return true;
}

bool
hidden_can_skip(const struct paragraph *paragraph)
{
	const struct span text = paragraph->text;

	if (paragraph->too_large ||
	    !(is_deleted(text) ||
		(secret_starts_credential(text_skip_invisible(text)) &&
		    has_only_credentials(paragraph))))
		return false;
	return hidden_find_stray(paragraph).line == 0 &&
	    find_object_line(text, paragraph->newline, 1) == 0 && !has_signed_object_within(text);
}

/* Every attribute of a dump comes here, and the first letter rules out most of them. */
static const struct signable *
class_named(struct span name)
{
	const char first = to_lower(name.ptr[0]);

	return first == 'a' || first == 'i' || first == 'r' ? schema_resource_class(name) : NULL;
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

bool
hidden_check_removed(const struct object *object, const struct attribute *removed, const char *what,
    struct error *err)
{
	const size_t line =
	    find_object_line(removed->lines, object->paragraph.newline, removed->line);

	if (line != 0)
		return fail(err, REASON_OBJECT_SYNTAX,
		    "line %zu continues %s, but IRRd starts an object there", line, what);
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
		if (!hidden_check_removed(object, &object->attributes.at[i],
			span_is(object->attributes.at[i].name, "delete") ? "\"delete\""
									 : "\"suspension\"",
			err))
			return false;
	if (object->signable == NULL && object->signature_count > 0)
		return check_lost_class(object, err);
	return true;
}
