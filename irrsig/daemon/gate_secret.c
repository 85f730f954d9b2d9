#include "irrsig/daemon/gate_secret.h"

#include "base/text.h"
#include "canon/line.h"
#include "canon/submission.h"

#define QUOTED_COMPLAINT_SIZE 500

static bool
starts_secret(struct span text)
{
	if (span_is(span_head(text, strlen("auth")), "auth"))
		return span_starts(text_skip_invisible(span_skip(text, strlen("auth"))), ":");
	return submission_is_credential(text);
}

/* A pasted line can be indented, quoted or joined to another, so a label counts anywhere. */
static size_t
length_before_secret(struct span line)
{
	size_t len = 0;

	while (len < line.len && !starts_secret(span_skip(line, len)))
		len++;
	return len;
}

/* A password that a mail program has folded is no proper continuation, but it has no colon. */
static bool
may_continue_secret(struct span line)
{
	return line_is_continuation(line) || line_is_comment(line) || !span_has(line, ':');
}

json_t *
gate_without_secrets(struct span text)
{
	struct buf copied = { 0 };
	bool is_secret = false;
	struct span line;
	json_t *json;

	while (line_next(&text, '\n', &line)) {
		const size_t len = length_before_secret(line);

		if (is_secret && may_continue_secret(line))
			continue;
		is_secret = len < line.len;
		buf_add(&copied, span_head(line, len));
		if (!is_secret || len > 0)
			buf_add(&copied,
			    span_skip(span_bytes(line.ptr, (size_t)(text.ptr - line.ptr)),
				line.len));
	}
	json = json_from_span(buf_span(&copied));
	buf_free(&copied);
	return json;
}

/* Returns the length of the longest of `secrets`, a string or a list, that starts the text. */
static size_t
match_length(struct span text, const json_t *secrets)
{
	const size_t count = json_is_array(secrets) ? json_array_size(secrets) : 1;
	size_t longest = 0;

	for (size_t i = 0; i < count; i++) {
		const json_t *json = json_is_array(secrets) ? json_array_get(secrets, i) : secrets;
		const struct span secret =
		    span_bytes(json_string_value(json), json_string_length(json));

		if (secret.len > longest && span_equal(span_head(text, secret.len), secret))
			longest = secret.len;
	}
	return longest;
}

static size_t
credential_length(struct span text, const json_t *submitted)
{
	static const char *const fields[] = { "passwords", "api_keys", "override" };
	size_t longest = 0;

	for (size_t i = 0; i < COUNT(fields); i++) {
		const size_t len = match_length(text, json_object_get(submitted, fields[i]));

		if (len > longest)
			longest = len;
	}
	return longest;
}

/* IRRd shortens and escapes the input that it quotes, so a credential in it would not match. */
static bool
starts_quoted_input(struct span text)
{
	return span_starts(text, "input_value") || span_starts(text, "{") || starts_secret(text);
}

void
gate_quote_complaint(struct span complaint, const json_t *submitted, struct buf *out)
{
	const size_t end = out->len + QUOTED_COMPLAINT_SIZE;

	while (complaint.len > 0) {
		const size_t len = credential_length(complaint, submitted);

		if (out->len >= end || (len == 0 && starts_quoted_input(complaint))) {
			buf_add_str(out, "...");
			return;
		}
		if (len > 0)
			buf_add_str(out, "[hidden]");
		else if (complaint.ptr[0] >= ' ' && complaint.ptr[0] <= '~')
			buf_add_char(out, complaint.ptr[0]);
		else
			buf_add_char(out, ' ');
		complaint = span_skip(complaint, len > 0 ? len : 1);
	}
}
