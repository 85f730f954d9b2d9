#include "irrsig/gate/secret.h"

#include "canon/secret.h"

#define QUOTED_COMPLAINT_SIZE 500

json_t *
gate_without_secrets(struct span text)
{
	struct buf shown = { 0 };
	json_t *json;

	secret_remove(text, CREDENTIALS_AND_AUTH, "", &shown);
	json = json_from_span(buf_span(&shown));
	buf_free(&shown);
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
	return span_starts(text, "input_value") || span_starts(text, "{");
}

void
gate_quote_complaint(struct span complaint, const json_t *submitted, struct buf *out)
{
	const size_t end = out->len + QUOTED_COMPLAINT_SIZE;
	const size_t secret_len = complaint.len - secret_cut(complaint).len;

	while (complaint.len > 0) {
		const size_t len = credential_length(complaint, submitted);

		if (out->len >= end || complaint.len <= secret_len ||
		    (len == 0 && starts_quoted_input(complaint))) {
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
