/* The present state of the daemon's signers and CAs.  Nothing here waits for a CA's lock. */
#ifndef IRRSIG_SIGNER_KEYRING_STATUS_H
#define IRRSIG_SIGNER_KEYRING_STATUS_H

#include "base/notice.h"
#include "irrsig/signer/keyring.h"

/* Lists each signer's name, its certificate's URL and expiry time, and why it cannot sign. */
json_t *keyring_describe(const struct keyring *keyring);

/*
 * Lists each CA: its folder as "name", whether it is "readable", whether the repository has all its
 * files ("published"), and the earliest "next_update" of its manifests, or null.
 */
json_t *keyring_describe_cas(const struct keyring *keyring);

/*
 * Gives a notice for each signer that has become unusable, or usable again.  `problems` is a JSON
 * object that starts empty, and remembers the signers' state from one call to the next.
 */
void keyring_report_changes(const struct keyring *keyring, json_t *problems,
    struct notices notices);

#endif
