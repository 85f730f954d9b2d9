#include "rpki/object/tal.h"

#include "base/encoding.h"
#include "base/url.h"
#include "rpki/object/profile.h"

#define LINE_WIDTH 64

void
tal_free(struct tal *tal)
{
	strings_free(&tal->comments);
	strings_free(&tal->uris);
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

bool
tal_parse(struct tal *tal, struct span text, struct error *err)
{
	struct span line;

	if (span_starts(text, "\xef\xbb\xbf"))
		text = span_skip(text, 3);
	for (size_t number = 1; span_cut(text, '\n', &line, &text); number++) {
		line = span_trim(span_head(line, line.len - span_ends(line, "\r")));
		if (line.len == 0 && tal->uris.len > 0)
			return read_key(tal, text, err);
		if (span_starts(line, "#") && tal->uris.len == 0)
			strings_add(&tal->comments, span_trim(span_skip(line, 1)));
		else if (line.len > 0 && !tal_add_uri(tal, line, err))
			return fail_within(err, REASON_NONE, "line %zu", number);
	}
	return refuse(err, "a TAL is URIs, an empty line, and a key (RFC 8630 2.2)");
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
