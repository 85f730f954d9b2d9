/* Why something failed: a reason for programs, and one sentence for people. */
#ifndef BASE_ERROR_H
#define BASE_ERROR_H

#include <stdbool.h>

#include "base/mem.h"
#include "base/span.h"

enum status {
	STATUS_VALID,
	STATUS_UNSIGNED,
	STATUS_MALFORMED,
	STATUS_INVALID,
	STATUS_INDETERMINATE,
};
#define STATUS_COUNT (STATUS_INDETERMINATE + 1)

enum reason {
	REASON_NONE,
	REASON_OBJECT_SYNTAX,
	REASON_PRIMARY_KEY,
	REASON_TOO_LARGE,
	REASON_SIGNATURE_SYNTAX,
	REASON_UNSUPPORTED_VERSION,
	REASON_UNSUPPORTED_ALGORITHM,
	REASON_MISSING_ATTRIBUTE,
	REASON_CERTIFICATE_PROFILE,
	REASON_SIGNATURE_MISMATCH,
	REASON_NOT_YET_VALID,
	REASON_EXPIRED,
	REASON_NOT_COVERED,
	REASON_CERTIFICATE_EXPIRED,
	REASON_CERTIFICATE_REVOKED,
	REASON_RESOURCES_OVERCLAIMED,
	REASON_UNTRUSTED,
	REASON_FETCH_FAILED,
	REASON_FETCH_REFUSED,
	REASON_REPOSITORY_INVALID,
	/* These are never the reason of a verdict. */
	REASON_REFUSED,
	REASON_USAGE,
	REASON_SYSTEM,
};
#define REASON_COUNT (REASON_SYSTEM + 1)

/* The text may quote strangers' bytes: escape it for wherever it goes. */
struct error {
	enum reason reason;
	char text[1020];
};

const char *status_name(enum status status);

/* NULL for REASON_NONE. */
const char *reason_name(enum reason reason);
enum status reason_status(enum reason reason);

/* Fails for an unknown name. */
bool status_parse(struct span name, enum status *status);

/* Returns REASON_NONE for a name that is NULL or unknown. */
enum reason reason_parse(const char *name);

/* Whether the reason is final, so that fetching again cannot change it. */
bool reason_is_certain(enum reason reason);

void error_set(struct error *err, enum reason reason, const char *format, ...) PRINTF_LIKE(3, 4);

/* Puts "context: " before the text.  REASON_NONE keeps the reason. */
void error_wrap(struct error *err, enum reason reason, const char *format, ...) PRINTF_LIKE(3, 4);

/*
 * Appends the error of a second way of fetching.  If the two reasons differ, the reason becomes
 * REASON_FETCH_FAILED.
 */
void error_add_cause(struct error *err, const struct error *other);

/* Whether both are the same failure.  NULL and REASON_NONE equal nothing. */
bool error_equal(const struct error *a, const struct error *b);

/* Returns a copy that the caller frees.  NULL gives NULL. */
struct error *error_copy(const struct error *err);

/* Sets REASON_SYSTEM, with errno's text after ours. */
void error_from_errno(struct error *err, const char *format, ...) PRINTF_LIKE(2, 3);

/* These call error_set(), error_wrap() and error_from_errno(), and then evaluate to false. */
#define fail(...) (error_set(__VA_ARGS__), failed())
#define fail_within(...) (error_wrap(__VA_ARGS__), failed())
#define fail_errno(...) (error_from_errno(__VA_ARGS__), failed())

static inline bool
failed(void)
{
	return false;
}

#endif
