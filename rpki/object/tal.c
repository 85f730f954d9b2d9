#include "rpki/object/tal.h"

#include "base/encoding.h"
#include "base/text.h"
#include "base/text_file.h"
#include "base/url.h"
#include "rpki/object/profile.h"

#define LINE_WIDTH 64
#define MAX_WARNINGS 10
#define LAYOUT "a TAL is URIs, an empty line, and a key (RFC 8630 2.2)"

void
tal_free(struct tal *tal)
{
	strings_free(&tal->comments);
	strings_free(&tal->uris);
	strings_free(&tal->warnings);
	key_free(tal->key);
	tal->key = NULL;
}

bool
tal_add_uri(struct tal *tal, struct span uri, struct error *err)
{
	struct url url;
	const char *fault = url_parse(uri, &url);

	if (fault == NULL && url.scheme == SCHEME_HTTP)
		fault = "is neither rsync nor https";
	if (fault == NULL && span_ends(url.path, "/"))
		fault = "names a folder";
	if (fault != NULL)
		return refuse(err, "\"%.*s\" %s (RFC 8630 2.2)", QUOTE(uri), fault);
	strings_add(&tal->uris, uri);
	return true;
}

static bool
read_key(struct tal *tal, struct span text, struct error *err)
{
	struct buf der = { 0 };

	if (base64_decode(text, &der))
		tal->key = key_from_der(buf_span(&der), err);
	else
		refuse(err, "the key is not base64 (RFC 8630 2.2)");
	buf_free(&der);
	return tal->key != NULL;
}

struct parser {
	struct tal *tal;
	size_t line;
	bool is_after_uris; /* an empty line has followed a usable URI */
	struct buf key;

	/* The first line that each part has lost, which explains why that part is unusable. */
	struct error uri_fault, key_fault;
};

static void
skip_line(struct parser *parser, struct span line, struct error *fault, struct error *first)
{
	struct strings *warnings = &parser->tal->warnings;
	const char *lookalike;

	if (warnings->len == MAX_WARNINGS)
		strings_add(warnings, SPAN("more lines are skipped"));
	if (warnings->len > MAX_WARNINGS)
		return;
	lookalike = text_file_find_lookalike(line);
	if (lookalike != NULL)
		error_wrap(fault, REASON_NONE, "it has the character %s", lookalike);
	*PUSH(warnings) = xasprintf("line %zu is skipped: %s", parser->line, fault->text);
	error_wrap(fault, REASON_NONE, "line %zu", parser->line);
	if (first != NULL && first->reason == REASON_NONE)
		*first = *fault;
}

static bool
has_only_base64(struct span line)
{
	for (size_t i = 0; i < line.len; i++)
		if (!is_letter(line.ptr[i]) && !is_digit(line.ptr[i]) &&
		    !span_has(SPAN("+/= \t"), line.ptr[i]))
			return false;
	return true;
}

/* Skipping a line of the key cannot give another key, because DER states its own length. */
static void
read_line(struct parser *parser, struct span line)
{
	struct tal *tal = parser->tal;
	const bool is_late_uri = parser->key.len == 0 && span_has(line, ':');
	struct error fault;

	if (line.len == 0) {
		parser->is_after_uris = tal->uris.len > 0;
	} else if (span_starts(line, "#") && tal->uris.len == 0) {
		strings_add(&tal->comments, span_trim(span_skip(line, 1)));
	} else if (span_starts(line, "#")) {
		refuse(&fault, "comments belong above the URIs (RFC 8630 2.2)");
		skip_line(parser, line, &fault, NULL);
	} else if (!parser->is_after_uris || is_late_uri) {
		if (!tal_add_uri(tal, line, &fault))
			skip_line(parser, line, &fault, &parser->uri_fault);
	} else if (has_only_base64(line)) {
		buf_add(&parser->key, line);
	} else {
		refuse(&fault, "the text is not base64 (RFC 8630 2.2)");
		skip_line(parser, line, &fault, &parser->key_fault);
	}
}

static bool
refuse_missing(const char *part, const struct error *cause, struct error *err)
{
	if (cause->reason == REASON_NONE)
		return refuse(err, "has no %s; " LAYOUT, part);
	return refuse(err, "has no %s; " LAYOUT ": %.800s", part, cause->text);
}

static bool
finish(const struct parser *parser, struct error *err)
{
	if (parser->tal->uris.len == 0)
		return refuse_missing("usable URI", &parser->uri_fault, err);
	if (parser->key.len > 0 && read_key(parser->tal, buf_span(&parser->key), err))
		return true;
	if (parser->key_fault.reason != REASON_NONE)
		return refuse(err, "has no usable key: %.800s", parser->key_fault.text);
	if (parser->key.len == 0)
		return refuse_missing("key", &parser->uri_fault, err);
	return false;
}

bool
tal_parse(struct tal *tal, struct span bytes, struct error *err)
{
	struct parser parser = { .tal = tal };
	struct buf text = { 0 };
	struct span rest, line;
	struct error fault;
	bool ok;

	if (!text_file_decode(bytes, &text, &fault))
		return refuse(err, "%.800s", fault.text);
	text_make_utf8(&text, 0);
	rest = buf_span(&text);
	for (parser.line = 1; span_next(&rest, '\n', &line); parser.line++)
		read_line(&parser, span_trim(line));
	ok = finish(&parser, err);
	buf_free(&parser.key);
	buf_free(&text);
	return ok;
}

void
tal_print(const struct tal *tal, struct buf *out)
{
	struct buf der = { 0 }, base64 = { 0 };

	for (size_t i = 0; i < tal->comments.len; i++)
		buf_printf(out, "#%s%s\n", is_blank(tal->comments.at[i][0]) ? "" : " ",
		    tal->comments.at[i]);
	for (size_t i = 0; i < tal->uris.len; i++)
		buf_printf(out, "%s\n", tal->uris.at[i]);
	key_print_spki(tal->key, &der);
	base64_encode(buf_span(&der), &base64);
	for (size_t at = 0; at < base64.len; at += LINE_WIDTH) {
		buf_add_char(out, '\n');
		buf_add(out, span_head(span_skip(buf_span(&base64), at), LINE_WIDTH));
	}
	buf_add_char(out, '\n');
	buf_free(&der);
	buf_free(&base64);
}

struct tal
tal_copy(const struct tal *tal)
{
	struct tal copy = { .key = key_copy(tal->key) };

	for (size_t i = 0; i < tal->comments.len; i++)
		strings_add(&copy.comments, span_of(tal->comments.at[i]));
	for (size_t i = 0; i < tal->uris.len; i++)
		strings_add(&copy.uris, span_of(tal->uris.at[i]));
	return copy;
}

static bool
has_uris_of(const struct tal *a, const struct tal *b)
{
	for (size_t i = 0; i < b->uris.len; i++)
		if (!strings_have(&a->uris, b->uris.at[i]))
			return false;
	return true;
}

bool
tal_equal(const struct tal *a, const struct tal *b)
{
	return a->key != NULL && b->key != NULL && key_equal(a->key, b->key) && has_uris_of(a, b) &&
	    has_uris_of(b, a);
}

struct tal *
tals_find(const struct tals *tals, const struct key *key)
{
	for (size_t i = 0; i < tals->len; i++)
		if (key_equal(tals->at[i].key, key))
			return &tals->at[i];
	return NULL;
}

void
tals_free(struct tals *tals)
{
	for (size_t i = 0; i < tals->len; i++)
		tal_free(&tals->at[i]);
	free(tals->at);
	*tals = (struct tals){ 0 };
}
