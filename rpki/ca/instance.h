/* A CA instance (RFC 6489 section 2): one key, its counters, and all that is published under it. */
#ifndef RPKI_CA_INSTANCE_H
#define RPKI_CA_INSTANCE_H

#include "rpki/ca/issue.h"

/* A relying party's clock can be slow, so what we issue is valid from this many seconds earlier. */
#define BACKDATING ((time_t)300)

struct product {
	char *name; /* relative to the publication point; the manifest omits names with a slash */
	struct buf bytes;
	uint64_t serial; /* of the certificate in it; 0 for the CRL, and once it is revoked */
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
	ARRAY(struct product) products; /* in order of name */

	/* Nothing is dropped as expired unless it ended before this time.  It is not stored. */
	time_t sure_time;
};

/* The instance becomes the owner of the key.  The manifest and the CRL are named after the key. */
void instance_init(struct instance *instance, struct key *key, const char *repository,
    const char *notify);
void instance_free(struct instance *instance);

/* Returns an order with the instance's key and SIA.  The caller adds resources and dates. */
struct cert_order instance_order(const struct instance *instance);

/* Whether the certificate's SIA is exactly the instance's. */
bool instance_matches_sia(const struct instance *instance, const struct cert *cert);

/* Stores the instance's own certificate, and the URL at which that is published. */
bool instance_set_cert(struct instance *instance, struct span der, const char *url,
    struct error *err);

/* Gives the instance a self-signed certificate, which is to be published at `url`. */
bool instance_self_sign(struct instance *instance, struct cert_order order, const char *url,
    struct error *err);

/*
 * These two functions issue a product with the next serial number.  They revoke an older product of
 * the same name.  The result is valid until the instance changes again.  The order for a signed
 * object gives its one-time key and its dates.  Unless it gives resources too, they are inherited.
 */
const struct product *instance_issue(struct instance *instance, const char *name,
    struct cert_order order, time_t now, struct error *err);
const struct product *instance_sign(struct instance *instance, const char *name,
    struct cert_order order, const char *type, struct span content, struct error *err);

/* Puts products that were loaded into the order that instance_find() needs. */
void instance_sort(struct instance *instance);
const struct product *instance_find(const struct instance *instance, const char *name);

/* Revokes and withdraws a product, if there is one of that name. */
void instance_revoke(struct instance *instance, const char *name, time_t now);

/* Revokes a product, but leaves it published. */
void instance_revoke_and_keep(struct instance *instance, const char *name, time_t now);

/* Makes a new CRL and manifest, so that all changes take effect. */
bool instance_issue_manifest(struct instance *instance, const struct key *one_time_key, time_t now,
    time_t next_update, struct error *err);

#endif
