/* A CA's keys for signing RPSL. */
#ifndef RPKI_CA_SIGNERS_H
#define RPKI_CA_SIGNERS_H

#include "rpki/ca/ca.h"

/* What is needed to sign an object. */
struct credential {
	struct key *key;
	struct cert *cert;
	char *url;
	bool is_unpublished; /* the CA's repository is not known to have it */
};

/*
 * One key, with a certificate from each class that has some of its resources.  Start from zeroes.
 */
struct credentials {
	struct credential *at;
	size_t len, cap;
};

void credentials_free(struct credentials *credentials);

/* The next five functions do not publish.  Call ca_commit() afterwards. */

/*
 * Adds a signer, or changes its resources.  If `resources` is NULL, a new signer gets all resources
 * of the CA, and an existing signer stays as it is.
 */
bool signers_set(struct ca *ca, const char *name, const struct resources *resources,
    struct error *err);

/* Like signers_set(), for a key whose private half the CA never sees. */
bool signers_set_external(struct ca *ca, const char *name, const struct key *key,
    const struct resources *resources, struct error *err);

/*
 * Gives a signer another key, which the CA makes if `external` is NULL.  The old key can sign no
 * more, but stays certified as the object NAME/old, so that its signatures can be renewed first.
 */
bool signers_replace_key(struct ca *ca, const char *name, const struct key *external,
    struct error *err);

/*
 * Certifies a key for one object.  The caller makes the key, so that threads can do that without
 * holding the CA.  Its private half is not stored.
 */
bool signers_certify_for_object(struct ca *ca, const char *name, const char *object,
    const struct key *key, const struct resources *resources, struct credentials *credentials,
    struct error *err);

/*
 * Removes the signers that `what` names, and sets *count to their number.  `what` is a signer's
 * name, the primary key of an object, or the URL of a certificate.  A name also matches the keys
 * that were made under it for single objects.  The state is saved before any key is destroyed.
 */
bool signers_revoke(struct ca *ca, const char *what, size_t *count, struct error *err);

/* Returns NULL if there is no such signer. */
struct ca_signer *signers_find(const struct ca *ca, const char *name);

bool signer_is_replaced_key(const struct ca_signer *signer);

/* Whether the key is that of a signer or of a single object, and is not revoked. */
bool signers_have_key(const struct ca *ca, const struct key *key);

/* Like signers_load(), with a private key that the caller has loaded. */
bool signers_load_with(const struct ca *ca, const char *name, const struct key *pair,
    struct credentials *credentials, struct error *err);

bool signers_load(const struct ca *ca, const char *name, struct credentials *credentials,
    struct error *err);

/* Adds the certificates of a signer's key to `credentials`.  The key may be a public one. */
void signers_certificates(const struct ca *ca, const struct key *key,
    struct credentials *credentials);

#endif
