/* The process that holds the keys.  It signs, keeps the audit log, and syncs the CAs. */
#ifndef IRRSIG_SIGNER_PROCESS_H
#define IRRSIG_SIGNER_PROCESS_H

#include "irrsig/signer/sign_request.h"

/* Checks the audit log, and loads the keyring.  The caller frees that, also after a failure. */
bool signing_load(struct signing *signing, struct error *err);

/* Forbids this process to run a program, or to be traced or dumped. */
bool signer_process_restrict(struct error *err);

struct signer_sockets {
	const char *path; /* of the daemon's socket; a client counts as local only if it came
			     through that */
	bool trusts_mark; /* process_is_exposed() means something here */
	int calls;        /* see link.h */
	int control;      /* the process ends when the other end of this is closed */
};

/* Returns false if a sync is still running.  The caller must then exit, and free nothing. */
bool signer_process_serve(const struct signing *signing, struct signer_sockets sockets,
    atomic_uint_least64_t *failed_syncs);

#endif
