/* What the HTTP and rsync clients have in common. */
#ifndef RPKI_FETCH_TRANSFER_H
#define RPKI_FETCH_TRANSFER_H

#include <time.h>

#include "base/cancel.h"
#include "rpki/fetch/guard.h"

struct network {
	struct guard guard;
	const char *https_ca; /* NULL for the system's */
	time_t timeout;       /* for a small file in all, and for a large one without progress */
	bool is_unconfined;   /* rsync runs without a sandbox */

	/* Once this turns true, transfers and waits for them fail at once.  It may be NULL. */
	const atomic_bool *is_cancelled;
};

/* From TRANSFER_FAILED on, the error says why, with REASON_FETCH_FAILED or REASON_FETCH_REFUSED. */
enum transfer {
	TRANSFER_DONE,
	TRANSFER_UNCHANGED,
	TRANSFER_FAILED,      /* which says nothing of the host's other files */
	TRANSFER_ABSENT,      /* the server says that it has no such file */
	TRANSFER_UNREACHABLE, /* the host cannot be reached */
	TRANSFER_TIMED_OUT,
};

/* How far a request got with its host. */
enum contact {
	CONTACT_UNKNOWN,  /* it may have had a connection, but no answer is known */
	CONTACT_NONE,     /* it had no connection, or no TLS handshake */
	CONTACT_ANSWERED, /* the host began to reply */
};

/* Sets the error of a transfer that was cancelled, and gives its result. */
static inline enum transfer
transfer_cancelled(struct error *err)
{
	error_set(err, REASON_FETCH_FAILED, "the fetch was cancelled");
	return TRANSFER_FAILED;
}

#endif
