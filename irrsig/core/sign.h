/* Making signatures (RFC 7909 section 3.2). */
#ifndef IRRSIG_CORE_SIGN_H
#define IRRSIG_CORE_SIGN_H

#include "base/time.h"
#include "canon/object.h"
#include "irrsig/config/sections.h"
#include "rpki/object/key.h"

#define RENEW_KEEPS_TERMS                                                                          \
	"--renew keeps the lifetime, the attributes and the carrier, and so cannot go with "       \
	"--expires, --also or --carrier"

/* Several threads may use one signer at once. */
struct signer;

/* Loads the key and checks it against its certificate.  The settings must outlive the signer. */
struct signer *signer_new(const struct sign_config *config, key_prompt *prompt, struct clock clock,
    struct error *err);
void signer_free(struct signer *signer);

/* These callbacks let the caller refuse and record the signing of each object. */
struct signer_hooks {
	/* `parts` has a bit for each enum part that the signature would cover. */
	bool (*permit)(const struct object *object, unsigned int parts, void *arg,
	    struct error *err);

	/*
	 * `refusal` is NULL if the object is signed.  `certificate` is a URL, or several URLs with
	 * spaces between them.
	 */
	void (*record)(const struct object *object, const char *certificate,
	    const struct error *refusal, void *arg);
	void *arg;
};

void signer_set_hooks(struct signer *signer, struct signer_hooks watch);

/*
 * Appends the paragraph with its signature; text between objects passes as it is.  What the user
 * should know goes to `notes`.  A refusal names its line, and leaves `out` unfit for use.  With
 * `renew`, only a renewed object is appended, with an empty line after it.
 */
bool signer_sign(struct signer *signer, const struct paragraph *paragraph, struct buf *out,
    struct strings *notes, struct error *err);

/*
 * Publishes the certificates that were issued for single objects.  Call it before you hand out the
 * signed objects.
 */
bool signer_commit(struct signer *signer, struct error *err);

#endif
