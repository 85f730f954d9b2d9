#include "canon/print.h"

#include "base/text.h"
#include "canon/line.h"
#include "canon/secret.h"

static void
add_without_breaks(struct span line, struct buf *out)
{
	while (line.len > 0) {
		struct span start;
		uint32_t code_point;
		size_t len = 0;

		while (len < line.len && line.ptr[len] >= ' ' && line.ptr[len] <= '~')
			len++;
		buf_add(out, span_head(line, len));
		start = line = span_skip(line, len);
		if (!text_next_char(&line, &code_point))
			return;
		if (line_breaks_at(code_point))
			buf_add_char(out, ' ');
		else
			buf_add(out, span_head(start, start.len - line.len));
	}
}

static void
add_plain_lines(struct span text, struct buf *out)
{
	struct span line;

	while (line_next(&text, '\n', &line)) {
		const size_t start = out->len;
		const struct span line_end =
		    span_bytes(line.ptr + line.len, (size_t)(text.ptr - line.ptr) - line.len);

		add_without_breaks(line, out);
		if (text_trim_spaces(span_skip(buf_span(out), start)).len == 0)
			out->len = start;
		else
			buf_add_str(out, span_ends(line_end, "\r\n") ? "\r\n" : "\n");
	}
}

/* If a first line were left out, the second line would name the object's class. */
static enum secrets
secrets_of(struct span text)
{
	struct attribute_reader reader = attributes_of(text);
	struct attribute first = { 0 };

	attribute_next(&reader, &first);
	if (span_is(first.name, "mntner") || span_is(first.name, "irt") ||
	    span_is(first.name, "auth"))
		return CREDENTIALS;
	return CREDENTIALS_AND_AUTH;
}

/* Nearly all texts are lines of printable ASCII, none of them blank and none with a secret. */
static bool
needs_no_change(struct span text)
{
	bool has_word = false;

	for (size_t i = 0; i < text.len; i++) {
		const char c = text.ptr[i];

		if (c > ' ' && c <= '~' && (c != ':' || !secret_label_ends(span_head(text, i))))
			has_word = true;
		else if (c == '\n' && has_word)
			has_word = false;
		else if (!is_blank(c))
			return false;
	}
	return span_ends(text, "\n");
}

void
print_stored_text(struct span text, struct buf *out)
{
	struct buf shown = { 0 };

	if (needs_no_change(text)) {
		buf_add(out, text);
		return;
	}
	secret_remove(text, secrets_of(text), "", &shown);
	add_plain_lines(buf_span(&shown), out);
	buf_free(&shown);
}
