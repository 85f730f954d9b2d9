#include "canon/attribute.h"

#include "base/text.h"
#include "canon/line.h"

/* In a continuation, an unusual space is a part of the value, which may be signed. */
static bool
is_blank_line(struct span line)
{
	if (line.len > 0 && is_letter(line.ptr[0]))
		return false;
	return (line_is_continuation(line) ? span_trim(line) : text_trim_spaces(line)).len == 0;
}

/* Takes the next line that is neither a comment nor blank. */
static bool
next_content_line(struct attribute_reader *reader, struct span *line)
{
	while (line_next(&reader->rest, reader->newline, line)) {
		reader->line++;
		if (is_blank_line(*line)) {
			reader->has_blanks = reader->has_started;
		} else if (!line_is_comment(*line)) {
			if (reader->has_blanks && reader->line_after_blanks == 0)
				reader->line_after_blanks = reader->line - 1;
			return true;
		}
	}
	return false;
}

static bool
take_continuation(struct attribute_reader *reader)
{
	struct attribute_reader ahead;
	struct span line;

	/* Most lines of a dump start an attribute, and their first byte shows that. */
	if (reader->rest.len == 0 || is_letter(reader->rest.ptr[0]))
		return false;
	ahead = *reader;
	if (!next_content_line(&ahead, &line) || !line_is_continuation(line))
		return false;
	*reader = ahead;
	return true;
}

static struct span
name_of(struct span line)
{
	struct span name, value;

	if (line_is_continuation(line) || !span_cut(line, ':', &name, &value))
		return span_head(line, 0);
	return span_trim(name);
}

bool
attribute_next(struct attribute_reader *reader, struct attribute *attribute)
{
	struct span line;

	reader->gap = reader->rest;
	if (!next_content_line(reader, &line))
		return false;
	reader->gap.len = (size_t)(line.ptr - reader->gap.ptr);
	reader->has_started = true;
	*attribute = (struct attribute){ .name = name_of(line), .line = reader->line - 1 };
	while (take_continuation(reader))
		continue;
	attribute->lines = span_bytes(line.ptr, (size_t)(reader->rest.ptr - line.ptr));
	return true;
}

bool
attribute_is_well_formed(const struct attribute *attribute)
{
	const struct span name = attribute->name;
	size_t len = 0;

	/* Old dumps abbreviate names, as in "*rt". */
	if (name.len > 1 && name.ptr[0] == '*')
		len++;
	while (len < name.len && is_name_char(name.ptr[len]))
		len++;
	return len > 0 && len == name.len && attribute->lines.ptr[len] == ':';
}

struct span
attribute_value_lines(const struct attribute *attribute)
{
	struct span rest = span_skip(attribute->lines, attribute->name.len);

	while (rest.len > 0 && is_blank(rest.ptr[0]))
		rest = span_skip(rest, 1);
	return rest;
}

bool
attribute_next_value_line(struct span *rest, char newline, struct span *line)
{
	while (line_next(rest, newline, line))
		if (!line_is_comment(*line)) {
			*line = span_skip(*line, 1);
			return true;
		}
	return false;
}
