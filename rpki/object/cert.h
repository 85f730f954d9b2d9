/* Resource certificates (RFC 6487). */
#ifndef RPKI_OBJECT_CERT_H
#define RPKI_OBJECT_CERT_H

#include "base/hash.h"
#include "base/strings.h"
#include "rpki/object/profile.h"
#include "rpki/object/resources.h"

struct cert {
	struct hash hash; /* of its DER */
	struct issued issued;
	struct serial serial;
	struct name subject;
	time_t not_before, not_after;
	struct key *key;
	struct resources resources;

	bool is_ca;
	bool is_root; /* it names its own key as its issuer's */
	bool has_extended_key_usage;
	unsigned int quirks;

	/* The first rsync URL of each kind, or NULL. */
	char *crl, *issuer, *repository, *manifest, *signed_object;
	char *notify; /* https */
};

/* Decodes DER, and checks each rule of the profile that needs no other object. */
struct cert *cert_parse(struct span der, struct error *err);
void cert_free(struct cert *cert);

/* If the buffer holds a certificate in PEM, replaces it with the DER. */
void cert_unwrap_pem(struct buf *bytes);

/* Whether the CA's key and name are those of the issuer, and its signature is good. */
bool cert_check_issued(const struct cert *ca, const struct issued *issued, struct error *err);

bool cert_check_dates(const struct cert *cert, time_t now, struct error *err);
bool cert_check_resources(const struct cert *cert, const struct effective_resources *issuer,
    struct error *err);

/* Checks that the certificate may sign RPSL.  That of a CA, a ROA or a router may not. */
bool cert_check_signer(const struct cert *cert, struct error *err);

#endif
