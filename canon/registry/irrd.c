#include "canon/registry/irrd.h"

#include "base/text.h"
#include "canon/line.h"
#include "canon/registry/irrd_field.h"
#include "canon/secret.h"

#define VALUE_COLUMN 16

bool
irrd_takes_line(struct span line)
{
	return secret_starts_credential(line) || span_starts(line, "delete:") ||
	    span_starts(line, "suspension:");
}

bool
irrd_sets_attribute(struct span class_name, struct span name)
{
	if (span_is(name, "rpki-ov-state"))
		return span_is(class_name, "route") || span_is(class_name, "route6");
	return span_is(name, "last-modified");
}

/* BCRYPT-PW needs no entry, because it ends like CRYPT-PW. */
struct span
irrd_find_hash(struct span line)
{
	static const char *const names[] = { "CRYPT-PW", "MD5-PW" };

	for (; line.len > 0; line = span_skip(line, 1))
		for (size_t i = 0; i < COUNT(names); i++) {
			const struct span name = span_head(line, strlen(names[i]));

			if (name.len < line.len && span_is(name, names[i]))
				return name;
		}
	return line;
}

/* Gives each line of the value without its continuation mark and its outer blanks. */
static void
read_value(const struct attribute *attribute, struct buf *value)
{
	struct span rest = attribute_value_lines(attribute), line;

	for (bool is_first = true; attribute_next_value_line(&rest, '\n', &line);
	     is_first = false) {
		buf_add_str(value, is_first ? "" : "\n");
		buf_add(value, text_trim_spaces(line));
	}
}

static bool
is_separator(char c)
{
	return is_blank(c) || c == ',';
}

/* The part of a line that IRRd gives to the attribute's parser. */
static struct span
content_of(struct span line, bool is_continued)
{
	struct span content, comment;

	span_cut(line, '#', &content, &comment);
	if (!is_continued)
		return text_trim_spaces(content);
	while (content.len > 0 && is_separator(content.ptr[0]))
		content = span_skip(content, 1);
	while (content.len > 0 && is_separator(content.ptr[content.len - 1]))
		content.len--;
	return content;
}

/*
 * IRRd joins the lines with commas, parses them, and replaces the joined text where it finds it in
 * the value.  So it never rewrites a value that has content on two lines.
 */
static bool
rewrite_value(enum irrd_field field, struct span value, struct buf *out)
{
	const bool is_continued = span_has(value, '\n');
	struct span rest = value, line, only = span_head(value, 0);
	struct buf joined = { 0 }, parsed = { 0 };
	bool is_read;

	while (span_next(&rest, '\n', &line)) {
		const struct span content = content_of(line, is_continued);

		if (content.len == 0)
			continue;
		if (joined.len > 0)
			buf_add_char(&joined, ',');
		buf_add(&joined, content);
		only = content;
	}
	is_read = irrd_field_parse(field, buf_span(&joined), &parsed);
	if (is_read && only.len == joined.len) {
		const size_t before = (size_t)(only.ptr - value.ptr);

		buf_add(out, span_head(value, before));
		buf_add(out, buf_span(&parsed));
		buf_add(out, span_skip(value, before + only.len));
	} else {
		buf_add(out, value);
	}
	buf_free(&parsed);
	buf_free(&joined);
	return is_read;
}

void
irrd_print_masked(struct span line, struct buf *out)
{
	const struct span hash = irrd_find_hash(line);

	buf_add(out, span_head(line, (size_t)(hash.ptr - line.ptr) + hash.len));
	buf_add_str(out, hash.len > 0 ? " DummyValue  # Filtered for security\n" : "\n");
}

static void
print_attribute(struct span name, struct span value, struct buf *out)
{
	size_t column = name.len + 1;
	struct span line;

	while (span_starts(value, "\n"))
		value = span_skip(value, 1);
	while (span_ends(value, "\n"))
		value.len--;
	buf_add_lower(out, name);
	buf_add_char(out, ':');
	if (value.len == 0)
		column = VALUE_COLUMN;
	while (span_next(&value, '\n', &line)) {
		for (; column < VALUE_COLUMN; column++)
			buf_add_char(out, column == 0 && line.len == 0 ? '+' : ' ');
		irrd_print_masked(line, out);
		column = 0;
	}
}

bool
irrd_stored_attribute(struct span class_name, struct span lines, struct buf *out)
{
	struct buf value = { 0 }, rewritten = { 0 };
	struct attribute_reader reader = attributes_of(lines);
	struct attribute attribute;
	bool is_read;

	if (!attribute_next(&reader, &attribute) || !attribute_is_well_formed(&attribute)) {
		buf_add(out, lines);
		return false;
	}
	if (irrd_sets_attribute(class_name, attribute.name))
		return true;
	read_value(&attribute, &value);
	is_read =
	    rewrite_value(irrd_field_of(class_name, attribute.name), buf_span(&value), &rewritten);
	print_attribute(attribute.name, buf_span(&rewritten), out);
	buf_free(&rewritten);
	buf_free(&value);
	return is_read;
}

/* IRRd deletes each CR.  It gets only Unicode, so a sender must have converted any Latin-1. */
static void
decode_lines(struct span text, struct buf *out)
{
	struct span line, piece;

	while (line_next(&text, '\n', &line)) {
		const size_t start = out->len;

		while (span_next(&line, '\r', &piece))
			buf_add(out, piece);
		text_make_utf8(out, start);
		buf_add_char(out, '\n');
	}
}

/* IRRd takes out single lines, so what continues a credential joins the attribute above it. */
static void
keep_object_lines(struct span text, struct buf *out)
{
	struct span line;

	while (line_next(&text, '\n', &line))
		if (!irrd_takes_line(line) && !line_is_comment(line)) {
			buf_add(out, line);
			buf_add_char(out, '\n');
		}
}

void
irrd_stored_text(struct span text, struct buf *out)
{
	struct buf decoded = { 0 }, kept = { 0 };
	struct attribute_reader reader;
	struct attribute attribute;
	struct span class_name, rest;

	decode_lines(text, &decoded);
	keep_object_lines(text_trim_spaces(buf_span(&decoded)), &kept);
	reader = attributes_of(text_trim_spaces(buf_span(&kept)));
	span_cut(reader.rest, ':', &class_name, &rest);
	while (attribute_next(&reader, &attribute)) {
		irrd_stored_attribute(class_name, attribute.lines, out);
		if (out->len > 0 && !span_ends(buf_span(out), "\n"))
			buf_add_char(out, '\n');
	}
	if (class_name.len > 0)
		buf_add_str(out, "last-modified:  (the time of the change)\n");
	buf_free(&kept);
	buf_free(&decoded);
}
