/* Finds a signer's own signatures in an object, and decides whether to renew them. */
#ifndef IRRSIG_CORE_RENEWAL_H
#define IRRSIG_CORE_RENEWAL_H

#include "base/strings.h"
#include "canon/signature.h"
#include "irrsig/config/sections.h"
#include "rpki/ca/signers.h"

/* The certificates by which a signer knows its own signatures. */
struct own_certs {
	const struct credentials *current;
	struct credentials per_object; /* issued under the signer's name, and not revoked */
	struct credentials replaced;   /* of the signer's earlier keys, and not revoked */
	struct strings live;           /* the file names of all the CA's signers' certificates */
	bool knows_ca;
};

/* Start with all zeroes. */
struct renewal {
	bool is_due;
	const struct key *per_object_key; /* if such a key has made the newest signature */
	struct signature newest;          /* gives the carrier, the a= list and the lifetime */
	struct buf text;                  /* the object without this signer's signatures */
};

/* Reads the signer's other certificates from the CA, if the settings name one. */
bool renewal_load_certs(const struct sign_config *config, struct own_certs *own, struct error *err);
void own_certs_free(struct own_certs *own);

/*
 * A renewal is due if a signature of this signer ends by `horizon`, or names an earlier URL.  Fails
 * if such a signature does not match the object, if the newest one has expired, or if the object
 * has none but one by a key that the CA has revoked.
 */
bool renewal_plan(struct renewal *renewal, const struct own_certs *own, const struct object *object,
    time_t now, time_t horizon, struct strings *notes, struct error *err);
void renewal_free(struct renewal *renewal);

/* Adds a note for each signature of this signer that does not match the object. */
void renewal_note_mismatches(const struct own_certs *own, const struct object *object,
    struct strings *notes);

#endif
