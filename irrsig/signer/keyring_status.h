/* The present state of the daemon's signers and CAs.  Nothing here waits for a CA's lock. */
#ifndef IRRSIG_SIGNER_KEYRING_STATUS_H
#define IRRSIG_SIGNER_KEYRING_STATUS_H

#include <pthread.h>

#include "base/notice.h"
#include "irrsig/signer/keyring.h"

/* Set the first two fields, and leave the others zero. */
struct keyring_status {
	const struct keyring *keyring;
	pthread_mutex_t lock;
	json_t *signers;
	struct buf stamps; /* of the files from which `signers` was made */
	double made_at;
};

/*
 * "signers" lists each signer's name, its certificate's URL and expiry time, and why it cannot
 * sign. "cas" lists each CA: its folder as "name", whether it is "readable", whether the repository
 * has all its files ("published"), and the earliest "next_update" of its manifests, or null.
 *
 * Anyone may ask for this.  So a key is tried again only if a file has changed, or after a minute.
 */
json_t *keyring_status_get(struct keyring_status *status);
void keyring_status_free(struct keyring_status *status);

/*
 * Gives a notice for each signer that has become unusable, or usable again.  `problems` is a JSON
 * object that starts empty, and remembers the signers' state from one call to the next.
 */
void keyring_report_changes(const struct keyring *keyring, json_t *problems,
    struct notices notices);

#endif
