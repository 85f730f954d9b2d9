/*
 * A CA as it lives in a folder: ca.json holds its state, and keys/ its private keys.  A key is on
 * disk before the state names it, and the state before anything is published or answered, so a
 * crash loses no key and reuses no number.
 *
 * The state says what should exist.  Commands only change that; ca_commit() then issues, revokes
 * and publishes whatever differs, and so is always safe to repeat.
 */
#ifndef RPKI_CA_CA_H
#define RPKI_CA_CA_H

#include "base/notice.h"
#include "base/time.h"
#include "rpki/ca/instance.h"
#include "rpki/object/tal.h"
#include "rpki/protocol/message.h"

#define DEFAULT_SIGNER "default"

/* RFC 6489 section 2.  A trust anchor issues under all of the first three. */
enum stage {
	STAGE_CURRENT,
	STAGE_NEW,
	STAGE_OLD,
	STAGE_REVOKED, /* an anchor's key under draft 05: destroyed, its last word published */
};

/* One key in one resource class. */
struct branch {
	char *class_name;
	enum stage stage;
	time_t published_at; /* when it first was, or 0 */
	bool is_dormant;     /* the parent no longer lists its class */
	bool is_dirty;       /* its manifest is behind its products */
	struct resources resources;
	struct instance instance; /* which has no certificate until the parent gives one */
};

/*
 * A key that signs RPSL.  It has a certificate, off the manifest, in each class
 * that it draws on.
 */
struct ca_signer {
	char *name;
	char *object;               /* the key of the one object that it was made for, or NULL */
	struct key *key;            /* the public half */
	struct resources resources; /* `inherit` is all that the CA has */
};

/* A child's key, for which it has asked for a certificate. */
struct grant {
	char *class_name;
	struct key *key;
	char *repository, *manifest, *notify;
	struct resources requested; /* `inherit` is all that the child may have */
};

struct ca_child {
	char *handle;
	struct correspondent peer;
	struct resources resources;
	ARRAY(struct grant) grants;
};

/* A parent or repository has a URL, or else is a folder, given relative to the CA's own. */
struct endpoint {
	char *url, *folder;
	struct correspondent peer;
};

struct published_file {
	char *url;
	struct hash hash;
};

enum tak_style { TAK_STYLE_NONE, TAK_STYLE_TIMED, TAK_STYLE_MULTI_KEY };

/* What a run brings with it.  All zeroes is the real clock, in silence. */
struct ca_context {
	struct clock clock;
	struct notices notices;
	const char *https_ca; /* NULL for the system's */
};

struct ca {
	char *folder;
	int lock; /* -1 if it is only being read */
	struct ca_context context;
	struct identity *identity; /* once it has been needed */

	char *handle;
	time_t lifetime; /* of manifests, CRLs and TAKs */

	struct endpoint parent;
	char *parent_handle, *child_handle;
	char *first_class; /* which publishes in `base` itself */

	struct endpoint repository;
	char *base, *notify;
	ARRAY(struct published_file) published; /* what we believe it to hold, sorted by URL */

	bool is_anchor;
	enum tak_style tak_style;

	ARRAY(struct branch) branches;
	ARRAY(struct ca_signer) signers;
	ARRAY(struct ca_child) children;
};

/* These two wait for the folder's lock, and hold it until ca_close(). */
struct ca *ca_create(const char *folder, const char *handle, struct ca_context context,
    struct error *err);
struct ca *ca_open(const char *folder, struct ca_context context, struct error *err);

/* The state as it is at this moment, without the lock or the CA's private keys. */
struct ca *ca_read(const char *folder, struct error *err);
void ca_close(struct ca *ca);

time_t ca_now(const struct ca *ca);
const struct identity *ca_identity(struct ca *ca, struct error *err);

/* Issues and revokes what the state calls for, renews what is running out, saves, and publishes. */
bool ca_commit(struct ca *ca, struct error *err);

/*
 * Talks to the parent, commits, and takes a rollover on.  One step's failure does
 * not stop the next.
 */
bool ca_sync(struct ca *ca, struct error *err);

/* Makes a key and stores it.  The address holds until the branches next change. */
struct branch *ca_add_branch(struct ca *ca, const char *class_name, enum stage stage,
    struct error *err);

/* Takes the branch out of the state, saves that, and destroys its key. */
bool ca_drop_branch(struct ca *ca, struct branch *branch, struct error *err);

/* NULL if there is none.  A NULL class matches any. */
struct branch *ca_branch(const struct ca *ca, const char *class_name, enum stage stage);

/* Whether it has a certificate that the parent stands by. */
bool branch_is_certified(const struct branch *branch);

/* Whether signers and children have their certificates from it. */
bool branch_issues(const struct ca *ca, const struct branch *branch);

/* Returns the TAL of an anchor's key, which the caller frees.  A NULL branch gives an empty TAL. */
struct tal branch_tal(const struct branch *branch);

/* Fails, and says what to do, unless the CA has a certificate that is in date. */
bool ca_check_certified(const struct ca *ca, struct error *err);

/* Fails if the CA's classes between them lack any of the resources. */
bool ca_check_holds(const struct ca *ca, const struct resources *resources, struct error *err);

void ca_signer_free(struct ca_signer *signer);
void grant_free(struct grant *grant);
void ca_child_free(struct ca_child *child);
void endpoint_free(struct endpoint *endpoint);
void ca_forget_published(struct ca *ca);

#endif
