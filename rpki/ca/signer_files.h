/* Copies of the certificates of external signers, for hosts that sign without the CA's folder. */
#ifndef RPKI_CA_SIGNER_FILES_H
#define RPKI_CA_SIGNER_FILES_H

#include "rpki/ca/signers.h"

/* Returns the path of the copy of one of the signer's certificates.  The caller frees it. */
char *signer_file_path(const struct ca *ca, const struct ca_signer *signer,
    const struct credential *credential);

/* Writes the copies that have changed, and removes those of revoked certificates. */
bool signer_files_update(const struct ca *ca, struct error *err);

#endif
