/*
 * A test RPKI whose certificates may say anything.  Each party can sign only with its own key, and
 * write only to its own folder or its own RRDP server.  A scene can be copied by assignment.
 */
#ifndef TESTS_MODEL_SCENE_H
#define TESTS_MODEL_SCENE_H

#include "base/limits.h"
#include "rpki/ca/issue.h"
#include "tests/model/archive.h"

#define SCENE_PARTIES 56
#define SCENE_HOSTS 5
#define SCENE_REVOCATIONS 64 /* by one CA */
#define SCENE_EDITIONS 63    /* of one CA */

struct text {
	char str[160];
};

struct text text_printf(const char *format, ...) PRINTF_LIKE(1, 2);

struct host {
	struct text rsync;  /* "rsync://ADDRESS/repo/" */
	struct text web;    /* "https://ADDRESS/" */
	struct text notify; /* empty if it has no RRDP */
	bool is_unchecked;  /* its RRDP server lets a publisher use any URL */
};

enum role {
	ROLE_ANCHOR,
	ROLE_CA,
	ROLE_SIGNER,
	ROLE_OUTSIDER, /* has a folder and a key, but no certificate */
};

/* One certificate, and for a CA what it publishes.  Keys are numbers for world_key(). */
struct party {
	struct text name;
	enum role role;
	struct party *issuer; /* signs and publishes the certificate */
	const struct host *host;
	struct text folder;  /* where it may write */
	struct text tal_url; /* an anchor's, which is https if the host has RRDP */
	bool is_unfriendly;

	/* What scene_issue() puts in the certificate.  The defaults are the truth. */
	size_t key;
	size_t authority; /* the key that the AKI and the issuer's name stand for */
	struct text url, resources, aia, crldp;
	struct text repository, manifest, notify;
	time_t not_before, not_after;

	/* Unless these are 0, the scene's `edit` changes the file before it is signed. */
	uint64_t cert_edit, crl_edit, manifest_edit;

	struct blob *cert;
	uint64_t serial;
	bool is_withdrawn;

	bool lacks_key;             /* the key is another's, so it publishes nothing of its own */
	const struct party *copies; /* it puts this CA's files on its own RRDP server */
	bool has_twins;             /* it publishes two URLs that differ only in their escapes */
	bool has_changed;           /* a new edition is due */
	time_t lifetime, next_update;
	unsigned int edition; /* the number of its latest manifest */
	unsigned int shown;   /* the edition on offer, which is an older one in a replay */
	struct revocation revoked[SCENE_REVOCATIONS];
	size_t revoked_count;
};

struct scene {
	struct archive *archive;
	time_t now;
	bool hides_unfriendly; /* nothing of the unfriendly parties is listed or published */
	struct host hosts[SCENE_HOSTS];
	struct party parties[SCENE_PARTIES];
	size_t count;
	uint64_t last_serial;
	void (*edit)(struct buf *der, uint64_t how);
};

/* Adds an honest party, whose fields may be changed before scene_issue(). */
struct party *scene_add(struct scene *scene, enum role role, struct party *issuer, const char *name,
    const struct host *host, const char *resources);

/* Gives the party another issuer, and with that a new URL, AIA, AKI and CRLDP. */
void scene_set_issuer(struct party *party, struct party *issuer);

/* Sets the folder that its SIA names, with a manifest that is named after its key. */
void scene_set_repository(struct party *ca, const char *repository);

/* Makes the party's certificate from its fields.  An earlier one is not revoked. */
void scene_issue(struct scene *scene, struct party *party);
void scene_revoke(struct scene *scene, const struct party *party);

/* Makes a new edition, with a new manifest and CRL, for each CA that has changed. */
void scene_publish(struct scene *scene);

/* Puts the edition that the party shows on offer, and nothing else of its own. */
void scene_show(struct scene *scene, const struct party *party);

/* Replaces a file on offer until the party's next scene_show().  NULL removes it. */
void scene_replace(struct scene *scene, const struct party *party, const char *url,
    struct blob *blob);

/* What the party offers under the URL, or NULL. */
struct blob *scene_offered(const struct scene *scene, const struct party *party, const char *url);

struct text scene_crl_url(const struct party *ca);
void scene_write_tal(const struct party *anchor, const char *path);

#endif
