#include "canon/secret.h"

#include "base/text.h"
#include "canon/line.h"

/* Returns the length of the label that starts the text, with its colon, or 0. */
static size_t
label_length(struct span text, enum secrets secrets)
{
	static const char *const names[] = { "password", "override", "api-key", "auth" };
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
	return text.ptr[at - 1] != '/' &&
	    !(is_name_char(text.ptr[at - 1]) && starts_set_component(span_skip(text, at + len)));
}

static struct span
cut(struct span text, size_t start, bool is_prose, enum secrets secrets)
{
	bool in_prose = is_prose, follows_word = false;

	if (!span_has(span_skip(text, start), ':'))
		return text;
	for (size_t i = start; i < text.len; i++) {
		const char c = text.ptr[i];

		if (!(in_prose && follows_word) && has_label_at(text, i, secrets))
			return span_head(text, i);
		if (is_letter(c) || is_digit(c)) {
			follows_word = true;
		} else if (c == '#' || c == '\n' || c == '\r' || c == '\0') {
			follows_word = false;
			in_prose = is_prose || c == '#';
		}
	}
	return text;
}

struct span
secret_cut(struct span text)
{
	return cut(text, 0, false, CREDENTIALS_AND_AUTH);
}

struct span
secret_cut_attribute(const struct attribute *attribute, enum secrets secrets)
{
	const struct span name = attribute->name;

	if (!attribute_is_well_formed(attribute) || label_length(attribute->lines, secrets) > 0)
		return cut(attribute->lines, 0, false, secrets);
	return cut(attribute->lines, name.len + 1,
	    span_is(name, "descr") || span_is(name, "remarks"), secrets);
}

/* Appends `shown`, which is the start of `whole`, as whole lines.  Returns whether it is less. */
static bool
add_shown(struct span whole, struct span shown, const char *marker, struct buf *out)
{
	const char *line_end = memrchr(shown.ptr, '\n', shown.len);
	const size_t last_start = line_end != NULL ? (size_t)(line_end - shown.ptr) + 1 : 0;

	if (shown.len == whole.len) {
		buf_add(out, whole);
		return false;
	}
	if (text_skip_invisible(span_skip(shown, last_start)).len == 0) {
		buf_add(out, span_head(shown, last_start));
	} else {
		buf_add(out, shown);
		buf_add_char(out, '\n');
	}
	buf_add_str(out, marker);
	return true;
}

static void
add_gap(struct span gap, enum secrets secrets, const char *marker, struct buf *out)
{
	if (gap.len > 0)
		add_shown(gap, cut(gap, 0, true, secrets), marker, out);
}

void
secret_remove(struct span text, enum secrets secrets, const char *marker, struct buf *out)
{
	struct attribute_reader reader = attributes_of(text);
	struct attribute attribute;
	bool follows_secret = false;

	while (attribute_next(&reader, &attribute)) {
		add_gap(reader.gap, secrets, marker, out);

		/* A password that a mail program has folded is no continuation, but it has no
		 * colon. */
		if (!follows_secret || attribute.name.len > 0)
			follows_secret = add_shown(attribute.lines,
			    secret_cut_attribute(&attribute, secrets), marker, out);
	}
	add_gap(reader.gap, secrets, marker, out);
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
