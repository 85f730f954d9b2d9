#include "canon/input/single_object.h"

#include "base/limits.h"
#include "canon/line.h"

#define UTF8_BYTE_ORDER_MARK "\xef\xbb\xbf"

/* Moves `rest` to the next empty line, or to its end.  Returns the number of lines skipped. */
static size_t
skip_to_empty_line(struct span *rest, char newline)
{
	struct span after = *rest, line;
	size_t count = 0;

	while (line_next(&after, newline, &line) && line.len > 0) {
		*rest = after;
		count++;
	}
	return count;
}

struct object_count
count_objects(struct span text, char newline)
{
	struct object_count found = { 0 };
	struct span rest = text, line;

	for (size_t number = 1; line_next(&rest, newline, &line); number++) {
		if (line_starts_paragraph(line)) {
			found.count++;
			if (found.count == 2)
				found.second_line = number;
			number += skip_to_empty_line(&rest, newline);
			if (found.count == 1)
				found.first = span_bytes(line.ptr, (size_t)(rest.ptr - line.ptr));
		}
		if ((size_t)(rest.ptr - line.ptr) > MAX_OBJECT_SIZE)
			found.too_large = true;
	}
	return found;
}

bool
single_object_extract(struct span text, struct span *object, struct error *err)
{
	struct object_count found;
	char newline;

	if (span_starts(text, UTF8_BYTE_ORDER_MARK))
		text = span_skip(text, strlen(UTF8_BYTE_ORDER_MARK));
	newline = line_find_newline(text);
	found = count_objects(text, newline);

	/* The guess sees only the start, and later lines with LF could hold more objects. */
	if (newline == '\r' && found.count == 1 && !found.too_large)
		found = count_objects(found.first, '\n');
	if (found.too_large)
		return fail(err, REASON_TOO_LARGE, "the object is larger than %zu MiB",
		    MAX_OBJECT_SIZE / MIB);
	if (found.count != 1)
		return fail(err, REASON_OBJECT_SYNTAX,
		    "an entry must be exactly one object, and this is %zu", found.count);
	*object = found.first;
	return true;
}
