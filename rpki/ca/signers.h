/* A CA's keys for signing RPSL. */
#ifndef RPKI_CA_SIGNERS_H
#define RPKI_CA_SIGNERS_H

#include "rpki/ca/ca.h"

/* All that signing takes. */
struct credential {
	struct key *key;
	struct cert *cert;
	char *url;
	bool is_unpublished; /* the CA's repository is not known to have it */
};

/* One key, with a certificate from each class that it draws on.  All zeroes is none. */
struct credentials {
	struct credential *at;
	size_t len, cap;
};

void credentials_free(struct credentials *credentials);

/* These three only change the state: ca_commit() follows. */

/*
 * Adds a signer, or changes its resources.  With NULL a new one has all, and an
 * old one stays as it is.
 */
bool signers_set(struct ca *ca, const char *name, const struct resources *resources,
    struct error *err);

/* Makes and certifies a key for one object.  Its private half is not stored. */
bool signers_add_single(struct ca *ca, const char *name, const char *object,
    const struct resources *resources, struct credentials *credentials, struct error *err);

/*
 * Drops the signer of that name with all that it has had made for single objects, the certificates
 * made for the object with that key, or the one at that URL.  It saves the state, so that the keys
 * can be destroyed.
 */
bool signers_revoke(struct ca *ca, const char *what, size_t *count, struct error *err);

bool signers_load(const struct ca *ca, const char *name, struct credentials *credentials,
    struct error *err);

/* The signer's certificates, with only the public half of its key. */
void signers_certificates(const struct ca *ca, const struct ca_signer *signer,
    struct credentials *credentials);

#endif
