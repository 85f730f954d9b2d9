#include "irrsig/config/line.h"

#include "base/text.h"
#include "base/text_file.h"

static bool
is_space(char c)
{
	return is_blank(c) || c == '\f' || c == '\v';
}

static struct span
trim(struct span text)
{
	while (text.len > 0 && is_space(text.ptr[0]))
		text = span_skip(text, 1);
	while (text.len > 0 && is_space(text.ptr[text.len - 1]))
		text.len--;
	return text;
}

static struct span
without_comment(struct span text)
{
	if (span_starts(text, "#") || span_starts(text, ";"))
		return span_head(text, 0);
	for (size_t i = 1; i < text.len; i++)
		if (text.ptr[i] == ';' && is_space(text.ptr[i - 1]))
			return span_head(text, i);
	return text;
}

bool
config_line_parse(struct config_line *line, struct span text, struct error *err)
{
	const struct span content = without_comment(trim(text));
	struct span name, value;
	bool has_separator;

	*line = (struct config_line){
		.name = content, .value = SPAN(""), .has_comment = content.len < trim(text).len
	};
	if (content.len == 0)
		return true;
	if (span_has(content, '\0'))
		return fail(err, REASON_USAGE, "a line must be text, but this one has a NUL byte");
	if (span_starts(content, "[")) {
		line->kind = LINE_SECTION;
		has_separator = span_cut(span_skip(content, 1), ']', &name, &value);
	} else {
		line->kind = LINE_SETTING;
		has_separator = span_cut(content, '=', &name, &value);
		if (span_has(name, ':'))
			has_separator = span_cut(content, ':', &name, &value);
	}
	if (!has_separator)
		return fail(err, REASON_USAGE, "neither \"[section]\" nor \"name = value\"");
	line->name = trim(name);
	line->value = trim(value);
	return true;
}

/* Whether the character starts or ends a word.  Inside a word, as in a URL, it is meant as text. */
static bool
looks_like_comment(struct span value, char mark)
{
	for (size_t i = 0; i < value.len; i++)
		if (value.ptr[i] == mark &&
		    (i == 0 || i + 1 == value.len || is_space(value.ptr[i - 1]) ||
			is_space(value.ptr[i + 1])))
			return true;
	return false;
}

static bool
is_quoted(struct span value)
{
	return (span_starts(value, "\"") && span_ends(value, "\"")) ||
	    (span_starts(value, "'") && span_ends(value, "'"));
}

static bool
has_open_quote(struct span value)
{
	bool is_open = false;

	for (size_t i = 0; i < value.len; i++)
		if (value.ptr[i] == '\'')
			is_open = !is_open;
	return is_open;
}

char *
config_line_find_mistake(const struct config_line *line)
{
	const struct span value = line->value;
	const char *lookalike = text_file_find_lookalike(line->name);

	if (lookalike == NULL && line->kind == LINE_SETTING)
		lookalike = text_file_find_lookalike(value);
	if (lookalike != NULL)
		return xasprintf("the line has the character %s", lookalike);
	if (line->kind == LINE_SECTION) {
		if (without_comment(value).len > 0)
			return xstrdup("the text after \"]\" is ignored");
		return NULL;
	}
	if (looks_like_comment(value, '#'))
		return xstrdup("\"#\" and the text after it are part of the value; "
			       "put a comment on a line of its own");
	if (looks_like_comment(value, ';'))
		return xstrdup("\";\" is part of the value, because no blank comes before it");
	if (line->has_comment && has_open_quote(value))
		return xstrdup("\";\" after a blank starts a comment, even between quotes");
	if (is_quoted(value))
		return xstrdup("the quotes are part of the value");
	if (!text_is_utf8(value))
		return xstrdup("the value is not UTF-8, and its bytes are used as they are");
	return NULL;
}
