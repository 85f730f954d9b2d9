#include "rpki/object/der.h"

#include <openssl/asn1t.h>
#include <openssl/err.h>
#include <openssl/objects.h>
#include <openssl/provider.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>

#include "base/limits.h"

static void
clear_span(ASN1_VALUE **field, const ASN1_ITEM *type)
{
	(void)type;
	*(struct span *)*field = (struct span){ 0 };
}

/*
 * OpenSSL joins the pieces of a constructed string in a temporary buffer.  A span must not point
 * into that buffer, so such a string is refused.
 */
static int
decode_span(ASN1_VALUE **field, const unsigned char *contents, int len, int tag,
    char *is_temporary, /* NOLINT(readability-non-const-parameter) */
    const ASN1_ITEM *type)
{
	(void)tag;
	(void)type;
	if (*is_temporary != 0 || len < 0)
		return 0;
	*(struct span *)*field = span_bytes(contents, (size_t)len);
	return 1;
}

static int
encode_span(const ASN1_VALUE **field, unsigned char *out,
    int *tag, /* NOLINT(readability-non-const-parameter) */
    const ASN1_ITEM *type)
{
	const struct span *span = (const struct span *)*field;

	(void)tag;
	(void)type;
	if (out != NULL && span->len > 0)
		memcpy(out, span->ptr, span->len);
	return (int)span->len;
}

static const ASN1_PRIMITIVE_FUNCS span_functions = {
	.prim_clear = clear_span,
	.prim_c2i = decode_span,
	.prim_i2c = encode_span,
};

/* clang-format off */
#define SPAN_TYPE(name, tag) \
	ASN1_ITEM_start(name) \
		ASN1_ITYPE_PRIMITIVE, tag, NULL, 0, &span_functions, 0, #name \
	ASN1_ITEM_end(name)

SPAN_TYPE(SPAN_OBJECT, V_ASN1_OBJECT)
SPAN_TYPE(SPAN_OCTET_STRING, V_ASN1_OCTET_STRING)
SPAN_TYPE(SPAN_IA5STRING, V_ASN1_IA5STRING)
SPAN_TYPE(SPAN_ENCODED, V_ASN1_OTHER)

/*
 * This library context has no algorithms, and is set only once.  In the default context OpenSSL
 * builds the public key of each certificate that it decodes, which takes nine tenths of the time.
 */
static OSSL_LIB_CTX *null_context;
/* clang-format on */

static void
make_null_context(void)
{
	null_context = must(OSSL_LIB_CTX_new());
	must(OSSL_PROVIDER_load(null_context, "null"));
}

void *
ber_decode_within(struct span bytes, size_t limit, const ASN1_ITEM *type, const char *what,
    struct error *err)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;
	const unsigned char *next = (const unsigned char *)bytes.ptr;
	ASN1_VALUE *value = NULL;

	pthread_once(&once, make_null_context);
	if (bytes.len <= limit)
		value = ASN1_item_d2i_ex(NULL, &next, (long)bytes.len, type, null_context, NULL);
	if (ERR_peek_error() != 0)
		ERR_clear_error();
	if (value != NULL && (const char *)next == bytes.ptr + bytes.len)
		return value;
	error_set(err, REASON_CERTIFICATE_PROFILE,
	    value == NULL ? "not a well-formed %s" : "bytes follow the end of the %s", what);
	ASN1_item_free(value, type);
	return NULL;
}

void *
ber_decode(struct span bytes, const ASN1_ITEM *type, const char *what, struct error *err)
{
	return ber_decode_within(bytes, MAX_RPKI_FILE_SIZE, type, what, err);
}

void *
der_decode(struct span bytes, const ASN1_ITEM *type, const char *what, struct error *err)
{
	void *value = ber_decode(bytes, type, what, err);

	if (value == NULL || der_is_encoding_of(bytes, value, type))
		return value;
	error_set(err, REASON_CERTIFICATE_PROFILE, "the %s is not in DER (X.690 10)", what);
	der_free(value, type);
	return NULL;
}

bool
der_is_encoding_of(struct span bytes, const void *value, const ASN1_ITEM *type)
{
	const int len = ASN1_item_i2d(value, NULL, type);
	unsigned char small[2048], *der, *end;
	bool equal;

	if (len <= 0 || (size_t)len != bytes.len)
		return false;
	der = end = bytes.len <= sizeof(small) ? small : xreallocarray(NULL, bytes.len, 1);
	equal = ASN1_item_i2d(value, &end, type) == len && memcmp(der, bytes.ptr, bytes.len) == 0;
	if (der != small)
		free(der);
	return equal;
}

/* Takes `end` off the end of *head, if it is there. */
static bool
take_end(struct span *head, struct span end)
{
	if (head->len < end.len || !span_equal(span_skip(*head, head->len - end.len), end))
		return false;
	head->len -= end.len;
	return true;
}

bool
der_has_layers(struct span bytes, size_t inner_len, const struct der_layer *layers, size_t count)
{
	struct span head;

	if (inner_len > bytes.len || bytes.len > MAX_RPKI_FILE_SIZE)
		return false;
	head = span_head(bytes, bytes.len - inner_len);
	while (count-- > 0) {
		const int identifier = layers[count].identifier;
		unsigned char header[8], *end = header;

		if (layers[count].before != NULL && !take_end(&head, span_of(layers[count].before)))
			return false;
		ASN1_put_object(&end, (identifier & V_ASN1_CONSTRUCTED) != 0,
		    (int)(bytes.len - head.len), identifier & V_ASN1_PRIMITIVE_TAG,
		    identifier & V_ASN1_PRIVATE);
		if (!take_end(&head, span_bytes(header, (size_t)(end - header))))
			return false;
	}
	return head.len == 0;
}

void
der_encode(const void *value, const ASN1_ITEM *type, struct buf *out)
{
	unsigned char *der = NULL;
	const int len = ASN1_item_i2d(value, &der, type);

	if (len > 0)
		buf_add(out, span_bytes(der, (size_t)len));
	OPENSSL_free(der);
}

void *
der_new(const ASN1_ITEM *type)
{
	return must(ASN1_item_new(type));
}

void
der_free(void *value, const ASN1_ITEM *type)
{
	ASN1_item_free(value, type);
}

struct span
der_string(const ASN1_STRING *string)
{
	return span_bytes(ASN1_STRING_get0_data(string), (size_t)ASN1_STRING_length(string));
}

bool
der_is_object(struct span contents, int nid)
{
	const ASN1_OBJECT *object = OBJ_nid2obj(nid);

	return span_equal(contents, span_bytes(OBJ_get0_data(object), OBJ_length(object)));
}

void
der_print_object(struct span contents, char *dotted, int size)
{
	ASN1_OBJECT *object = ASN1_OBJECT_create(NID_undef, (unsigned char *)contents.ptr,
	    (int)contents.len, NULL, NULL);

	if (OBJ_obj2txt(dotted, size, object, 1) <= 0)
		snprintf(dotted, (size_t)size, "with a bad identifier");
	ASN1_OBJECT_free(object);
}

bool
openssl_fail(struct error *err, const char *what)
{
	const char *cause = NULL;
	bool from_system = false;

	/*
	 * A system error is the most useful cause.  Without one we take the first error, because
	 * the later ones only wrap it.
	 */
	for (unsigned long code; (code = ERR_get_error()) != 0;) {
		if (ERR_SYSTEM_ERROR(code) && !from_system) {
			cause = strerror(ERR_GET_REASON(code));
			from_system = true;
		} else if (cause == NULL) {
			cause = ERR_reason_error_string(code);
		}
	}
	return fail(err, REASON_SYSTEM, "%s: %s", what, cause != NULL ? cause : "OpenSSL failed");
}
