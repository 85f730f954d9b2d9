/* A CA instance (RFC 6489 section 2): one key, its counters, and all that is published under it. */
#ifndef RPKI_CA_INSTANCE_H
#define RPKI_CA_INSTANCE_H

#include "rpki/ca/issue.h"

/* Relying parties' clocks lag, so what we issue is valid from a little earlier. */
#define BACKDATING ((time_t)300)

struct product {
	char *name; /* below the publication point; only names without a slash go on the manifest */
	struct buf bytes;
	uint64_t serial; /* of the certificate in it; 0 for the CRL */
	time_t expires;
};

/* Start with instance_init(). */
struct instance {
	struct key *key;
	char *repository; /* ends in a slash */
	char *notify;     /* or NULL */
	char *manifest_url, *crl_url;

	struct buf cert_der;
	struct cert *cert;
	char *cert_url;

	uint64_t last_serial, last_number;
	time_t last_update;
	ARRAY(struct revocation) revoked;
	ARRAY(struct product) products;
};

/* Takes the key over.  The manifest and CRL are named after it. */
void instance_init(struct instance *instance, struct key *key, const char *repository,
    const char *notify);
void instance_free(struct instance *instance);

/* What to ask a parent for: its key and its locations.  Resources and dates are left open. */
struct cert_order instance_order(const struct instance *instance);

/* Whether the certificate has just those locations. */
bool instance_matches_sia(const struct instance *instance, const struct cert *cert);

/* Records the certificate that it has been given, and where that is published. */
bool instance_set_cert(struct instance *instance, struct span der, const char *url,
    struct error *err);

/* Makes it a trust anchor, whose certificate is to be published at `url`. */
bool instance_self_sign(struct instance *instance, struct cert_order order, const char *url,
    struct error *err);

/*
 * These issue under the next serial number and make the result a product, revoking any that had
 * the name.  A product's address holds until the instance next changes.
 */
const struct product *instance_issue(struct instance *instance, const char *name,
    struct cert_order order, time_t now, struct error *err);
const struct product *instance_sign(struct instance *instance, const char *name,
    const struct key *one_time_key, const char *type, struct span content, time_t now, time_t until,
    struct error *err);

const struct product *instance_find(const struct instance *instance, const char *name);

/* Revokes and withdraws a product, if there is one of that name. */
void instance_revoke(struct instance *instance, const char *name, time_t now);

/* Makes a new CRL and manifest, so that all changes take effect. */
bool instance_seal(struct instance *instance, const struct key *one_time_key, time_t now,
    time_t next_update, struct error *err);

#endif
