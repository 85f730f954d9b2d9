/* The record of each signature and each refusal: a line of JSON apiece. */
#ifndef IRRSIG_DAEMON_AUDIT_H
#define IRRSIG_DAEMON_AUDIT_H

#include "canon/object.h"
#include "irrsig/server/request.h"

/* What one request has done.  Start with the first two set. */
struct audit {
	const struct peer *peer;
	const char *signer;
	json_t *records;
};

/* `object` and `certificate` may be NULL.  With a `refusal`, that is what is recorded. */
void audit_add(struct audit *audit, const struct object *object, const char *certificate,
    const char *refusal);

/*
 * Appends the records to the file, durably, or without one to standard error.  Unless the request
 * `is_signed`, all its objects are recorded as refused.
 */
bool audit_commit(struct audit *audit, const char *path, bool is_signed, struct error *err);

/* Whether the file, if there is one, can be written. */
bool audit_check(const char *path, struct error *err);

#endif
