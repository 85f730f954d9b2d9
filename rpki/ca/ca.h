/*
 * A CA as it lives in a folder: ca.json holds its state, and keys/ its private keys.  A key is on
 * disk before the state names it, and the state before anything is published, so a crash loses no
 * key and reuses no number.
 */
#ifndef RPKI_CA_CA_H
#define RPKI_CA_CA_H

#include "rpki/ca/instance.h"

#define DEFAULT_SIGNER "default"

/* A key that signs RPSL.  Its certificate is a product, off the manifest. */
struct ca_signer {
	char *name;
	struct key_id id;
};

struct ca {
	char *folder;
	int lock;
	char *mirror; /* the tree that it publishes to, relative to the folder */
	struct instance instance;
	ARRAY(struct ca_signer) signers;
};

/* Both wait for the folder's lock, and hold it until ca_close(). */
struct ca *ca_open(const char *folder, struct error *err);
struct ca *ca_create(const char *folder, const char *repository, const char *mirror,
    struct error *err);
void ca_close(struct ca *ca);

/* Makes a new CRL and manifest, saves the state, and publishes. */
bool ca_commit(struct ca *ca, time_t now, struct error *err);

/* All that signing takes.  All zeroes is an empty one. */
struct credential {
	struct key *key;
	struct cert *cert;
	char *url;
};

void credential_free(struct credential *credential);

/* Makes a key and certifies it.  Without a name, the key is not stored: it is for one use. */
bool ca_add_signer(struct ca *ca, const char *name, const struct resources *resources, time_t now,
    struct credential *credential, struct error *err);

bool ca_load_signer(const struct ca *ca, const char *name, struct credential *credential,
    struct error *err);

#endif
