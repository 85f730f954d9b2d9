/* Making certificates, CRLs and signed objects.  Nothing here keeps state or touches a file. */
#ifndef RPKI_CA_ISSUE_H
#define RPKI_CA_ISSUE_H

#include "rpki/object/cert.h"

/* The issuer.  For a self-signed certificate, only the key is needed. */
struct cert_issuer {
	struct key *key;
	const struct cert *cert;
	const char *cert_url, *crl_url;
};

struct cert_order {
	const struct key *key;
	const struct resources *resources;
	uint64_t serial;
	time_t not_before, not_after;

	/*
	 * The SIA.  A CA certificate has `repository`, `manifest` and perhaps `notify`.  The EE
	 * certificate of a signed object has `signed_object`.
	 */
	const char *repository, *manifest, *notify;
	const char *signed_object;
};

/* Whether the certificate has the order's repository, manifest and RRDP server. */
bool order_matches_sia(const struct cert_order *order, const struct cert *cert);

/*
 * Returns an unsigned certificate with the fields that the subject chooses: its name, basic
 * constraints, key usage and SIA.  Returns NULL on failure.
 */
X509 *issue_template(const struct cert_order *order);

struct revocation {
	uint64_t serial;
	time_t when;
	time_t expires; /* the certificate's notAfter, after which the entry can go */
};

/* Each of these replaces what `out` holds with DER. */
bool issue_cert(const struct cert_issuer *issuer, const struct cert_order *order, struct buf *out,
    struct error *err);
bool issue_crl(const struct cert_issuer *issuer, uint64_t number, time_t this_update,
    time_t next_update, const struct revocation *revoked, size_t count, struct buf *out,
    struct error *err);

/* Wraps the content in CMS, with an EE certificate from `order`.  The order needs a private key. */
bool issue_signed_object(const struct cert_issuer *issuer, const struct cert_order *order,
    const char *type, struct span content, struct buf *out, struct error *err);

#endif
