/* The verifier's calls to the signer's process. */
#ifndef IRRSIG_SIGNER_REMOTE_SIGNER_H
#define IRRSIG_SIGNER_REMOTE_SIGNER_H

#include "irrsig/server/request.h"

/* Sets the request's reply, and returns the number of objects that were signed. */
size_t remote_signer_sign(int channel, struct request *request);

/* Gives "signers" and "cas" as keyring_status.h describes them, or NULL if there is no answer in
 * time. */
json_t *remote_signer_status(int channel);

#endif
