/* CMS SignedData, as signed objects (RFC 6488 2.1) and messages (RFC 6492 3.1.1) both use it. */
#ifndef RPKI_OBJECT_SIGNED_DATA_H
#define RPKI_OBJECT_SIGNED_DATA_H

#include "rpki/object/profile.h"

struct signed_data {
	/*
	 * The caller sets these three.  `rule` is the RFC section that errors cite.  A subsection
	 * number is appended to it, which is the same in both RFCs.
	 */
	const char *rule;
	size_t limit;
	bool is_message;

	char type[80]; /* eContentType, dotted */
	struct buf content;
	int cert_count, crl_count; /* -1 if the field is absent */
	struct buf first_cert;     /* as it is encoded */
	struct buf signer_id, signature;
	bool has_signing_time;
	time_t signing_time;
	bool is_der;               /* the content and the certificates are not examined for this */
	struct buf message_digest; /* empty if the attribute is not an OCTET STRING */
	struct hash attributes;    /* of the signed attributes, as they are signed */
};

/* Checks the form, but not the signature.  On failure the caller still frees `data`. */
bool signed_data_parse(struct signed_data *data, struct span bytes, struct error *err);
void signed_data_free(struct signed_data *data);

/* Whether the key has signed the attributes, and they have the digest of the content. */
bool signed_data_verify(const struct signed_data *data, struct key *key);

/* Replaces what `out` holds.  `crl` may be NULL. */
bool signed_data_make(X509 *cert, const struct key *key, X509_CRL *crl, const char *type,
    struct span content, time_t now, struct buf *out);

#endif
