#include "tests/support/tamper.h"

#include <stdlib.h>
#include <string.h>

#define MAX_NESTING 12

struct element {
	struct span whole, content;
	int tag, class;
	bool constructed;
};

static struct element
first_element(struct span bytes)
{
	const unsigned char *next = (const unsigned char *)bytes.ptr;
	struct element element;
	long len;
	const int kind =
	    ASN1_get_object(&next, &len, &element.tag, &element.class, (long)bytes.len);

	assert_int_equal(kind & 0x80, 0);
	element.constructed = (kind & V_ASN1_CONSTRUCTED) != 0;
	element.content = span_bytes(next, (size_t)len);
	element.whole = span_head(bytes, (size_t)((const char *)next + len - bytes.ptr));
	return element;
}

/* Notes the elements that enclose the target, outermost first. */
static struct span
descend(struct span der, const char *path, struct element above[], size_t *depth)
{
	char *end;

	for (*depth = 0; *depth < MAX_NESTING; path = end + 1) {
		above[*depth] = first_element(der);
		der = above[(*depth)++].content;
		for (long skip = strtol(path, &end, 10); skip > 0; skip--)
			der = span_skip(der, first_element(der).whole.len);
		if (*end != '.')
			return *end == '+' ? span_bytes(der.ptr, 0) : first_element(der).whole;
	}
	abort();
}

struct span
tamper_find(struct span der, const char *path)
{
	struct element above[MAX_NESTING];
	size_t depth;

	return descend(der, path, above, &depth);
}

void
tamper_bytes(struct buf *der, const char *path, struct span bytes)
{
	struct element above[MAX_NESTING];
	size_t depth;
	struct span old = descend(buf_span(der), path, above, &depth);
	struct buf inner = { 0 };

	buf_add(&inner, bytes);
	while (depth-- > 0) {
		const struct element *parent = &above[depth];
		const size_t before = (size_t)(old.ptr - parent->content.ptr);
		unsigned char header[8], *end = header;
		struct buf outer = { 0 };

		ASN1_put_object(&end, parent->constructed,
		    (int)(parent->content.len - old.len + inner.len), parent->tag, parent->class);
		buf_add(&outer, span_bytes(header, (size_t)(end - header)));
		buf_add(&outer, span_head(parent->content, before));
		buf_add(&outer, buf_span(&inner));
		buf_add(&outer, span_skip(parent->content, before + old.len));
		buf_free(&inner);
		inner = outer;
		old = parent->whole;
	}
	buf_free(der);
	*der = inner;
}

void
tamper(struct buf *der, const char *path, const char *value)
{
	unsigned char *bytes = NULL;
	long len = 0;

	if (value != NULL && value[0] == '#') {
		bytes = must(OPENSSL_hexstr2buf(value + 1, &len));
	} else if (value != NULL) {
		ASN1_TYPE *made = must(ASN1_generate_nconf(value, NULL));

		len = i2d_ASN1_TYPE(made, &bytes);
		ASN1_TYPE_free(made);
	}
	tamper_bytes(der, path, len > 0 ? span_bytes(bytes, (size_t)len) : SPAN(""));
	OPENSSL_free(bytes);
}

void
tamper_sign(struct buf *der, struct key *key)
{
	struct buf signature = { 0 }, bits = { 0 };
	struct error err;

	assert_true(key_sign(key, tamper_find(buf_span(der), "0"), &signature, &err));
	buf_add(&bits, SPAN("\x03\x82\x01\x01\x00"));
	buf_add(&bits, buf_span(&signature));
	tamper_bytes(der, "2", buf_span(&bits));
	buf_free(&bits);
	buf_free(&signature);
}

void
tamper_extension(struct buf *der, const char *name, const char *value)
{
	const unsigned char *next = (const unsigned char *)der->ptr;
	X509 *x509 = must(d2i_X509(NULL, &next, (long)der->len));

	if (name[0] == '+')
		name++;
	else
		X509_EXTENSION_free(must(X509_delete_ext(x509,
		    X509_get_ext_by_NID(x509, OBJ_txt2nid(name), -1))));
	if (value != NULL) {
		X509_EXTENSION *extension = must(X509V3_EXT_nconf(NULL, NULL, name, value));

		assert_int_equal(X509_add_ext(x509, extension, -1), 1);
		X509_EXTENSION_free(extension);
	}
	assert_true(i2d_re_X509_tbs(x509, NULL) > 0);
	der->len = 0;
	der_encode(x509, ASN1_ITEM_rptr(X509), der);
	X509_free(x509);
}

void
assert_refused(bool accepted, const struct error *err, const char *words)
{
	if (accepted || strstr(err->text, words) == NULL)
		assert_string_equal(accepted ? "(accepted)" : err->text, words);
}

int
with_world(void **state)
{
	*state = world_new(NULL);
	return 0;
}

int
without_world(void **state)
{
	world_free(*state);
	return 0;
}
