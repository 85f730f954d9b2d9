/* Makes each branch's certificates, ROAs, TAK, CRL and manifest agree with the CA's state. */
#ifndef RPKI_CA_PRODUCTS_H
#define RPKI_CA_PRODUCTS_H

#include "rpki/ca/ca.h"

/* Reissues only what differs from the state or expires soon.  It neither saves nor publishes. */
bool products_update(struct ca *ca, struct error *err);

/* Issues only the certificates of one new signer. */
bool products_certify(struct ca *ca, const struct ca_signer *signer, struct error *err);

/*
 * Issues the final TAK, CRL and manifest of an anchor's revoked key, and revokes its other
 * products.  They stay valid as long as the key's certificate, because nobody can renew them.
 */
bool products_issue_final(struct ca *ca, struct branch *branch, struct error *err);

/* These two functions return the name of a product, which the caller frees. */
char *signer_file_name(const struct key *key);
char *child_file_name(const struct key *key);

/* Has `heir` issue and revoke anew the revoked signers' certificates that `old` publishes. */
bool products_inherit_revoked(const struct ca *ca, struct branch *heir, const struct branch *old,
    struct error *err);

#endif
