#include "rpki/object/key.h"

#include <openssl/asn1t.h>
#include <openssl/rsa.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>

#include "base/encoding.h"
#include "rpki/object/key_cache.h"
#include "rpki/object/profile.h"

/* Most keys are used only to verify.  For those, the two pointers stay NULL. */
struct key {
	struct key_id id;
	struct modulus modulus;
	atomic_bool was_used;
	_Atomic(EVP_PKEY *) pkey;
	_Atomic(EVP_PKEY_CTX *) spare_signing_context;
};

/*
 * RFC 5280 section 4.1.  OpenSSL's X509_PUBKEY is slower, because it searches for a decoder or an
 * encoder at each use.
 */
typedef struct {
	X509_ALGOR algorithm;
	ASN1_BIT_STRING subjectPublicKey;
} SubjectPublicKeyInfo;

/* RFC 8017 appendix A.1.1 */
typedef struct {
	ASN1_INTEGER modulus;
	ASN1_INTEGER publicExponent;
} RsaPublicKey;

/* clang-format off */
ASN1_SEQUENCE(RsaPublicKey) = {
	ASN1_EMBED(RsaPublicKey, modulus, ASN1_INTEGER),
	ASN1_EMBED(RsaPublicKey, publicExponent, ASN1_INTEGER),
} static_ASN1_SEQUENCE_END(RsaPublicKey)

ASN1_SEQUENCE(SubjectPublicKeyInfo) = {
	ASN1_EMBED(SubjectPublicKeyInfo, algorithm, X509_ALGOR),
	ASN1_EMBED(SubjectPublicKeyInfo, subjectPublicKey, ASN1_BIT_STRING),
} static_ASN1_SEQUENCE_END(SubjectPublicKeyInfo)

bool
key_id_equal(const struct key_id *a, const struct key_id *b)
/* clang-format on */
{
	return memcmp(a->bytes, b->bytes, KEY_ID_SIZE) == 0;
}

bool
key_ids_have(const struct key_ids *set, const struct key_id *id)
{
	for (size_t i = 0; i < set->len; i++)
		if (key_id_equal(&set->at[i], id))
			return true;
	return false;
}

void
key_ids_add(struct key_ids *set, const struct key_id *id)
{
	if (!key_ids_have(set, id))
		*PUSH(set) = *id;
}

void
key_ids_remove(struct key_ids *set, const struct key_id *id)
{
	for (size_t i = 0; i < set->len; i++)
		if (key_id_equal(&set->at[i], id))
			set->at[i--] = set->at[--set->len];
}

static struct key_id_text
id_text(struct buf *encoded)
{
	struct key_id_text text;

	snprintf(text.str, sizeof(text.str), "%s", buf_str(encoded));
	buf_free(encoded);
	return text;
}

struct key_id_text
key_id_text(const struct key_id *id)
{
	struct buf hex = { 0 };

	hex_encode(span_bytes(id->bytes, KEY_ID_SIZE), &hex);
	buf_upper(&hex);
	return id_text(&hex);
}

struct key_id_text
key_id_file_name(const struct key_id *id)
{
	struct buf name = { 0 };

	base64url_encode(span_bytes(id->bytes, KEY_ID_SIZE), &name);
	return id_text(&name);
}

static int
count_bits(const ASN1_INTEGER *integer)
{
	BIGNUM *number = must(ASN1_INTEGER_to_BN(integer, NULL));
	const int bits = BN_num_bits(number);

	BN_free(number);
	return bits;
}

/* RFC 7935 section 3 */
static bool
read_public(struct key *key, const RsaPublicKey *rsa, struct error *err)
{
	const struct span digits = der_string(&rsa->modulus);

	if (ASN1_STRING_type(&rsa->modulus) != V_ASN1_INTEGER)
		return refuse(err, "an RSA key with a negative modulus (RFC 8017 3.1)");
	if (digits.len != sizeof(key->modulus.bytes) || (uint8_t)digits.ptr[0] < 0x80)
		return refuse(err, "an RSA key of %d bits, not 2048 (RFC 7935 3)",
		    count_bits(&rsa->modulus));
	if (ASN1_INTEGER_get(&rsa->publicExponent) != RSA_F4)
		return refuse(err, "an RSA exponent other than 65537 (RFC 7935 3)");
	memcpy(key->modulus.bytes, digits.ptr, digits.len);
	return true;
}

static bool
parse_public(struct key *key, struct span der, struct error *err)
{
	RsaPublicKey *rsa = der_decode(der, ASN1_ITEM_rptr(RsaPublicKey), "public key", err);
	const bool ok = rsa != NULL && read_public(key, rsa, err);

	der_free(rsa, ASN1_ITEM_rptr(RsaPublicKey));
	return ok;
}

/* RFC 6487 section 4.8.2 */
static bool
compute_id(struct key *key, struct span bits, struct error *err)
{
	if (EVP_Digest(bits.ptr, bits.len, key->id.bytes, NULL, hash_algorithm_of_key_ids(),
		NULL) != 1)
		return openssl_fail(err, "cannot compute the key identifier");
	return true;
}

static struct key *
key_from_bits(const X509_ALGOR *algorithm, struct span bits, struct error *err)
{
	struct key *key;

	if (!profile_algorithm_is(algorithm, NID_rsaEncryption)) {
		refuse(err, "the key is not an RSA key (RFC 7935 3)");
		return NULL;
	}
	key = xcalloc(1, sizeof(*key));
	if (parse_public(key, bits, err) && compute_id(key, bits, err))
		return key;
	key_free(key);
	return NULL;
}

struct key *
key_from_spki(const X509_PUBKEY *spki, struct error *err)
{
	const unsigned char *bits;
	X509_ALGOR *algorithm;
	int len;

	X509_PUBKEY_get0_param(NULL, &bits, &len, &algorithm, spki);
	return key_from_bits(algorithm, span_bytes(bits, (size_t)len), err);
}

/*
 * Nearly all keys have the same bytes around their modulus.  Those bytes say rsaEncryption, 2048
 * bits and the exponent 65537, so they need no decoding.  Returns NULL for any other key.
 */
static struct key *
key_from_usual_der(struct span spki)
{
	const struct span info =
	    SPAN("\x30\x82\x01\x22\x30\x0d\x06\x09\x2a\x86\x48\x86\xf7\x0d\x01\x01"
		 "\x01\x05\x00\x03\x82\x01\x0f\x00");
	const struct span before = SPAN("\x30\x82\x01\x0a\x02\x82\x01\x01\x00");
	const struct span bits = span_skip(spki, info.len), rest = span_skip(bits, before.len);
	struct error ignored;
	struct key *key;

	if (!span_equal(span_head(spki, info.len), info) ||
	    !span_equal(span_head(bits, before.len), before) ||
	    !span_equal(span_skip(rest, KEY_BITS / 8), SPAN("\x02\x03\x01\x00\x01")) ||
	    (uint8_t)rest.ptr[0] < 0x80)
		return NULL;
	key = xcalloc(1, sizeof(*key));
	memcpy(key->modulus.bytes, rest.ptr, sizeof(key->modulus.bytes));
	if (compute_id(key, bits, &ignored))
		return key;
	key_free(key);
	return NULL;
}

static struct key *
key_from_any_der(struct span spki, struct error *err)
{
	const ASN1_ITEM *type = ASN1_ITEM_rptr(SubjectPublicKeyInfo);
	SubjectPublicKeyInfo *info = der_decode(spki, type, "public key", err);
	struct key *key;

	if (info == NULL)
		return NULL;
	key = key_from_bits(&info->algorithm, der_string(&info->subjectPublicKey), err);
	der_free(info, type);
	return key;
}

struct key *
key_from_der(struct span spki, struct error *err)
{
	struct key *key = key_from_usual_der(spki);

	return key != NULL ? key : key_from_any_der(spki, err);
}

struct key *
key_from_pair(EVP_PKEY *pair, struct error *err)
{
	X509_PUBKEY *spki = NULL;
	struct key *key = NULL;

	if (X509_PUBKEY_set(&spki, pair) == 1)
		key = key_from_spki(spki, err);
	else
		openssl_fail(err, "cannot read the public half of the key");
	X509_PUBKEY_free(spki);
	if (key != NULL)
		key->pkey = pair;
	else
		EVP_PKEY_free(pair);
	return key;
}

struct key *
key_generate(struct error *err)
{
	EVP_PKEY *pair = EVP_RSA_gen(KEY_BITS);

	if (pair != NULL)
		return key_from_pair(pair, err);
	openssl_fail(err, "cannot make a key");
	return NULL;
}

struct key *
key_copy(const struct key *key)
{
	struct key *copy = xcalloc(1, sizeof(*copy));

	copy->pkey = key_pkey(key);
	EVP_PKEY_up_ref(copy->pkey);
	copy->id = key->id;
	copy->modulus = key->modulus;
	return copy;
}

void
key_free(struct key *key)
{
	if (key == NULL)
		return;
	EVP_PKEY_CTX_free(key->spare_signing_context);
	EVP_PKEY_free(key->pkey);
	free(key);
}

const struct key_id *
key_id(const struct key *key)
{
	return &key->id;
}

bool
key_equal(const struct key *a, const struct key *b)
{
	return memcmp(&a->modulus, &b->modulus, sizeof(a->modulus)) == 0;
}

EVP_PKEY *
key_pkey(const struct key *key)
{
	EVP_PKEY *kept = key->pkey, *made;

	if (kept != NULL)
		return kept;
	made = key_cache_import(&key->modulus);
	if (atomic_compare_exchange_strong(&((struct key *)key)->pkey, &kept, made))
		return made;
	EVP_PKEY_free(made);
	return kept;
}

static void
print_public(const struct key *key, struct buf *out)
{
	RsaPublicKey *rsa = der_new(ASN1_ITEM_rptr(RsaPublicKey));

	if (ASN1_STRING_set(&rsa->modulus, key->modulus.bytes, sizeof(key->modulus.bytes)) != 1 ||
	    ASN1_INTEGER_set(&rsa->publicExponent, RSA_F4) != 1)
		must(NULL);
	der_encode(rsa, ASN1_ITEM_rptr(RsaPublicKey), out);
	der_free(rsa, ASN1_ITEM_rptr(RsaPublicKey));
}

void
key_print_spki(const struct key *key, struct buf *out)
{
	SubjectPublicKeyInfo *info = der_new(ASN1_ITEM_rptr(SubjectPublicKeyInfo));
	struct buf bits = { 0 };

	print_public(key, &bits);
	if (X509_ALGOR_set0(&info->algorithm, OBJ_nid2obj(NID_rsaEncryption), V_ASN1_NULL, NULL) !=
		1 ||
	    ASN1_STRING_set(&info->subjectPublicKey, must(bits.ptr), (int)bits.len) != 1)
		must(NULL);
	der_encode(info, ASN1_ITEM_rptr(SubjectPublicKeyInfo), out);
	der_free(info, ASN1_ITEM_rptr(SubjectPublicKeyInfo));
	buf_free(&bits);
}

json_t *
key_to_json(const struct key *key)
{
	struct buf spki = { 0 };
	json_t *json;

	key_print_spki(key, &spki);
	json = json_from_bytes(buf_span(&spki));
	buf_free(&spki);
	return json;
}

struct key *
key_from_json(const json_t *json)
{
	struct buf spki = { 0 };
	struct error ignored;
	struct key *key =
	    json_to_bytes(json, &spki) ? key_from_der(buf_span(&spki), &ignored) : NULL;

	buf_free(&spki);
	return key;
}

bool
key_verify(struct key *key, const struct hash *of_message, struct span signature)
{
	const bool was_used = key->was_used;

	/* A write at every use would move the key's memory back and forth between cores. */
	if (!was_used)
		key->was_used = true;
	return key_cache_verify(&key->modulus, was_used, of_message, signature);
}

static EVP_PKEY_CTX *
take_signing_context(struct key *key)
{
	EVP_PKEY_CTX *context = atomic_exchange(&key->spare_signing_context, NULL);

	if (context != NULL)
		return context;
	context = EVP_PKEY_CTX_new_from_pkey(NULL, key_pkey(key), NULL);
	if (context != NULL && EVP_PKEY_sign_init(context) == 1 &&
	    EVP_PKEY_CTX_set_rsa_padding(context, RSA_PKCS1_PADDING) == 1 &&
	    EVP_PKEY_CTX_set_signature_md(context, hash_algorithm()) == 1)
		return context;
	EVP_PKEY_CTX_free(context);
	return NULL;
}

bool
key_sign(struct key *key, struct span message, struct buf *signature, struct error *err)
{
	const struct hash hash = hash_of(message);
	EVP_PKEY_CTX *context = take_signing_context(key);
	size_t len = KEY_BITS / 8;
	bool ok;

	signature->len = 0;
	ok = context != NULL &&
	    EVP_PKEY_sign(context, (unsigned char *)buf_room(signature, len), &len, hash.bytes,
		HASH_SIZE) == 1;
	EVP_PKEY_CTX_free(atomic_exchange(&key->spare_signing_context, context));
	if (!ok)
		return openssl_fail(err, "cannot sign");
	signature->len = len;
	return true;
}
