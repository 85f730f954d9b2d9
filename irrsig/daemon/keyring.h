/* The daemon's signers, and who may use each for what. */
#ifndef IRRSIG_DAEMON_KEYRING_H
#define IRRSIG_DAEMON_KEYRING_H

#include "base/pattern.h"
#include "irrsig/config/config.h"
#include "irrsig/coverage.h"
#include "irrsig/server/request.h"

/*
 * An empty list, or NULL, sets no bound; but without users and groups, only our own user may sign.
 */
struct signer_acl {
	char *name;
	const char *origin;            /* where its section starts, or NULL */
	struct sign_config key_config; /* only where the key is; it points into the settings */
	ARRAY(uid_t) users;
	ARRAY(gid_t) groups;
	struct strings classes;
	struct resources resources;
	struct pattern *key_pattern;
};

/* All zeroes is an empty one. */
struct keyring {
	const char *ca; /* whose other signers have no rules; or NULL */
	ARRAY(struct signer_acl) acls;
};

/* Sets the daemon's own CA, and checks that it can be read.  `folder` may be NULL. */
bool keyring_set_ca(struct keyring *keyring, const char *folder, struct error *err);

/*
 * Reads the sections [signer NAME], and tries to load each key.  Call keyring_set_ca() first.  The
 * caller frees the keyring, also after a failure.
 */
bool keyring_load(struct keyring *keyring, const struct config_entry *entries, size_t count,
    struct error *err);
void keyring_free(struct keyring *keyring);

/*
 * A view of the signer's warrant, not to be freed.  Without a name it is the only signer, or else
 * the one named "default".  Fails if there can be none.
 */
bool keyring_find(const struct keyring *keyring, const char *name, struct signer_acl *acl);

/* The folders of the CAs that its signers belong to. */
void keyring_list_cas(const struct keyring *keyring, struct strings *folders);

/* For each signer its name, and its certificate's URL and end or why it cannot sign. */
json_t *keyring_describe(const struct keyring *keyring);

bool signer_acl_allows_peer(const struct signer_acl *acl, const struct peer *peer);

/* `parts` are those that the signature would vouch for.  Fails with REASON_REFUSED. */
bool signer_acl_allows_object(const struct signer_acl *acl, const struct object *object,
    unsigned int parts, struct error *err);

#endif
