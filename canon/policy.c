#include "canon/policy.h"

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

/* This works line by line, so that it can handle a malformed object too. */
void
policy_drop(struct span text, const struct span *names, struct buf *out)
{
	bool dropping = false;
	struct span line;

	while (line_next(&text, '\n', &line)) {
		if (!line_is_comment(line) && !line_is_continuation(line))
			dropping = is_dropped(span_head(line, schema_name_length(line)), names);
		if (!dropping || line_is_comment(line))
			buf_add(out, span_bytes(line.ptr, (size_t)(text.ptr - line.ptr)));
	}
}
