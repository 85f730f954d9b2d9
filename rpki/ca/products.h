/* Makes each branch's certificates, TAK, CRL and manifest agree with the CA's state. */
#ifndef RPKI_CA_PRODUCTS_H
#define RPKI_CA_PRODUCTS_H

#include "rpki/ca/ca.h"

/* Touches only memory, and only what differs or is running out. */
bool products_update(struct ca *ca, struct error *err);

/* Only the certificates of one new signer. */
bool products_certify(struct ca *ca, const struct ca_signer *signer, struct error *err);

/* The last word of an anchor's key: nothing but a TAK, CRL and manifest, which last for years. */
bool products_issue_final(struct ca *ca, struct branch *branch, struct error *err);

/* The names of products, for the caller to free. */
char *signer_file_name(const struct key *key);
char *child_file_name(const struct key *key);

#endif
