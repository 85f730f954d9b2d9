/* The daemon's signers, and who may use each for what. */
#ifndef IRRSIG_SIGNER_KEYRING_H
#define IRRSIG_SIGNER_KEYRING_H

#include "base/pattern.h"
#include "irrsig/config/config.h"
#include "irrsig/core/coverage.h"
#include "irrsig/server/request.h"

/*
 * A signer and its access rules.  An empty list or a NULL pattern allows everything, with one
 * exception: if there are no users and no groups, only the daemon's own user may sign.
 */
struct signer_acl {
	char *name;
	const char *origin;            /* the file and line of its section, or NULL */
	struct sign_config key_config; /* only the fields that locate the key */
	ARRAY(uid_t) users;
	ARRAY(gid_t) groups;
	struct strings classes;
	struct resources resources;
	struct pattern *key_pattern;
};

/* A keyring of all zeroes is empty.  Its names and paths point into the settings. */
struct keyring {
	const char *ca; /* the CA of signers that have no section, or NULL */
	ARRAY(struct signer_acl) acls;

	/*
	 * Whether a signer may be missing from its CA.  A CA forgets a signer that it revokes, so a
	 * revoked signer looks the same as a misspelled name.
	 */
	bool allows_missing_signers;
};

/* Sets the daemon's own CA, and checks that it can be read.  `folder` may be NULL. */
bool keyring_set_ca(struct keyring *keyring, const char *folder, struct error *err);

/*
 * Reads the sections [signer NAME], and tries to load each key.  Call keyring_set_ca() first.  The
 * caller frees the keyring, also after a failure.  A signer that has no current certificate is no
 * failure: it is unusable until it has one again.
 */
bool keyring_load(struct keyring *keyring, const struct config_entry *entries, size_t count,
    struct error *err);
void keyring_free(struct keyring *keyring);

/*
 * Fills in a shallow copy of the signer's ACL, which the caller must not free.  A NULL name means
 * the only signer, or else the signer "default".  Fails if the signer has no section and the daemon
 * has no CA.
 */
bool keyring_find(const struct keyring *keyring, const char *name, struct signer_acl *acl);

/* Adds the folder of each CA that a signer belongs to. */
void keyring_list_cas(const struct keyring *keyring, struct strings *folders);

bool signer_acl_allows_peer(const struct signer_acl *acl, const struct peer *peer);

/* `parts` are the parts of the object that the certificate covers.  Fails with REASON_REFUSED. */
bool signer_acl_allows_object(const struct signer_acl *acl, const struct object *object,
    unsigned int parts, struct error *err);

#endif
