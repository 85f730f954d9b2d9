#include "irrsig/mirror/nrtm4_jws.h"

#include <jose/b64.h>
#include <jose/jws.h>
#include <openssl/core_names.h>
#include <openssl/err.h>
#include <openssl/pem.h>
#include <stdlib.h>

#include "base/encoding.h"
#include "base/json.h"
#include "base/limits.h"

#define MIN_RSA_BITS 2048 /* RFC 7518 section 3.3 */
#define BEGIN "-----BEGIN "
#define MAX_LABEL_SHOWN 24 /* since a private key may follow a damaged label */

struct key_type {
	const char *group;      /* OpenSSL's name of the curve, or NULL for RSA */
	const char *name;       /* the name in a JWK */
	int size;               /* of a coordinate, in bytes */
	const char *algorithms; /* with a space between them */
};

/* Section 6.4 forbids "none" and MACs. */
static const struct key_type curves[] = {
	{ "prime256v1", "P-256", 32, "ES256" },
	{ "secp384r1", "P-384", 48, "ES384" },
	{ "secp521r1", "P-521", 66, "ES512" },
};
static const struct key_type rsa = { NULL, "RSA", 0, "RS256 RS384 RS512 PS256 PS384 PS512" };

static char *
encode_key(EVP_PKEY *pkey)
{
	struct buf text = { 0 };
	unsigned char *der = NULL;
	int len;

	/* A point has more than one encoding. */
	if (EVP_PKEY_is_a(pkey, "EC"))
		EVP_PKEY_set_utf8_string_param(pkey, OSSL_PKEY_PARAM_EC_POINT_CONVERSION_FORMAT,
		    OSSL_PKEY_EC_POINT_CONVERSION_FORMAT_UNCOMPRESSED);
	len = i2d_PUBKEY(pkey, &der);
	if (len <= 0)
		return NULL;
	base64_encode(span_bytes(der, (size_t)len), &text);
	OPENSSL_free(der);
	return buf_take(&text);
}

static EVP_PKEY *
key_from_der(struct span der)
{
	const unsigned char *next = (const unsigned char *)der.ptr;

	return d2i_PUBKEY(NULL, &next, (long)der.len);
}

/*
 * Pasted text has indentation, quotes, or line ends that are written as "\n".  RFC 7468 section 2
 * lets us ignore all that is not base64, up to the "-----END".
 */
static EVP_PKEY *
key_from_base64(struct span text)
{
	struct buf digits = { 0 }, der = { 0 };
	EVP_PKEY *pkey;

	for (; text.len > 0 && !span_starts(text, "-----"); text = span_skip(text, 1)) {
		const char c = text.ptr[0];

		if (span_starts(text, "\\n") || span_starts(text, "\\r"))
			text = span_skip(text, 1);
		else if (is_letter(c) || is_digit(c) || span_has(SPAN("+/="), c))
			buf_add_char(&digits, c);
	}
	pkey = base64_decode(buf_span(&digits), &der) ? key_from_der(buf_span(&der)) : NULL;
	buf_free(&digits);
	buf_free(&der);
	return pkey;
}

char *
nrtm4_key_parse(struct span pem, struct error *err)
{
	struct span text = span_head(pem, MAX_NRTM4_KEY_SIZE), label = SPAN(PEM_STRING_PUBLIC);
	const char *begin = text.len > 0 ? memmem(text.ptr, text.len, BEGIN, strlen(BEGIN)) : NULL;
	EVP_PKEY *pkey = NULL;
	char *key = NULL;

	if (begin != NULL)
		span_cut(span_skip(text, (size_t)(begin - text.ptr) + strlen(BEGIN)), '-', &label,
		    &text);
	if (!span_equal(label, SPAN(PEM_STRING_PUBLIC)))
		error_set(err, REASON_REPOSITORY_INVALID, "has the label \"%.*s\", not \"%s\"",
		    QUOTE(span_head(label, MAX_LABEL_SHOWN)), PEM_STRING_PUBLIC);
	else if ((pkey = key_from_base64(text)) == NULL || (key = encode_key(pkey)) == NULL)
		error_set(err, REASON_REPOSITORY_INVALID,
		    begin != NULL ? "the public key is damaged"
				  : "not a public key in PEM or base64");
	ERR_clear_error();
	EVP_PKEY_free(pkey);
	return key;
}

static const struct key_type *
find_type(const EVP_PKEY *pkey)
{
	char group[64];

	if (EVP_PKEY_is_a(pkey, "RSA"))
		return EVP_PKEY_get_bits(pkey) >= MIN_RSA_BITS ? &rsa : NULL;
	if (EVP_PKEY_get_group_name(pkey, group, sizeof(group), NULL) != 1)
		return NULL;
	for (size_t i = 0; i < COUNT(curves); i++)
		if (strcmp(group, curves[i].group) == 0)
			return &curves[i];
	return NULL;
}

/* A `size` of 0 gives no padding. */
static json_t *
key_number(const EVP_PKEY *pkey, const char *name, int size)
{
	struct buf bytes = { 0 };
	BIGNUM *number = NULL;
	json_t *value = NULL;

	if (EVP_PKEY_get_bn_param(pkey, name, &number) != 1)
		return NULL;
	if (size == 0)
		size = BN_num_bytes(number);
	if (BN_bn2binpad(number, (unsigned char *)buf_room(&bytes, (size_t)size), size) == size)
		value = jose_b64_enc(bytes.ptr, (size_t)size);
	BN_free(number);
	buf_free(&bytes);
	return value;
}

/* libjose has a function for this, but its header needs types that OpenSSL 3 deprecates. */
static json_t *
make_jwk(const char *key, const struct key_type **type, struct error *err)
{
	struct buf der = { 0 };
	EVP_PKEY *pkey = base64_decode(span_of(key), &der) ? key_from_der(buf_span(&der)) : NULL;
	json_t *jwk = NULL;

	*type = pkey != NULL ? find_type(pkey) : NULL;
	if (*type == &rsa)
		jwk = json_pack("{ss so so}", "kty", "RSA", "n",
		    key_number(pkey, OSSL_PKEY_PARAM_RSA_N, 0), "e",
		    key_number(pkey, OSSL_PKEY_PARAM_RSA_E, 0));
	else if (*type != NULL)
		jwk = json_pack("{ss ss so so}", "kty", "EC", "crv", (*type)->name, "x",
		    key_number(pkey, OSSL_PKEY_PARAM_EC_PUB_X, (*type)->size), "y",
		    key_number(pkey, OSSL_PKEY_PARAM_EC_PUB_Y, (*type)->size));
	if (jwk == NULL)
		error_set(err, REASON_UNSUPPORTED_ALGORITHM,
		    "the key is not P-256, P-384, P-521, or RSA with at least %d bits",
		    MIN_RSA_BITS);
	ERR_clear_error();
	EVP_PKEY_free(pkey);
	buf_free(&der);
	return jwk;
}

bool
nrtm4_key_check(const char *key, struct error *err)
{
	const struct key_type *type;
	json_t *jwk = make_jwk(key, &type, err);
	const bool ok = jwk != NULL;

	json_decref(jwk);
	return ok;
}

/* The three parts of a JWS, still in base64url. */
struct jws {
	struct span header, payload, signature;
};

/* RFC 7515 section 7.1 */
static bool
split(struct span text, struct jws *jws, struct error *err)
{
	while (span_ends(text, "\n") || span_ends(text, "\r"))
		text.len--;
	for (size_t i = 0; i < text.len; i++)
		if (!is_name_char(text.ptr[i]) && text.ptr[i] != '.')
			return fail(err, REASON_SIGNATURE_SYNTAX,
			    "not a JWS in compact serialization: byte %zu is 0x%02x", i + 1,
			    (uint8_t)text.ptr[i]);
	if (!span_cut(text, '.', &jws->header, &text) ||
	    !span_cut(text, '.', &jws->payload, &jws->signature) || span_has(jws->signature, '.'))
		return fail(err, REASON_SIGNATURE_SYNTAX,
		    "not a JWS in compact serialization: it does not have three parts");
	if (jws->header.len > MAX_NRTM4_JWS_HEADER_SIZE)
		return fail(err, REASON_TOO_LARGE, "the JWS header has more than %zu bytes",
		    MAX_NRTM4_JWS_HEADER_SIZE);
	return true;
}

static bool
decode_part(struct span text, struct buf *out)
{
	size_t len;

	out->len = 0;
	len = jose_b64_dec_buf(text.ptr, text.len, buf_room(out, text.len), text.len);
	if (len == SIZE_MAX)
		return false;
	out->len = len;
	return true;
}

static bool
check_header(const json_t *header, const struct key_type *type, struct error *err)
{
	const char *algorithm = json_string_value(json_object_get(header, "alg"));

	if (algorithm == NULL)
		return fail(err, REASON_SIGNATURE_SYNTAX,
		    "the JWS header is not a JSON object with \"alg\"");
	if (json_object_get(header, "crit") != NULL)
		return fail(err, REASON_SIGNATURE_SYNTAX,
		    "the JWS header has critical extensions (RFC 7515 4.1.11)");
	if (span_is_listed(span_of(algorithm), type->algorithms))
		return true;
	return fail(err, REASON_UNSUPPORTED_ALGORITHM,
	    "the signature has the algorithm \"%.*s\", but the %s key is for %s",
	    QUOTE(span_of(algorithm)), type->name, type->algorithms);
}

/* Without this, libjose prints its errors. */
static void
ignore_error(void *arg, const char *file, int line, uint64_t code, const char *format, va_list args)
{
	(void)arg, (void)file, (void)line, (void)code, (void)format, (void)args;
}

static bool
check_signature(const struct jws *jws, const json_t *jwk, struct error *err)
{
	jose_cfg_t *config = must(jose_cfg());
	json_t *flat = must(json_pack("{so so so}", "protected", json_from_span(jws->header),
	    "payload", json_from_span(jws->payload), "signature", json_from_span(jws->signature)));
	bool ok;

	jose_cfg_set_err_func(config, ignore_error, NULL);
	ok = jose_jws_ver(config, flat, NULL, jwk, true);
	ERR_clear_error();
	json_decref(flat);
	jose_cfg_decref(config);
	if (!ok)
		return fail(err, REASON_SIGNATURE_MISMATCH, "the signature does not match the key");
	return true;
}

bool
nrtm4_verify(struct span text, const char *key, struct buf *payload, struct error *err)
{
	const struct key_type *type;
	struct buf decoded = { 0 };
	json_t *jwk, *header = NULL;
	struct jws jws;
	bool ok;

	if (!split(text, &jws, err))
		return false;
	jwk = make_jwk(key, &type, err);
	if (jwk == NULL)
		return false;
	if (decode_part(jws.header, &decoded))
		header = json_loadb(decoded.ptr, decoded.len, JSON_REJECT_DUPLICATES, NULL);
	ok = check_header(header, type, err) && check_signature(&jws, jwk, err);
	if (ok && !decode_part(jws.payload, payload))
		ok = fail(err, REASON_SIGNATURE_SYNTAX, "the JWS payload is not in base64url");
	json_decref(header);
	json_decref(jwk);
	buf_free(&decoded);
	return ok;
}
