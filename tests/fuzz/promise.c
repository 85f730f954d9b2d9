/*
 * The promise itself: an edit of a signed object is valid only if its canonical bytes are
 * unchanged, and the verdict then names the object that was signed.
 *
 * A canonical form that lost something would keep that promise and yet be worthless.  So a second,
 * naive reader, which shares no code with canon/, must find the same in the edit as in the
 * original.
 */
#include <arpa/inet.h>
#include <ctype.h>
#include <strings.h>

#include "canon/input/reader.h"
#include "irrsig/report/report.h"
#include "tests/fuzz/fixture.h"

#define SOON (WORLD_NOW + HOUR)

static const struct original {
	const char *class_name, *key, *resource, *origin;
	const char *names; /* of what is signed; those after the "|" are free text */
	const char *also, *text;
	bool in_remarks, is_cosigned;
} originals[] = {
	{ "route", "192.0.2.0/24AS64496", "192.0.2.0/24", "AS64496",
	    "route origin holes member-of|",
	    .text = "route: 192.0.2.0/24\ndescr: not signed\norigin: AS64496 # a comment\n"
		    "holes: 192.0.2.0/26,\n+ 192.0.2.64/26\nsource: TEST\n" },
	{ "route", "198.51.100.0/24AS64500", "198.51.100.0/24", "AS64500",
	    "route origin holes member-of|", .is_cosigned = true,
	    .text = "route: 198.51.100.0/24\norigin: AS64500\n" },
	{ "route6", "2001:db8::/32AS64497", "2001:db8::/32", "AS64497",
	    "route6 origin holes member-of|remarks", "remarks", .in_remarks = true,
	    .text = "route6: 2001:DB8:0::/32\r\norigin: as0.64497\r\nremarks: Z\xfcrich 01\r\n" },
	{ "aut-num", "AS64496", "AS64496", NULL,
	    "aut-num member-of import mp-import export mp-export default mp-default|as-name",
	    .text = "aut-num: AS64496\nas-name: A\nimport: from AS64497 accept AS64497:AS-B\n"
		    "import: from AS64498\n\taccept {192.0.2.0/24^+}\nexport:\n" },
	{ "inetnum", "192.0.2.0 - 192.0.2.99", "192.0.2.0-192.0.2.99", NULL,
	    "inetnum created|netname country status", "created",
	    .text = "inetnum: 192.0.2.0 - 192.0.2.99\nnetname: A\nstatus: ASSIGNED PA\n"
		    "created: 2020-01-01T01:00:00+01:00\n" },
	{ "inet6num", "2001:db8:1::/48", "2001:db8:1::/48", NULL, "inet6num|netname country status",
	    .text = "inet6num: 2001:db8:1::/48\ncountry: NL\n" },
	{ "as-block", "AS64496 - AS64499", "AS64496-AS64499", NULL, "as-block|",
	    .text = "as-block: AS64496 - AS64499\n" },
};

/* What each original was when it was signed. */
static struct record {
	struct seeds canonical; /* of each signature */
	struct buf meaning;
} records[COUNT(originals)];

/* The naive reader.  It gives a line for each attribute, without comments and needless blanks. */
static void
unfold(struct span text, char newline, struct buf *out)
{
	struct span line, comment;

	while (span_next(&text, newline, &line)) {
		bool gap = true;

		if (line.len == 0 || strchr("#%\r", line.ptr[0]) != NULL)
			continue;
		span_cut(line, '#', &line, &comment);
		if (strchr(" \t+", line.ptr[0]) != NULL) {
			line = span_skip(line, 1);
		} else {
			struct span name;

			span_cut(line, ':', &name, &line);
			buf_add_char(out, '\n');
			buf_add_lower(out, name);
			buf_add_char(out, ':');
		}
		for (size_t i = 0; i < line.len; i++) {
			const bool is_gap = strchr(" \t\r", line.ptr[i]) != NULL;

			if (!is_gap)
				buf_printf(out, "%s%c", gap ? " " : "", line.ptr[i]);
			gap = is_gap;
		}
	}
}

/* A word of letters, digits, dots and colons, in capitals and without leading zeroes. */
static void
add_word(const char *word, struct buf *out)
{
	char text[INET6_ADDRSTRLEN], *end;
	struct in6_addr address;

	if (inet_pton(AF_INET6, word, &address) == 1) {
		word = inet_ntop(AF_INET6, &address, text, sizeof(text));
	} else if (strncmp(word, "AS", 2) == 0 && is_digit(word[2])) {
		unsigned long number = strtoul(word + 2, &end, 10);

		if (*end == '.')
			number = number * 65536 + strtoul(end + 1, &end, 10);
		buf_printf(out, "AS%lu", number);
		word = end;
	}
	buf_add_str(out, word);
}

static void
add_numbers(struct span value, struct buf *out)
{
	struct buf word = { 0 };
	bool in_number = false;

	for (size_t i = 0; i <= value.len; i++) {
		const int c = i < value.len ? toupper((uint8_t)value.ptr[i]) : ' ';

		if (c == '0' && !in_number && i + 1 < value.len &&
		    isxdigit((uint8_t)value.ptr[i + 1]))
			continue;
		in_number = isxdigit(c) != 0;
		if (isalnum(c) || c == '.' || c == ':') {
			buf_add_char(&word, (char)c);
			continue;
		}
		add_word(buf_str(&word), out);
		buf_add_char(out, (char)c);
		word.len = 0;
	}
	buf_free(&word);
}

static void
add_time(struct span value, struct buf *out)
{
	struct buf text = { 0 };
	struct tm parts = { 0 };
	const char *rest;
	long offset;

	buf_set(&text, value);
	buf_upper(&text);
	rest = strptime(buf_str(&text), " %Y-%m-%dT%H:%M:%S%z", &parts);
	offset = parts.tm_gmtoff;
	buf_printf(out, "%jd%s", (intmax_t)(timegm(&parts) - offset), rest != NULL ? rest : "?");
	buf_free(&text);
}

/* The originals have only one letter beyond ASCII, which UTF-8 may spell too. */
static void
add_text(struct span value, struct buf *out)
{
	while (value.len > 0) {
		const bool is_utf8 = span_starts(value, "\xc3\xbc");

		buf_add(out, is_utf8 ? SPAN("\xfc") : span_head(value, 1));
		value = span_skip(value, 1 + is_utf8);
	}
}

static bool
looks_like_signature(struct span remark)
{
	static const char *const fields[] = { "v=rpkiv1;", "c=", "m=", "t=", "a=", "; b=" };
	bool ok = span_is(span_head(remark, strlen(" signature:")), " signature:");

	for (size_t i = 0; ok && i < COUNT(fields); i++)
		ok = memmem(remark.ptr, remark.len, fields[i], strlen(fields[i])) != NULL;
	return ok;
}

static void
add_attributes(struct span lines, struct span names, bool is_text, struct buf *out)
{
	struct span wanted, line, name, value;

	while (span_next(&names, ' ', &wanted))
		for (struct span rest = lines; span_next(&rest, '\n', &line);) {
			if (!span_cut(line, ':', &name, &value) || !span_equal(name, wanted) ||
			    (span_is(name, "remarks") && looks_like_signature(value)))
				continue;
			buf_printf(out, "\n%.*s:", QUOTE(name));
			(is_text                           ? add_text
				: span_is(name, "created") ? add_time
							   : add_numbers)(value, out);
		}
}

/* The class, and the signed attributes in a form that no respelling changes. */
static void
find_meaning(const struct original *original, const struct paragraph *paragraph, struct buf *out)
{
	struct span numbers, texts, class_name, rest;
	struct buf lines = { 0 };

	unfold(paragraph->text, paragraph->newline, &lines);
	span_cut(buf_span(&lines), ':', &class_name, &rest);
	buf_add(out, class_name);
	span_cut(span_of(original->names), '|', &numbers, &texts);
	add_attributes(buf_span(&lines), numbers, false, out);
	add_attributes(buf_span(&lines), texts, true, out);
	buf_free(&lines);
}

/* The one that the verdict names, as a user reads it. */
static const struct original *
original_of(const struct verdict *verdict)
{
	json_t *json = report_json(verdict);
	const char *class_name = json_string_value(json_object_get(json, "class"));
	const char *key = json_string_value(json_object_get(json, "key"));
	const struct original *found = NULL;

	for (size_t i = 0; i < COUNT(originals); i++)
		if (strcmp(class_name, originals[i].class_name) == 0 &&
		    strcmp(key, originals[i].key) == 0)
			found = &originals[i];
	json_decref(json);
	insist(found != NULL);
	return found;
}

static bool
counts(const struct verdict *verdict, const struct buf *canonical)
{
	for (size_t i = 0; i < verdict->count; i++)
		if (verdict->signatures[i].counts &&
		    span_equal(buf_span(&verdict->signatures[i].canonical), buf_span(canonical)))
			return true;
	return false;
}

static void
check_valid(const struct verdict *verdict)
{
	const struct object *object = &verdict->object;
	const struct original *original = original_of(verdict);
	const struct record *record = &records[original - originals];
	struct buf meaning = { 0 };

	insist(strcmp(range_text(&object->resource).str, original->resource) == 0);
	insist(original->origin == NULL ||
	    strcmp(range_text(&object->origin).str, original->origin) == 0);
	insist(verdict->signed_at == WORLD_NOW && verdict->valid_until == SOON);
	for (size_t i = 0; i < record->canonical.len; i++)
		insist(counts(verdict, &record->canonical.at[i]));
	for (size_t i = 0; i < verdict->count; i++)
		insist(verdict->signatures[i].fault.reason != REASON_NONE ||
		    seeds_have(&record->canonical, buf_span(&verdict->signatures[i].canonical)));
	find_meaning(original, &object->paragraph, &meaning);
	insist(span_equal(buf_span(&meaning), buf_span(&record->meaning)));
	buf_free(&meaning);
}

static bool
run_promise(struct span input)
{
	struct reader *reader = reader_new(stream_from_memory(input));
	struct verdict verdict = { 0 };
	struct paragraph paragraph;
	struct error err;
	bool is_any_valid = false;

	while (reader_next(reader, &paragraph, &err) == READ_PARAGRAPH) {
		if (!paragraph.is_object)
			continue;
		verify(fixture()->trust, COVERAGE_BOTH, &paragraph, &verdict);
		if (verdict.status == STATUS_VALID)
			check_valid(&verdict);
		is_any_valid = is_any_valid || verdict.status == STATUS_VALID;
	}
	verdict_free(&verdict);
	reader_free(reader);
	return is_any_valid;
}

static void
sign_original(const struct original *original, struct buf *text)
{
	struct sign_config how = {
		.expires = { .is_set = true, .seconds = SOON },
		.also = (char *)original->also,
		.in_remarks = original->in_remarks,
	};

	buf_add_str(text, original->text);
	fixture_sign(original->is_cosigned ? fixture()->prefix_signer : fixture()->world->signer,
	    how, text);
	how.expires.is_set = false;
	if (original->is_cosigned)
		fixture_sign(fixture()->origin_signer, how, text);
}

static void
start_promise(struct seeds *seeds)
{
	struct verdict verdict = { 0 };

	for (size_t i = 0; i < COUNT(originals); i++) {
		struct buf *text = PUSH(seeds);
		struct paragraph paragraph;

		sign_original(&originals[i], text);
		paragraph = paragraph_of(buf_span(text));
		verify(fixture()->trust, COVERAGE_BOTH, &paragraph, &verdict);
		for (size_t k = 0; k < verdict.count; k++)
			seeds_add(&records[i].canonical,
			    buf_span(&verdict.signatures[k].canonical));
		find_meaning(&originals[i], &paragraph, &records[i].meaning);
	}
	verdict_free(&verdict);
}

const struct target promise_target = { "promise", start_promise, run_promise, RPSL_WORDS };
