#include "canon/signature.h"

#include <pthread.h>
#include <string.h>

#include "base/encoding.h"
#include "base/pattern.h"
#include "base/url.h"
#include "canon/secret.h"

#define RPKIV1 "rpkiv1"
#define METHOD "sha256WithRSAEncryption"
#define INDENT "                "
#define FOLD_WIDTH 60

/*
 * A field is a letter, "=", printable ASCII, and the separator.  b= is parsed separately, because
 * it may be folded over several lines.
 */
#define FIELD_GRAMMAR "\\A[a-z]=([!-:<-~]++)(?:; |\\z)"

enum field { FIELD_V, FIELD_C, FIELD_M, FIELD_T, FIELD_A, FIELD_B, FIELD_X, FIELD_COUNT };
static const char field_letters[] = "vcmtabx";

/* This is set only once. */
static struct pattern *field_grammar;

static void
compile_grammar(void)
{
	struct error err;

	field_grammar = must(pattern_new(FIELD_GRAMMAR, &err));
}

void
signature_free(struct signature *signature)
{
	selection_free(&signature->attributes);
	buf_free(&signature->value);
	buf_free(&signature->text);
	*signature = (struct signature){ 0 };
}

/* The version defines the syntax of the other fields, so it is checked first. */
static bool
check_version(struct span text, struct error *err)
{
	struct span field;

	while (span_next(&text, ';', &field)) {
		field = span_trim(field);
		if (!span_starts(field, "v="))
			continue;
		/* An empty value, or one with a space, is a syntax error that is reported later. */
		if (field.len == strlen("v=") || span_has(field, ' '))
			return true;
		if (!span_equal(field, SPAN("v=" RPKIV1)))
			return fail(err, REASON_UNSUPPORTED_VERSION, "%.*s is not v=" RPKIV1,
			    QUOTE(field));
		return true;
	}
	return true;
}

static bool
take_value(struct span *text, struct span *value, struct error *err)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;
	struct span field, rest;

	pthread_once(&once, compile_grammar);
	if (span_starts(*text, "b=")) {
		if (span_cut(span_skip(*text, strlen("b=")), ';', value, &rest))
			return fail(err, REASON_SIGNATURE_SYNTAX, "b= must be the last field");
	} else if (pattern_match(field_grammar, *text, value, 1) != MATCH_YES) {
		span_cut(*text, ';', &field, &rest);
		return fail(err, REASON_SIGNATURE_SYNTAX,
		    "\"%.*s\" is not a field of the form \"x=value; \"", QUOTE(field));
	}
	*text = span_skip(*text, strlen("x=") + value->len + strlen("; "));
	return true;
}

static bool
split_fields(struct span text, struct span fields[FIELD_COUNT], struct error *err)
{
	while (text.len > 0) {
		const char letter = text.ptr[0], *known;
		struct span value;

		if (!take_value(&text, &value, err))
			return false;
		known = strchr(field_letters, letter);
		if (known == NULL)
			return fail(err, REASON_SIGNATURE_SYNTAX, "unknown field %c=", letter);
		if (fields[known - field_letters].ptr != NULL)
			return fail(err, REASON_SIGNATURE_SYNTAX, "%c= appears twice", *known);
		fields[known - field_letters] = value;
	}
	for (size_t i = 0; i < FIELD_COUNT; i++)
		if (fields[i].ptr == NULL && i != FIELD_X)
			return fail(err, REASON_SIGNATURE_SYNTAX, "%c= is missing",
			    field_letters[i]);
	return true;
}

static bool
parse_url(struct span text, struct error *err)
{
	struct url url;
	const char *fault = url_parse(text, &url);

	if (fault == NULL && span_has(text, '+'))
		fault = "has a \"+\" that is not percent-encoded";
	if (fault != NULL)
		return fail(err, REASON_SIGNATURE_SYNTAX, "c=%.*s %s", QUOTE(text), fault);
	return true;
}

static bool
parse_time(const struct span fields[FIELD_COUNT], enum field field, time_t *when, struct error *err)
{
	struct timestamp stamp;

	*when = TIME_NEVER;
	if (fields[field].ptr == NULL)
		return true;
	if (!timestamp_parse(fields[field], &stamp) || !stamp.zulu)
		return fail(err, REASON_SIGNATURE_SYNTAX,
		    "%c=%.*s is not an RFC 3339 time ending in Z", field_letters[field],
		    QUOTE(fields[field]));
	*when = timestamp_time(&stamp);
	return true;
}

static bool
parse_fields(struct signature *signature, struct error *err)
{
	const struct span text = buf_span(&signature->text);
	struct span fields[FIELD_COUNT] = { 0 };

	if (!check_version(text, err) || !split_fields(text, fields, err) ||
	    !parse_url(fields[FIELD_C], err) ||
	    !parse_time(fields, FIELD_T, &signature->signed_at, err) ||
	    !parse_time(fields, FIELD_X, &signature->expires, err))
		return false;
	if (!selection_parse(&signature->attributes, fields[FIELD_A], err))
		return fail_within(err, REASON_NONE, "a=");
	if (!base64_decode(fields[FIELD_B], &signature->value))
		return fail(err, REASON_SIGNATURE_SYNTAX, "b= is not base64");
	signature->url = fields[FIELD_C];
	signature->signed_fields = span_head(text, text.len - fields[FIELD_B].len);
	signature->parsed = true;
	if (!span_is(fields[FIELD_M], METHOD))
		return fail(err, REASON_UNSUPPORTED_ALGORITHM, "m=%.*s is not " METHOD,
		    QUOTE(fields[FIELD_M]));
	return true;
}

bool
signature_parse(struct signature *signature, const struct object *object,
    const struct attribute *attribute, struct error *err)
{
	signature->line = attribute->line;
	signature->carrier = attribute->carrier;
	signature->parsed = false;
	signature->value.len = 0;
	object_signature_text(object, attribute, &signature->text);
	if (parse_fields(signature, err))
		return true;

	/* The message would quote the secret. */
	if (secret_cut(buf_span(&signature->text)).len < signature->text.len)
		error_set(err, REASON_SIGNATURE_SYNTAX,
		    "the signature has a password or another secret among its fields");
	return fail(err, err->reason, "line %zu: %s (RFC 7909 2.1)", attribute->line, err->text);
}

void
signature_compose(const char *url, time_t signed_at, time_t expires, struct span attributes,
    struct buf *fields)
{
	fields->len = 0;
	buf_printf(fields, "v=" RPKIV1 "; c=%s; m=" METHOD "; t=%s; ", url,
	    time_text(signed_at).str);
	if (expires != TIME_NEVER)
		buf_printf(fields, "x=%s; ", time_text(expires).str);
	buf_add_str(fields, "a=");
	buf_add(fields, attributes);
	buf_add_str(fields, "; b=");
}

void
signature_print(struct span fields, struct span value, enum carrier carrier, const char *line_end,
    struct buf *out)
{
	struct buf base64 = { 0 };
	struct span field;

	buf_add_str(out, carrier == CARRIER_REMARKS ? REMARKS_CARRIER : "signature:      ");
	while (span_next(&fields, ' ', &field)) {
		buf_add(out, field);
		if (fields.ptr != NULL)
			buf_printf(out, "%s" INDENT, line_end);
	}
	base64_encode(value, &base64);
	for (size_t at = 0; at < base64.len; at += FOLD_WIDTH) {
		if (at > 0)
			buf_printf(out, "%s" INDENT "  ", line_end);
		buf_add(out, span_head(span_skip(buf_span(&base64), at), FOLD_WIDTH));
	}
	buf_add_str(out, line_end);
	buf_free(&base64);
}
