#include "canon/submission.h"

#include "base/text.h"
#include "canon/line.h"
#include "canon/schema.h"

bool
submission_is_credential(struct span text)
{
	static const char *const names[] = { "password", "override", "api-key" };
	const int first = text.len > 0 ? to_lower(text.ptr[0]) : ' ';

	/* Every line of a dump comes here, and the first letter rules out most of them. */
	if (first != 'p' && first != 'o' && first != 'a')
		return false;
	for (size_t i = 0; i < COUNT(names); i++) {
		const size_t len = strlen(names[i]);

		if (text.len > len && span_is(span_head(text, len), names[i]))
			return span_starts(text_skip_invisible(span_skip(text, len)), ":");
	}
	return false;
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

/* A hierarchical set name such as AS-OVERRIDE:AS-PEERS holds no credential (RFC 2622 5). */
static bool
is_within_set_name(struct span text, size_t at)
{
	const struct span rest = span_skip(text, at);
	const size_t len = schema_name_length(rest);

	return at > 0 && is_name_char(text.ptr[at - 1]) && len + 1 < rest.len &&
	    rest.ptr[len] == ':' && starts_set_component(span_skip(rest, len + 1));
}

struct span
submission_before_credential(struct span text)
{
	if (!span_has(text, ':'))
		return text;
	for (size_t i = 0; i < text.len; i++)
		if (submission_is_credential(span_skip(text, i)) && !is_within_set_name(text, i))
			return span_head(text, i);
	return text;
}

/* Takes the next line with its line end.  A lone CR ends a line too. */
static struct span
take_line(struct span *rest)
{
	struct span line = { rest->ptr, 0 };

	while (line.len < rest->len && line.ptr[line.len] != '\n' && line.ptr[line.len] != '\r')
		line.len++;
	line =
	    span_head(*rest, line.len + (span_starts(span_skip(*rest, line.len), "\r\n") ? 2 : 1));
	*rest = span_skip(*rest, line.len);
	return line;
}

void
submission_redact(struct span text, bool is_malformed, struct buf *out)
{
	bool in_credential = false, has_attribute = false;

	while (text.len > 0) {
		const struct span line = take_line(&text);
		const struct span before = is_malformed ? submission_before_credential(line) : line;

		if (in_credential && (line_is_continuation(line) || line_is_comment(line)))
			continue;
		in_credential = before.len < line.len ||
		    submission_is_credential(has_attribute ? line : text_skip_invisible(line));
		if (!in_credential) {
			buf_add(out, line);
			has_attribute =
			    has_attribute || is_letter(line.ptr[0]) || line.ptr[0] == '*';
		} else if (is_malformed) {
			buf_add(out, before);
			buf_printf(out, "%s(a credential was removed)\n",
			    before.len > 0 ? "\n" : "");
		}
	}
}
