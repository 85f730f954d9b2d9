/* The rules that certificates, CRLs and signed objects have in common. */
#ifndef RPKI_OBJECT_PROFILE_H
#define RPKI_OBJECT_PROFILE_H

#include <openssl/x509v3.h>
#include <time.h>

#include "rpki/object/der.h"
#include "rpki/object/key.h"
#include "rpki/object/name.h"

/* Fails for a breach of the profile, whatever the type of the object. */
#define refuse(err, ...) fail(err, REASON_CERTIFICATE_PROFILE, __VA_ARGS__)

/*
 * A quirk is a fault that we accept because objects in the real RPKI have it.  A set of quirks is a
 * mask of 1 << quirk.
 */
enum quirk {
	QUIRK_UTF8_NAME,
	QUIRK_NO_NULL_PARAMETER,
	QUIRK_NOTIFY_IN_EE,
	QUIRK_EMPTY_REVOCATION_LIST,
	QUIRK_FUTURE_REVOCATION,
	QUIRK_BER,
	QUIRK_NO_SIGNING_TIME,
	QUIRK_UNKNOWN_FILE_TYPE,
};
#define QUIRK_COUNT (QUIRK_UNKNOWN_FILE_TYPE + 1)

const char *quirk_text(enum quirk quirk);

/* A serial, CRL or manifest number: up to 2^159 - 1, big-endian and right-aligned. */
struct serial {
	uint8_t bytes[20];
};

struct serial_text {
	char str[41];
};

int serial_compare(const void *a, const void *b);
struct serial_text serial_text(const struct serial *serial); /* hexadecimal */

/* The fields of a certificate or CRL that are needed to check who issued it. */
struct issued {
	struct hash body; /* of the bytes that are signed */
	struct buf signature;
	struct name issuer_name;
	struct key_id authority;
};

void issued_free(struct issued *issued);

/* The outer layer of a certificate or a CRL (RFC 5280 sections 4.1 and 5.1). */
typedef struct {
	struct span body;               /* still encoded */
	struct span signatureAlgorithm; /* likewise */
	ASN1_BIT_STRING signatureValue;
} Signed;

DECLARE_ASN1_ITEM(Signed)

/* Fails if the number is negative or too large, or zero where it must be `positive`. */
bool profile_serial(const ASN1_INTEGER *integer, bool positive, struct serial *serial);

/* The caller frees the result. */
ASN1_INTEGER *profile_integer(uint64_t value);

/* Whether the algorithm is `nid`, with parameters that are NULL or absent. */
bool profile_algorithm_is(const X509_ALGOR *algorithm, int nid);

/* Checks both algorithms, which are still encoded, and keeps the signature and the hash of the
 * body. */
bool profile_signature(struct span inner, const Signed *outer, struct issued *issued,
    unsigned int *quirks, struct error *err);

/* Checks an encoded name, and keeps a copy of it. */
bool profile_name(struct span encoded, const char *what, struct name *name, unsigned int *quirks,
    struct error *err);

bool profile_key_id(const ASN1_OCTET_STRING *octets, struct key_id *id);
bool profile_aki(const AUTHORITY_KEYID *extension, struct key_id *id, struct error *err);

/* RFC 5280 section 4.1.2.5: whole seconds in UTC, as UTCTime up to 2049. */
bool profile_time(const ASN1_TIME *encoded, const char *what, time_t *when, struct error *err);

/* Like profile_time(), but accepts UTCTime and GeneralizedTime in any year. */
bool profile_any_time(const ASN1_TIME *encoded, const char *what, time_t *when, struct error *err);

/* For a CRL or manifest: fails with REASON_REPOSITORY_INVALID if it is premature or stale. */
bool profile_is_current(time_t this_update, time_t next_update, time_t now, struct error *err);

#endif
