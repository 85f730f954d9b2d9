#include "canon/secret.h"

#include "base/text.h"
#include "canon/line.h"

static const char *const names[] = { "password", "override", "api-key", "auth" };

bool
secret_label_ends(struct span text)
{
	text = span_trim(text);

	/* Every colon of an export comes here.  Unrolling makes the lengths constants. */
#pragma GCC unroll 4
	for (size_t i = 0; i < COUNT(names); i++) {
		const size_t len = strlen(names[i]);

		if (text.len >= len && to_lower(text.ptr[text.len - len]) == names[i][0] &&
		    span_is(span_skip(text, text.len - len), names[i]))
			return true;
	}
	return false;
}

/* Returns the length of the label that starts the text, with its colon, or 0. */
static size_t
label_length(struct span text, enum secrets secrets)
{
	const int first = text.len > 0 ? to_lower(text.ptr[0]) : ' ';

	/* Every line of a dump comes here, and the first letter rules out most of them. */
	if (first != 'p' && first != 'o' && first != 'a')
		return 0;
	for (size_t i = 0; i < COUNT(names) - (secrets == CREDENTIALS); i++)
		if (span_is(span_head(text, strlen(names[i])), names[i])) {
			const struct span rest =
			    text_skip_invisible(span_skip(text, strlen(names[i])));

			return span_starts(rest, ":") ? text.len - rest.len + 1 : 0;
		}
	return 0;
}

bool
secret_starts_credential(struct span text)
{
	return label_length(text, CREDENTIALS) > 0;
}

static bool
starts_set_component(struct span text)
{
	static const char *const prefixes[] = { "as-", "rs-", "rtrs-", "fltr-", "prng-" };

	for (size_t i = 0; i < COUNT(prefixes); i++)
		if (span_is(span_head(text, strlen(prefixes[i])), prefixes[i]))
			return true;
	return text.len > 2 && span_is(span_head(text, 2), "as") && is_digit(text.ptr[2]);
}

/* A URL, or a set's name such as AS-OVERRIDE:AS-PEERS (RFC 2622 5), may have a label within it. */
static bool
has_label_at(struct span text, size_t at, enum secrets secrets)
{
	const size_t len = label_length(span_skip(text, at), secrets);

	if (len == 0 || at == 0)
		return len > 0;
	if (text.ptr[at - 1] == '/')
		return text_invisible_length(span_skip(text, at + len)) > 0;
	return !is_name_char(text.ptr[at - 1]) || !starts_set_component(span_skip(text, at + len));
}

/* Returns the part of a line before its first label at or after `start`. */
static struct span
cut_line(struct span line, size_t start, bool is_prose, enum secrets secrets)
{
	struct span rest = span_skip(line, start);
	bool follows_word = false;
	uint32_t c;

	if (!span_has(rest, ':'))
		return line;
	for (size_t at = start; text_next_char(&rest, &c); at = line.len - rest.len) {
		if (!(is_prose && follows_word) && has_label_at(line, at, secrets))
			return span_head(line, at);
		is_prose = is_prose || c == '#';
		if (c == '#' || line_breaks_at(c))
			follows_word = false;
		else if (c < 0x80 ? is_letter((char)c) || is_digit((char)c)
				  : text_invisible_length(span_skip(line, at)) == 0)
			follows_word = true;
	}
	return line;
}

struct span
secret_cut(struct span text)
{
	for (size_t at = 0; at < text.len; at++)
		if (has_label_at(text, at, CREDENTIALS_AND_AUTH))
			return span_head(text, at);
	return text;
}

/*
 * Only the label's own line is cut, because anyone can add a comment to a signed attribute, and
 * must not be able to hide the lines after it.  But a label that ends a value's line hides the
 * next.
 */
static bool
hide_lines(struct span rest, size_t start, char newline, bool is_prose, enum secrets secrets,
    struct buf *out)
{
	bool has_hidden = false, hides_next = false;
	struct span line;

	for (; line_next(&rest, newline, &line); start = 0) {
		const struct span shown = hides_next
		    ? span_head(line, 1)
		    : cut_line(line, start, is_prose || line_is_comment(line), secrets);
		const struct span hidden = span_trim(span_skip(line, shown.len));

		buf_add(out, shown);
		buf_add_str(out, hidden.len > 0 ? "[hidden]" : "");
		buf_add(out,
		    span_bytes(line.ptr + line.len, (size_t)(rest.ptr - line.ptr) - line.len));
		has_hidden = has_hidden || hidden.len > 0;
		hides_next = hidden.len > 0 && label_length(hidden, secrets) == hidden.len &&
		    !line_is_comment(line) && !span_has(shown, '#');
	}
	return has_hidden;
}

bool
secret_hide_attribute(const struct attribute *attribute, char newline, enum secrets secrets,
    struct buf *out)
{
	const struct span name = attribute->name;
	const bool has_name = attribute_is_well_formed(attribute) && is_letter(name.ptr[0]);

	if (label_length(text_skip_invisible(attribute->lines), secrets) > 0)
		return true;
	return hide_lines(attribute->lines, has_name ? name.len + 1 : 0, newline,
	    span_is(name, "descr") || span_is(name, "remarks"), secrets, out);
}

void
secret_remove(struct span text, enum secrets secrets, const char *marker, struct buf *out)
{
	struct attribute_reader reader = attributes_of(text);
	struct attribute attribute;
	bool follows_secret = false;

	while (attribute_next(&reader, &attribute)) {
		hide_lines(reader.gap, 0, '\n', true, secrets, out);

		/* A password that a mail program has folded is no continuation, and has no colon.
		 */
		if (follows_secret && attribute.name.len == 0)
			continue;
		follows_secret = secret_hide_attribute(&attribute, '\n', secrets, out);
		if (follows_secret && marker[0] != '\0')
			buf_printf(out, "%s%s",
			    out->len == 0 || span_ends(buf_span(out), "\n") ? "" : "\n", marker);
	}
	hide_lines(reader.gap, 0, '\n', true, secrets, out);
}

void
secret_remove_credentials(struct span text, struct buf *out)
{
	struct attribute_reader reader = attributes_of(text);
	struct attribute attribute;

	while (attribute_next(&reader, &attribute)) {
		buf_add(out, reader.gap);
		if (!secret_starts_credential(text_skip_invisible(attribute.lines)))
			buf_add(out, attribute.lines);
	}
	buf_add(out, reader.gap);
}
