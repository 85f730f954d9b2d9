/*
 * A CA is stored in a folder: ca.json holds its state, and keys/ holds its private keys.  A key is
 * written to disk before the state names it, and the state is written before anything is published
 * or answered.  A crash therefore loses no key and reuses no number.
 *
 * The state says what should exist.  Commands change only the state.  ca_commit() then issues,
 * revokes and publishes whatever differs, so it is always safe to repeat.
 */
#ifndef RPKI_CA_CA_H
#define RPKI_CA_CA_H

#include "base/notice.h"
#include "base/time.h"
#include "rpki/ca/instance.h"
#include "rpki/object/roa.h"
#include "rpki/object/tal.h"
#include "rpki/protocol/message.h"

#define DEFAULT_SIGNER "default"

/* The states of a key (RFC 6489 section 2).  A trust anchor issues in each of the first three. */
enum stage {
	STAGE_CURRENT,
	STAGE_NEW,
	STAGE_OLD,
	STAGE_REVOKED, /* draft 05: the key is destroyed, and its final TAK stays published */
};

/* A branch is one key of the CA in one resource class.  ca.json uses the same word. */
struct branch {
	char *class_name;
	enum stage stage;
	time_t published_at; /* when it was first published, or 0 */
	time_t
	    wrong_date; /* of a manifest from a clock that was ahead, until that has passed; or 0 */
	bool is_dormant; /* the parent no longer lists its class */
	bool is_dirty;   /* its products have changed since its last manifest */
	struct resources resources;
	struct instance instance; /* it has no certificate until the parent issues one */
};

/*
 * A key that signs RPSL.  It has one certificate in each resource class that holds some of its
 * resources.  These certificates are not listed on the manifest.
 */
struct ca_signer {
	char *name;
	char *object;               /* the primary key of the only object that it signs, or NULL */
	struct key *key;            /* the public half */
	bool is_external;           /* the private half is kept elsewhere, such as in an HSM */
	struct resources resources; /* `inherit` means all resources of the CA */
};

/* A grant is a child's accepted request for a certificate for one of its keys. */
struct grant {
	char *class_name;
	struct key *key;
	char *repository, *manifest, *notify;
	struct resources requested; /* `inherit` means all that the child may have */
};

struct ca_child {
	char *handle;
	struct peer_state peer;
	struct resources resources;
	ARRAY(struct grant) grants;
};

/*
 * Where a parent or a repository is reached.  It has either a URL or, in a lab, a folder.  The
 * folder is relative to the CA's own folder.
 */
struct endpoint {
	char *url, *folder;
	struct peer_state peer;
};

struct published_file {
	char *url; /* comes first, for strings_compare() */
	struct hash hash;
};

enum tak_style { TAK_STYLE_NONE, TAK_STYLE_TIMED, TAK_STYLE_MULTI_KEY };

/* What the calling program provides.  All zeroes means the system's clock and no notices. */
struct ca_context {
	struct clock clock;
	struct notices notices;
	const char *https_ca; /* the CA file for HTTPS, or NULL for the system's */
};

struct ca {
	char *folder;
	int lock; /* the lock's file descriptor, or -1 after ca_read() */
	struct ca_context context;
	struct identity *identity; /* NULL until ca_identity() loads it */

	char *handle;
	time_t lifetime; /* of manifests, CRLs and TAKs */

	struct endpoint parent;
	char *parent_handle, *child_handle;
	char *first_class; /* the class that publishes directly in `base` */

	struct endpoint repository;
	char *base, *notify;
	ARRAY(struct published_file) published; /* the repository's files as we know them, by URL */

	bool is_anchor;
	enum tak_style tak_style;

	ARRAY(struct branch) branches;
	ARRAY(struct ca_signer) signers;
	ARRAY(struct ca_child) children;
	ARRAY(struct roa) roas; /* sorted */
};

/* These two functions wait for the folder's lock, and hold it until ca_close(). */
struct ca *ca_create(const char *folder, const char *handle, struct ca_context context,
    struct error *err);
struct ca *ca_open(const char *folder, struct ca_context context, struct error *err);

/* Reads the current state, without taking the lock or loading the CA's private keys. */
struct ca *ca_read(const char *folder, struct error *err);
void ca_close(struct ca *ca);

/* Fails where ca_read() would fail. */
bool ca_check_readable(const char *folder, struct error *err);

time_t ca_now(const struct ca *ca);
const struct identity *ca_identity(struct ca *ca, struct error *err);

/* Issues, revokes and renews products to match the state.  Then it saves and publishes them. */
bool ca_commit(struct ca *ca, struct error *err);

/*
 * Updates the certificates from the parent, commits, and continues a key rollover.  It commits even
 * if the parent fails.
 */
bool ca_sync(struct ca *ca, struct error *err);

/* Makes a key and stores it.  The result is valid until a branch is added or dropped. */
struct branch *ca_add_branch(struct ca *ca, const char *class_name, enum stage stage,
    struct error *err);

/* Removes the branch from the state, saves the state, and then destroys the branch's key. */
bool ca_drop_branch(struct ca *ca, struct branch *branch, struct error *err);

/* Returns NULL if there is no such branch.  A NULL class matches any class. */
struct branch *ca_branch(const struct ca *ca, const char *class_name, enum stage stage);

/* Whether the branch has a certificate, and the parent still lists its class. */
bool branch_is_certified(const struct branch *branch);

/* Whether this branch issues the certificates of signers and children, and the ROAs. */
bool branch_issues(const struct ca *ca, const struct branch *branch);

/* Returns the TAL of an anchor's key, which the caller frees.  A NULL branch gives an empty TAL. */
struct tal branch_tal(const struct branch *branch);

/* Fails, with advice for the operator, unless the CA has a certificate that has not expired. */
bool ca_check_certified(const struct ca *ca, struct error *err);

/* Fails unless the CA's resource classes together hold all of the resources. */
bool ca_check_holds(const struct ca *ca, const struct resources *resources, struct error *err);

void ca_signer_free(struct ca_signer *signer);
void grant_free(struct grant *grant);
void ca_child_free(struct ca_child *child);
void endpoint_free(struct endpoint *endpoint);
void ca_forget_published(struct ca *ca);

#endif
