#include "canon/policy.h"

#include "canon/attribute.h"
#include "canon/line.h"
#include "canon/schema.h"

static bool
is_dropped(struct span name, const struct span *names)
{
	const enum content content = schema_content(name);
	struct span rest, listed;

	if (names == NULL)
		return content == CONTENT_POLICY || content == CONTENT_LIST;
	for (rest = *names; span_next(&rest, '+', &listed);)
		if (span_order(listed, name) == 0)
			return true;
	return false;
}

static void
add_comment_lines(struct span lines, struct buf *out)
{
	struct span line;

	while (line_next(&lines, '\n', &line))
		if (line_is_comment(line))
			buf_add(out, span_bytes(line.ptr, (size_t)(lines.ptr - line.ptr)));
}

void
policy_drop(struct span text, const struct span *names, struct buf *out)
{
	struct attribute_reader reader = attributes_of(text);
	struct attribute attribute;

	while (attribute_next(&reader, &attribute)) {
		buf_add(out, reader.gap);
		if (!is_dropped(attribute.name, names))
			buf_add(out, attribute.lines);
		else
			add_comment_lines(attribute.lines, out);
	}
	buf_add(out, reader.gap);
}
