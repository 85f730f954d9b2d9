/* The audit log, which has one line of JSON for each signature and each refusal. */
#ifndef IRRSIG_SIGNER_AUDIT_H
#define IRRSIG_SIGNER_AUDIT_H

#include "canon/object.h"
#include "irrsig/server/request.h"

/* The records of one request.  Set `peer` and `signer`, and leave `records` NULL. */
struct audit {
	const struct peer *peer;
	const char *signer;
	json_t *records;
};

/* Adds a record.  `object` and `certificate` may be NULL.  `refusal` is NULL or the reason. */
void audit_add(struct audit *audit, const struct object *object, const char *certificate,
    const char *refusal);

/* The same for an object that another process has parsed.  The key must come from audit_key_of().
 */
void audit_add_names(struct audit *audit, struct span class_name, struct span key,
    const char *certificate, const char *refusal);
struct span audit_key_of(const struct object *object);

/*
 * Appends the records to the file and syncs it.  If `path` is NULL, they go to standard error.  If
 * `is_signed` is false, all objects of the request are recorded as refused.
 */
bool audit_commit(struct audit *audit, const char *path, bool is_signed, struct error *err);

#endif
