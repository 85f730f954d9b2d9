/* Targets for RPSL text: the reader and the canonical form, and the signature attribute. */
#include <iconv.h>
#define ZLIB_CONST
#include <zlib.h>

#include "base/text.h"
#include "base/url.h"
#include "canon/canon.h"
#include "canon/input/reader.h"
#include "canon/registry/prepare.h"
#include "irrsig/report/report.h"
#include "tests/fuzz/target.h"
#include "tests/support/rpsl.h"

#define ALSO "descr+remarks+created"

static void
add_gzip_member(struct span bytes, struct buf *out)
{
	z_stream zlib = { .next_in = (const Bytef *)bytes.ptr, .avail_in = (uInt)bytes.len };
	uInt room;

	insist(deflateInit2(&zlib, 1, Z_DEFLATED, 16 + 9, 1, Z_DEFAULT_STRATEGY) == Z_OK);
	room = zlib.avail_out = (uInt)deflateBound(&zlib, bytes.len);
	zlib.next_out = (Bytef *)buf_room(out, room);
	insist(deflate(&zlib, Z_FINISH) == Z_STREAM_END);
	out->len += room - zlib.avail_out;
	deflateEnd(&zlib);
}

/* In two members, which the source gives out in two pieces. */
static void
add_gzip(struct span bytes, size_t cut, struct buf *out)
{
	add_gzip_member(span_head(bytes, cut), out);
	add_gzip_member(span_skip(bytes, cut), out);
}

static void
add_utf16(struct span text, bool is_big_endian, struct buf *out)
{
	iconv_t converter = iconv_open(is_big_endian ? "UTF-16BE" : "UTF-16LE", "UTF-8");
	size_t room = 2 * text.len;
	char *from = (char *)text.ptr, *to;

	buf_add_str(out, is_big_endian ? "\xfe\xff" : "\xff\xfe");
	to = buf_room(out, room);
	insist(iconv(converter, &from, &text.len, &to, &room) == 0);
	out->len = (size_t)(to - out->ptr);
	iconv_close(converter);
}

/* The same text in another form, chosen by its length. */
static void
disguise(struct span text, struct buf *out)
{
	struct buf marked = { 0 };

	if (text.len % 3 > 0 && text_is_utf8(text)) {
		add_utf16(text, text.len % 3 == 1, &marked);
	} else {
		buf_add_str(&marked, "\xef\xbb\xbf");
		buf_add(&marked, text);
	}
	add_gzip(buf_span(&marked), text.len * 7919 % marked.len, out);
	buf_free(&marked);
}

static void
parse_like(const struct object *model, const struct buf *text, struct object *object)
{
	struct paragraph paragraph = paragraph_of(buf_span(text));
	struct error err;

	if (model != NULL)
		paragraph.newline = model->paragraph.newline;
	insist(object_parse(object, &paragraph, &err));
	insist(model == NULL || span_equal(buf_span(&object->key), buf_span(&model->key)));
}

static bool
has_canon(const struct object *object, const struct selection *selection, const struct buf *wanted)
{
	struct buf canonical = { 0 };
	bool ok;

	canon_print(object, selection, SPAN(""), &canonical);
	ok = span_equal(buf_span(&canonical), buf_span(wanted));
	buf_free(&canonical);
	return ok;
}

/* What `sign` does to the text leaves the object the same one, with just the new signature. */
static void
check_preparation(const struct object *object, const struct selection *selection,
    const struct buf *canonical, bool registry_forms)
{
	const struct preparation how = { .drop_signatures = true,
		.registry_forms = registry_forms };
	struct buf text = { 0 }, twice = { 0 };
	struct strings notes = { 0 };
	struct object again = { 0 };
	const struct span rest = prepare_object(object, how, &text, &notes);
	const size_t len = text.len;

	signature_print(SPAN(FIELDS("route")), SPAN("abc"), CARRIER_REMARKS,
	    prepare_line_end(object), &text);
	buf_add(&text, rest);
	parse_like(object, &text, &again);
	insist(again.signature_count == 1);
	insist(registry_forms || object->signature_count > 0 ||
	    has_canon(&again, selection, canonical));
	prepare_object(&again, how, &twice, &notes);
	insist(span_equal(buf_span(&twice), span_head(buf_span(&text), len)));
	object_free(&again);
	strings_free(&notes);
	buf_free(&twice);
	buf_free(&text);
}

/* The canonical form is UTF-8.  If the object can have a signature, it is its own canonical form.
 */
static void
check_canon(const struct object *object)
{
	struct selection also = { 0 }, selection = { 0 };
	struct buf list = { 0 }, canonical = { 0 };
	struct object again = { 0 };
	struct error err;

	insist(selection_parse(&also, SPAN(ALSO), &err));
	selection_compose(object, &also, &list);
	insist(selection_parse(&selection, buf_span(&list), &err));
	insist(selection_check_minimum(&selection, object, &err));
	canon_print(object, &selection, SPAN(""), &canonical);
	insist(text_is_utf8(buf_span(&canonical)));
	parse_like(NULL, &canonical, &again);
	insist(span_equal(buf_span(&again.key), buf_span(&object->key)));
	if (object_check_undisputed(object, &err)) {
		insist(has_canon(&again, &selection, &canonical));
		check_preparation(object, &selection, &canonical,
		    object->paragraph.text.len % 2 == 0);
	}
	object_free(&again);
	buf_free(&canonical);
	buf_free(&list);
	selection_free(&selection);
	selection_free(&also);
}

/* Whatever the object holds, its verdict is one line that cannot command a terminal. */
static bool
check_object(const struct paragraph *paragraph, struct verdict *verdict)
{
	struct buf line = { 0 };

	verify_text(paragraph, verdict);
	report_line(verdict, "-", false, &line);
	for (size_t i = 0; i + 1 < line.len; i++)
		insist((uint8_t)line.ptr[i] >= ' ');
	insist(text_is_utf8(buf_span(&line)));
	buf_free(&line);
	if (verdict->status != STATUS_MALFORMED && verdict->object.signable != NULL)
		check_canon(&verdict->object);
	return verdict->status != STATUS_MALFORMED;
}

struct reading {
	struct buf text; /* all paragraphs */
	struct buf cuts; /* and where they lie */
	bool is_whole, has_good_object;
};

static void
read_all(struct span bytes, bool checks_objects, struct reading *reading)
{
	struct reader *reader = reader_new(stream_from_memory(bytes));
	struct verdict verdict = { 0 };
	enum read_result result;
	struct paragraph paragraph;
	struct error err;
	size_t line = 1;

	while ((result = reader_next(reader, &paragraph, &err)) == READ_PARAGRAPH &&
	    !paragraph.too_large) {
		insist(paragraph.text.len > 0 && paragraph.line == line);
		for (size_t i = 0; i < paragraph.text.len; i++)
			line += paragraph.text.ptr[i] == paragraph.newline;
		buf_add(&reading->text, paragraph.text);
		buf_add(&reading->cuts, span_bytes(&line, sizeof(line)));
		buf_add_char(&reading->cuts, paragraph.is_object ? 'o' : '-');
		if (checks_objects && paragraph.is_object && check_object(&paragraph, &verdict))
			reading->has_good_object = true;
	}
	reading->is_whole = result == READ_END;
	verdict_free(&verdict);
	reader_free(reader);
}

static bool
run_rpsl(struct span input)
{
	const bool is_plain = input.len > 0 && strchr("\x1f\xef\xfe\xff", input.ptr[0]) == NULL;
	struct reading plain = { 0 }, other = { 0 };
	struct buf disguised = { 0 };

	read_all(input, true, &plain);
	/* Another format or a short whois answer ends the reading early. */
	if (is_plain && !stream_is_compressed(input) && input.len <= MAX_OBJECT_SIZE)
		insist(span_equal(buf_span(&plain.text),
		    plain.is_whole ? input : span_head(input, plain.text.len)));

	/* This is slow, so most inputs go without. */
	if (plain.is_whole && input.len % 8 == 0) {
		disguise(buf_span(&plain.text), &disguised);
		read_all(buf_span(&disguised), false, &other);
		insist(other.is_whole && span_equal(buf_span(&other.text), buf_span(&plain.text)));
		insist(span_equal(buf_span(&other.cuts), buf_span(&plain.cuts)));
	}
	buf_free(&disguised);
	buf_free(&plain.text);
	buf_free(&plain.cuts);
	buf_free(&other.text);
	buf_free(&other.cuts);
	return plain.is_whole && plain.has_good_object;
}

static void
start_rpsl(struct seeds *seeds)
{
	const struct span text = SPAN(ROUTE "descr: \xc3\xbc \xe2\x80\xa8 \xf0\x9f\x99\x82\n");

	add_gzip(text, 10, PUSH(seeds));
	add_utf16(text, false, PUSH(seeds));
	add_utf16(text, true, PUSH(seeds));
	seeds_add(seeds, SPAN("as-block: as1 - AS1.10\r+ # a\r\rroute6: ::/0\rorigin: AS1\r"));
	seeds_add(seeds, SPAN("inet6num: 2001:DB8::/32\r\ndescr: \xfc\r\n \r\n"));
}

const struct target rpsl_target = { "rpsl", start_rpsl, run_rpsl, RPSL_WORDS };

/* An object, and its first signature. */
struct carried {
	struct buf text;
	struct object object;
	struct signature signature;
	enum reason reason;
};

/* Fails unless the route has just one more attribute, which carries a signature. */
static bool
read_carried(struct carried *carried)
{
	const struct paragraph paragraph = paragraph_of(buf_span(&carried->text));
	const struct object *object = &carried->object;
	struct error err;

	if (!object_parse(&carried->object, &paragraph, &err) || object->attributes.len != 3 ||
	    object->signature_count != 1)
		return false;
	if (!signature_parse(&carried->signature, object, &object->attributes.at[2], &err))
		carried->reason = err.reason;
	return true;
}

static void
carried_free(struct carried *carried)
{
	signature_free(&carried->signature);
	object_free(&carried->object);
	buf_free(&carried->text);
}

/* Frees the copy. */
static void
check_same(const struct carried *first, struct carried *copy)
{
	const struct signature *a = &first->signature, *b = &copy->signature;

	insist(read_carried(copy) && copy->reason == first->reason && b->parsed);
	insist(span_equal(a->signed_fields, b->signed_fields) && span_equal(a->url, b->url));
	insist(span_equal(buf_span(&a->value), buf_span(&b->value)));
	insist(a->signed_at == b->signed_at && a->expires == b->expires);
	carried_free(copy);
}

static bool
is_signed(const struct signature *signature, struct span field)
{
	const struct span fields = signature->signed_fields;

	return field.ptr > fields.ptr && field.ptr + field.len < fields.ptr + fields.len;
}

/* A signature says the same in a remark, and when it is folded anew. */
static void
check_signature(const struct carried *first)
{
	const struct signature *signature = &first->signature;
	struct carried remark = { 0 }, folded = { 0 };
	struct url url;

	insist(span_ends(signature->signed_fields, "; b="));
	insist(is_signed(signature, signature->url));
	insist(is_signed(signature, signature->attributes.list));
	insist(url_parse(signature->url, &url) == NULL);
	prepare_remarks_carrier(&first->object, &remark.text);
	check_same(first, &remark);
	buf_add_str(&folded.text, ROUTE);
	signature_print(signature->signed_fields, buf_span(&signature->value), CARRIER_ATTRIBUTE,
	    "\r\n", &folded.text);
	check_same(first, &folded);
}

static bool
run_signature(struct span value)
{
	struct carried carried = { 0 };
	bool ok;

	buf_add_str(&carried.text, ROUTE "signature:");
	buf_add(&carried.text, value);
	ok = read_carried(&carried) && carried.signature.parsed;
	if (ok)
		check_signature(&carried);
	ok = ok && carried.reason == REASON_NONE;
	carried_free(&carried);
	return ok;
}

const struct target signature_target = { "signature", NULL, run_signature,
	";|; |=|+|\n |\n+|\n#\n|#|\t|v=rpkiv2; |x=9999-12-31T23:59:60Z; |b=|z=1; |0000|60|.5|"
	"+01:00|z|%2e|/../|signature|" };
