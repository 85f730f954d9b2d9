/* The key, certificate and URL that the settings name. */
#ifndef IRRSIG_CORE_CREDENTIAL_H
#define IRRSIG_CORE_CREDENTIAL_H

#include "irrsig/config/sections.h"
#include "rpki/ca/signers.h"

/*
 * Loads the credentials, and checks that they can make a valid signature now.  The URLs are encoded
 * for the c= field.  Even on failure the caller frees the credentials.
 */
bool credential_load(const struct sign_config *config, key_prompt *prompt, time_t now,
    struct credentials *credentials, struct error *err);

/* Encodes the URLs of credentials that come from a CA. */
bool credential_encode_urls(struct credentials *credentials, struct error *err);

/* Reads a certificate in DER or PEM. */
struct cert *credential_read_cert(const char *path, struct error *err);

/* Reads a SubjectPublicKeyInfo in DER or PEM. */
struct key *credential_read_public_key(const char *path, struct error *err);

#endif
