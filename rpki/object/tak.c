#include "rpki/object/tak.h"

#include <openssl/asn1t.h>

#include "base/limits.h"
#include "base/text.h"

/* RFC 9691 appendix A.  A key in the drafts is the same, but has no `comments`. */
typedef struct {
	STACK_OF(ASN1_UTF8STRING) *comments;
	STACK_OF(ASN1_UTF8STRING) *certificateURIs;
	X509_PUBKEY *subjectPublicKeyInfo;
} TAKey;

/* clang-format off */
DEFINE_STACK_OF(TAKey)
DEFINE_STACK_OF(X509_PUBKEY)

/* Each format has a template of its own, which fills some of these. */
typedef struct {
	ASN1_INTEGER *version;
	TAKey *current, *predecessor, *successor;
	STACK_OF(TAKey) *keys;
	STACK_OF(X509_PUBKEY) *revoked;
} TAK;

typedef TAKey DraftKey;
typedef TAK Draft10, Draft05;

ASN1_SEQUENCE(TAKey) = {
	ASN1_SEQUENCE_OF(TAKey, comments, ASN1_UTF8STRING),
	ASN1_SEQUENCE_OF(TAKey, certificateURIs, ASN1_IA5STRING),
	ASN1_SIMPLE(TAKey, subjectPublicKeyInfo, X509_PUBKEY),
} static_ASN1_SEQUENCE_END(TAKey)

ASN1_SEQUENCE(TAK) = {
	ASN1_OPT(TAK, version, ASN1_INTEGER),
	ASN1_SIMPLE(TAK, current, TAKey),
	ASN1_EXP_OPT(TAK, predecessor, TAKey, 0),
	ASN1_EXP_OPT(TAK, successor, TAKey, 1),
} static_ASN1_SEQUENCE_END(TAK)

ASN1_SEQUENCE(DraftKey) = {
	ASN1_SEQUENCE_OF(DraftKey, certificateURIs, ASN1_IA5STRING),
	ASN1_SIMPLE(DraftKey, subjectPublicKeyInfo, X509_PUBKEY),
} static_ASN1_SEQUENCE_END(DraftKey)

ASN1_SEQUENCE(Draft10) = {
	ASN1_OPT(Draft10, version, ASN1_INTEGER),
	ASN1_SIMPLE(Draft10, current, DraftKey),
	ASN1_EXP_OPT(Draft10, predecessor, DraftKey, 0),
	ASN1_EXP_OPT(Draft10, successor, DraftKey, 1),
} static_ASN1_SEQUENCE_END(Draft10)

ASN1_SEQUENCE(Draft05) = {
	ASN1_OPT(Draft05, version, ASN1_INTEGER),
	ASN1_SEQUENCE_OF(Draft05, keys, DraftKey),
	ASN1_SEQUENCE_OF(Draft05, revoked, X509_PUBKEY),
} static_ASN1_SEQUENCE_END(Draft05)

static const struct {
	/* clang-format on */
	const char *name;
	ASN1_ITEM_EXP *content, *key;
} formats[] = {
	[TAK_RFC_9691] = { "rfc9691", ASN1_ITEM_ref(TAK), ASN1_ITEM_ref(TAKey) },
	[TAK_DRAFT_10] = { "draft-10", ASN1_ITEM_ref(Draft10), ASN1_ITEM_ref(DraftKey) },
	[TAK_DRAFT_05] = { "draft-05", ASN1_ITEM_ref(Draft05), ASN1_ITEM_ref(DraftKey) },
};

const char *
tak_format_name(enum tak_format format)
{
	return formats[format].name;
}

void
tak_free(struct tak *tak)
{
	cms_free(tak->cms);
	tal_free(&tak->current);
	tal_free(&tak->predecessor);
	tal_free(&tak->successor);
	tals_free(&tak->keys);
	tals_free(&tak->revoked);
	*tak = (struct tak){ 0 };
}

/* Comments are copied into TAL files, where a line break would let the author add any line. */
static bool
check_comment(struct span text, struct error *err)
{
	bool ok = text_is_utf8(text);

	for (size_t i = 0; ok && i < text.len; i++) {
		const uint8_t byte = (uint8_t)text.ptr[i];

		ok = (byte >= ' ' || byte == '\t') && byte != 0x7f &&
		    (byte != 0xc2 || (uint8_t)text.ptr[i + 1] >= 0xa0);
	}
	if (!ok)
		return refuse(err, "a comment is not one line of UTF-8 text (RFC 9691 2.2.1)");
	return true;
}

static bool
read_key(struct tal *tal, const TAKey *key, struct error *err)
{
	if (key == NULL)
		return true;
	for (int i = 0; i < sk_ASN1_UTF8STRING_num(key->comments); i++) {
		const struct span comment = der_string(sk_ASN1_UTF8STRING_value(key->comments, i));

		if (!check_comment(comment, err))
			return false;
		strings_add(&tal->comments, comment);
	}
	for (int i = 0; i < sk_ASN1_UTF8STRING_num(key->certificateURIs); i++)
		if (!tal_add_uri(tal, der_string(sk_ASN1_UTF8STRING_value(key->certificateURIs, i)),
			err))
			return false;
	if (tal->uris.len == 0 || tal->uris.len > MAX_ANCHOR_URIS)
		return refuse(err, "a key must have from 1 to %d URIs, not %zu (RFC 9691 2.2.1)",
		    MAX_ANCHOR_URIS, tal->uris.len);
	tal->key = key_from_spki(key->subjectPublicKeyInfo, err);
	return tal->key != NULL;
}

static bool
read_sets(struct tak *tak, const TAK *content, struct error *err)
{
	if (sk_TAKey_num(content->keys) < 1 || sk_TAKey_num(content->keys) > MAX_ANCHOR_KEYS)
		return refuse(err, "must have from 1 to %d current keys, not %d (draft 05, 3.2)",
		    MAX_ANCHOR_KEYS, sk_TAKey_num(content->keys));
	for (int i = 0; i < sk_TAKey_num(content->keys); i++)
		if (!read_key(PUSH(&tak->keys), sk_TAKey_value(content->keys, i), err))
			return false;
	for (int i = 0; i < sk_X509_PUBKEY_num(content->revoked); i++) {
		struct tal *revoked = PUSH(&tak->revoked);

		revoked->key = key_from_spki(sk_X509_PUBKEY_value(content->revoked, i), err);
		if (revoked->key == NULL)
			return false;
	}
	return true;
}

static bool
read_content(struct tak *tak, const TAK *content, struct error *err)
{
	/* DER leaves out a value that equals the default, and the default is the only version. */
	if (content->version != NULL)
		return refuse(err, "the version must be 0, and so left out (RFC 9691 2.2.2)");
	if (tak->format == TAK_DRAFT_05)
		return read_sets(tak, content, err);
	if (!read_key(&tak->current, content->current, err) ||
	    !read_key(&tak->predecessor, content->predecessor, err) ||
	    !read_key(&tak->successor, content->successor, err))
		return false;
	if (!key_id_equal(key_id(tak->current.key), &tak->cms->cert->issued.authority))
		return refuse(err, "its current key has not issued its certificate (RFC 9691 2.3)");
	return true;
}

static TAK *
decode(struct tak *tak, enum tak_format format, struct error *err)
{
	tak->format = format;
	return der_decode(buf_span(&tak->cms->content), ASN1_ITEM_ptr(formats[format].content),
	    "TAK (RFC 9691 2.2)", err);
}

bool
tak_parse(struct tak *tak, struct span bytes, struct error *err)
{
	TAK *content = NULL;
	bool ok;

	tak->cms = cms_parse(bytes, err);
	if (tak->cms == NULL || !cms_check_inheriting(tak->cms, OID_TAK, "RFC 9691 2.3", err))
		return false;

	/* No encoding fits two of the formats. */
	for (size_t i = 0; content == NULL && i < COUNT(formats); i++)
		content = decode(tak, (enum tak_format)i, err);
	ok = content != NULL && read_content(tak, content, err);
	der_free(content, ASN1_ITEM_ptr(formats[tak->format].content));
	return ok;
}

static void
push_strings(STACK_OF(ASN1_UTF8STRING) *to, int type, const struct strings *texts)
{
	for (size_t i = 0; i < texts->len; i++) {
		ASN1_STRING *string = must(ASN1_STRING_type_new(type));

		if (ASN1_STRING_set(string, texts->at[i], -1) != 1 ||
		    sk_ASN1_UTF8STRING_push(to, string) <= 0)
			must(NULL);
	}
}

static X509_PUBKEY *
encode_spki(const struct key *key)
{
	X509_PUBKEY *spki = NULL;

	X509_PUBKEY_set(&spki, key_pkey(key));
	return must(spki);
}

static TAKey *
encode_key(const struct tal *tal, enum tak_format format)
{
	TAKey *key;

	if (tal->key == NULL)
		return NULL;
	key = der_new(ASN1_ITEM_ptr(formats[format].key));
	if (format == TAK_RFC_9691)
		push_strings(key->comments, V_ASN1_UTF8STRING, &tal->comments);
	push_strings(key->certificateURIs, V_ASN1_IA5STRING, &tal->uris);
	X509_PUBKEY_free(key->subjectPublicKeyInfo);
	key->subjectPublicKeyInfo = encode_spki(tal->key);
	return key;
}

void
tak_encode(const struct tak *tak, struct buf *out)
{
	const ASN1_ITEM *type = ASN1_ITEM_ptr(formats[tak->format].content);
	TAK *content = der_new(type);

	if (tak->format == TAK_DRAFT_05) {
		for (size_t i = 0; i < tak->keys.len; i++)
			sk_TAKey_push(content->keys, encode_key(&tak->keys.at[i], tak->format));
		for (size_t i = 0; i < tak->revoked.len; i++)
			sk_X509_PUBKEY_push(content->revoked, encode_spki(tak->revoked.at[i].key));
	} else {
		der_free(content->current, ASN1_ITEM_ptr(formats[tak->format].key));
		content->current = encode_key(&tak->current, tak->format);
		content->predecessor = encode_key(&tak->predecessor, tak->format);
		content->successor = encode_key(&tak->successor, tak->format);
	}
	der_encode(content, type, out);
	der_free(content, type);
}
