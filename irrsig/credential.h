/* The key, certificate and URL that the settings name. */
#ifndef IRRSIG_CREDENTIAL_H
#define IRRSIG_CREDENTIAL_H

#include "irrsig/config.h"
#include "rpki/ca/ca.h"

/*
 * Loads them, and checks that they could make a valid signature now.  The URL comes encoded for c=.
 * Even on failure the caller frees the credential and closes *ca, which is set if a CA was opened.
 */
bool credential_load(const struct sign_config *config, key_prompt *prompt, time_t now,
    struct credential *credential, struct ca **ca, struct error *err);

/* Reads a certificate in DER or PEM. */
struct cert *credential_read_cert(const char *path, struct error *err);

#endif
