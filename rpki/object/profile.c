#include "rpki/object/profile.h"

#include <openssl/asn1t.h>
#include <stdio.h>
#include <string.h>

#include "base/encoding.h"
#include "base/limits.h"
#include "base/time.h"

#define YEAR_2050 ((time_t)2524608000)
#define SHA256_WITH_RSA "\x06\x09\x2a\x86\x48\x86\xf7\x0d\x01\x01\x0b" /* 1.2.840.113549.1.1.11 */

/*
 * RFC 5280 section 4.1.2.4.  We avoid OpenSSL's X509_NAME here, because it also builds a canonical
 * form, which is seldom needed.
 */
typedef STACK_OF(X509_NAME_ENTRY) RelativeName;

/* clang-format off */
DEFINE_STACK_OF(RelativeName)

ASN1_ITEM_TEMPLATE(RelativeName) =
	ASN1_EX_TEMPLATE_TYPE(ASN1_TFLG_SET_OF, 0, RelativeName, X509_NAME_ENTRY)
static_ASN1_ITEM_TEMPLATE_END(RelativeName)

ASN1_ITEM_TEMPLATE(Name) =
	ASN1_EX_TEMPLATE_TYPE(ASN1_TFLG_SEQUENCE_OF, 0, Name, RelativeName)
static_ASN1_ITEM_TEMPLATE_END(Name)

ASN1_SEQUENCE(Signed) = {
	ASN1_EMBED(Signed, body, SPAN_ENCODED),
	ASN1_EMBED(Signed, signatureAlgorithm, SPAN_ENCODED),
	ASN1_EMBED(Signed, signatureValue, ASN1_BIT_STRING),
} ASN1_SEQUENCE_END(Signed)

const char *
quirk_text(enum quirk quirk)
/* clang-format on */
{
	static const char *const texts[QUIRK_COUNT] = {
		[QUIRK_UTF8_NAME] = "a name is a UTF8String, not a PrintableString (RFC 6487 4.4)",
		[QUIRK_NO_NULL_PARAMETER] = "the signature algorithm lacks its NULL (RFC 4055 5)",
		[QUIRK_NOTIFY_IN_EE] = "an end-entity SIA has rpkiNotify (RFC 6487 4.8.8.2)",
		[QUIRK_EMPTY_REVOCATION_LIST] =
		    "the revocation list is empty, not absent (RFC 5280 5.1.2.6)",
		[QUIRK_FUTURE_REVOCATION] =
		    "a revocation date is later than the CRL; listed is revoked, whatever the date",
		[QUIRK_BER] = "the CMS wrapper is in BER, not DER (RFC 6488 2)",
		[QUIRK_NO_SIGNING_TIME] = "no signing-time attribute (RFC 9589 4)",
		[QUIRK_UNKNOWN_FILE_TYPE] =
		    "lists a type of file that we do not know (RFC 9286 4.2.2)",
	};

	return texts[quirk];
}

int
serial_compare(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct serial));
}

struct serial_text
serial_text(const struct serial *serial)
{
	struct span digits = span_bytes(serial->bytes, sizeof(serial->bytes));
	struct serial_text text;
	struct buf hex = { 0 };

	while (digits.len > 1 && digits.ptr[0] == 0)
		digits = span_skip(digits, 1);
	hex_encode(digits, &hex);
	buf_upper(&hex);
	snprintf(text.str, sizeof(text.str), "%s", buf_str(&hex));
	buf_free(&hex);
	return text;
}

void
issued_free(struct issued *issued)
{
	buf_free(&issued->signature);
	name_free(&issued->issuer_name);
}

bool
profile_serial(const ASN1_INTEGER *integer, bool positive, struct serial *serial)
{
	const struct span digits = der_string(integer);
	const struct serial zero = { 0 };

	if (ASN1_STRING_type(integer) != V_ASN1_INTEGER || digits.len > sizeof(serial->bytes))
		return false;
	*serial = zero;
	memcpy(serial->bytes + sizeof(serial->bytes) - digits.len, digits.ptr, digits.len);
	return serial->bytes[0] < 0x80 && (!positive || serial_compare(serial, &zero) != 0);
}

ASN1_INTEGER *
profile_integer(uint64_t value)
{
	ASN1_INTEGER *integer = must(ASN1_INTEGER_new());

	return must(ASN1_INTEGER_set_uint64(integer, value) == 1 ? integer : NULL);
}

bool
profile_algorithm_is(const X509_ALGOR *algorithm, int nid)
{
	return OBJ_obj2nid(algorithm->algorithm) == nid &&
	    (algorithm->parameter == NULL || algorithm->parameter->type == V_ASN1_NULL);
}

/* In DER, sha256WithRSAEncryption has two forms.  Any other bytes are decoded only for the error.
 */
static bool
check_signature_algorithm(struct span encoded, unsigned int *quirks, struct error *err)
{
	X509_ALGOR *other;

	if (span_equal(encoded, SPAN("\x30\x0d" SHA256_WITH_RSA "\x05\x00")))
		return true;
	if (span_equal(encoded, SPAN("\x30\x0b" SHA256_WITH_RSA))) {
		*quirks |= 1U << QUIRK_NO_NULL_PARAMETER;
		return true;
	}
	other = der_decode(encoded, ASN1_ITEM_rptr(X509_ALGOR), "signature algorithm", err);
	if (other == NULL)
		return false;
	X509_ALGOR_free(other);
	return refuse(err, "not signed with sha256WithRSAEncryption (RFC 7935 2)");
}

/* RFC 7935 section 2 */
bool
profile_signature(struct span inner, const Signed *outer, struct issued *issued,
    unsigned int *quirks, struct error *err)
{
	if (!check_signature_algorithm(inner, quirks, err) ||
	    !check_signature_algorithm(outer->signatureAlgorithm, quirks, err))
		return false;
	if ((outer->signatureValue.flags & 7) != 0)
		return refuse(err, "the signature is not whole bytes (RFC 7935 4)");
	buf_set(&issued->signature, der_string(&outer->signatureValue));
	issued->body = hash_of(outer->body);
	return true;
}

static bool
check_name_string(const ASN1_STRING *string, const char *what, unsigned int *quirks,
    struct error *err)
{
	unsigned char *text = NULL;

	if (ASN1_STRING_type(string) == V_ASN1_PRINTABLESTRING)
		return true;
	if (ASN1_STRING_type(string) != V_ASN1_UTF8STRING)
		return refuse(err, "the %s name is not a PrintableString (RFC 6487 4.4)", what);
	if (ASN1_STRING_to_UTF8(&text, string) < 0)
		return refuse(err, "the %s name is not well-formed UTF-8 (RFC 3629 3)", what);
	OPENSSL_free(text);
	*quirks |= 1U << QUIRK_UTF8_NAME;
	return true;
}

/* RFC 6487 sections 4.4 and 4.5 */
static bool
check_name(const STACK_OF(RelativeName) *name, const char *what, unsigned int *quirks,
    struct error *err)
{
	int entries = 0, common_names = 0, serial_numbers = 0;

	for (int i = 0; i < sk_RelativeName_num(name); i++) {
		const RelativeName *set = sk_RelativeName_value(name, i);

		for (int j = 0; j < sk_X509_NAME_ENTRY_num(set); j++) {
			const X509_NAME_ENTRY *entry = sk_X509_NAME_ENTRY_value(set, j);
			const int nid = OBJ_obj2nid(X509_NAME_ENTRY_get_object(entry));

			entries++;
			common_names += nid == NID_commonName;
			serial_numbers += nid == NID_serialNumber;
			if (!check_name_string(X509_NAME_ENTRY_get_data(entry), what, quirks, err))
				return false;
		}
	}
	if (common_names != 1 || serial_numbers > 1 || common_names + serial_numbers != entries)
		return refuse(err,
		    "the %s name must be one commonName and at most one serialNumber (RFC 6487 4.4)",
		    what);
	return true;
}

/* Most names are one short commonName in a PrintableString, which check_name() would accept. */
static bool
is_usual_name(struct span encoded)
{
	static const struct der_layer layers[] = { { 0x30, NULL }, { 0x31, NULL },
		{ 0x30, "\x06\x03\x55\x04\x03" }, { V_ASN1_PRINTABLESTRING, NULL } };
	const size_t headers_len = 13;

	return der_has_layers(encoded, span_skip(encoded, headers_len).len, layers, COUNT(layers));
}

static bool
decode_and_check_name(struct span encoded, const char *what, unsigned int *quirks,
    struct error *err)
{
	STACK_OF(RelativeName) *decoded =
	    ber_decode_within(encoded, MAX_X509_NAME_SIZE, ASN1_ITEM_rptr(Name), "name", err);
	const bool ok = decoded != NULL && check_name(decoded, what, quirks, err);

	der_free(decoded, ASN1_ITEM_rptr(Name));
	return ok;
}

bool
profile_name(struct span encoded, const char *what, struct name *name, unsigned int *quirks,
    struct error *err)
{
	if (!is_usual_name(encoded) && !decode_and_check_name(encoded, what, quirks, err))
		return false;
	buf_set(&name->der, encoded);
	return true;
}

bool
profile_key_id(const ASN1_OCTET_STRING *octets, struct key_id *id)
{
	if (octets == NULL || der_string(octets).len != KEY_ID_SIZE)
		return false;
	memcpy(id->bytes, der_string(octets).ptr, KEY_ID_SIZE);
	return true;
}

bool
profile_aki(const AUTHORITY_KEYID *extension, struct key_id *id, struct error *err)
{
	if (extension->issuer != NULL || extension->serial != NULL ||
	    !profile_key_id(extension->keyid, id))
		return refuse(err,
		    "the AKI must be a 160-bit key identifier alone (RFC 6487 4.8.3)");
	return true;
}

bool
profile_any_time(const ASN1_TIME *encoded, const char *what, time_t *when, struct error *err)
{
	const size_t len = ASN1_STRING_type(encoded) == V_ASN1_UTCTIME ? 13 : 15;
	struct tm tm;

	if (der_string(encoded).len != len || !span_ends(der_string(encoded), "Z") ||
	    ASN1_TIME_to_tm(encoded, &tm) != 1)
		return refuse(err, "%s is not a time in whole seconds and UTC (RFC 5280 4.1.2.5)",
		    what);
	*when = timegm(&tm);
	return true;
}

bool
profile_time(const ASN1_TIME *encoded, const char *what, time_t *when, struct error *err)
{
	if (!profile_any_time(encoded, what, when, err))
		return false;
	if (*when < YEAR_2050 && ASN1_STRING_type(encoded) != V_ASN1_UTCTIME)
		return refuse(err, "%s is before 2050 but not a UTCTime (RFC 5280 4.1.2.5)", what);
	return true;
}

bool
profile_is_current(time_t this_update, time_t next_update, time_t now, struct error *err)
{
	if (now < this_update)
		return fail(err, REASON_REPOSITORY_INVALID, "not valid before %s (RFC 9286 6.3)",
		    time_text(this_update).str);
	if (now > next_update)
		return fail(err, REASON_REPOSITORY_INVALID, "stale since %s (RFC 9286 6.3)",
		    time_text(next_update).str);
	return true;
}
