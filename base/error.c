#include "base/error.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "base/buf.h"

static const char *const statuses[STATUS_COUNT] = {
	[STATUS_VALID] = "valid",
	[STATUS_UNSIGNED] = "unsigned",
	[STATUS_MALFORMED] = "malformed",
	[STATUS_INVALID] = "invalid",
	[STATUS_INDETERMINATE] = "indeterminate",
};

static const struct {
	const char *name;
	enum status status;
} reasons[REASON_COUNT] = {
	[REASON_NONE] = { NULL, STATUS_VALID },
	[REASON_OBJECT_SYNTAX] = { "object-syntax", STATUS_MALFORMED },
	[REASON_PRIMARY_KEY] = { "primary-key", STATUS_MALFORMED },
	[REASON_TOO_LARGE] = { "too-large", STATUS_MALFORMED },
	[REASON_SIGNATURE_SYNTAX] = { "signature-syntax", STATUS_INVALID },
	[REASON_UNSUPPORTED_VERSION] = { "unsupported-version", STATUS_INVALID },
	[REASON_UNSUPPORTED_ALGORITHM] = { "unsupported-algorithm", STATUS_INVALID },
	[REASON_MISSING_ATTRIBUTE] = { "missing-attribute", STATUS_INVALID },
	[REASON_CERTIFICATE_PROFILE] = { "certificate-profile", STATUS_INVALID },
	[REASON_SIGNATURE_MISMATCH] = { "signature-mismatch", STATUS_INVALID },
	[REASON_NOT_YET_VALID] = { "not-yet-valid", STATUS_INVALID },
	[REASON_EXPIRED] = { "expired", STATUS_INVALID },
	[REASON_NOT_COVERED] = { "not-covered", STATUS_INVALID },
	[REASON_CERTIFICATE_EXPIRED] = { "certificate-expired", STATUS_INVALID },
	[REASON_CERTIFICATE_REVOKED] = { "certificate-revoked", STATUS_INVALID },
	[REASON_RESOURCES_OVERCLAIMED] = { "resources-overclaimed", STATUS_INVALID },
	[REASON_UNTRUSTED] = { "untrusted", STATUS_INVALID },
	[REASON_FETCH_FAILED] = { "fetch-failed", STATUS_INDETERMINATE },
	[REASON_FETCH_REFUSED] = { "fetch-refused", STATUS_INDETERMINATE },
	[REASON_REPOSITORY_INVALID] = { "repository-invalid", STATUS_INDETERMINATE },
	[REASON_REFUSED] = { "refused", STATUS_INDETERMINATE },
	[REASON_USAGE] = { "usage", STATUS_INDETERMINATE },
	[REASON_SYSTEM] = { "system", STATUS_INDETERMINATE },
};

const char *
status_name(enum status status)
{
	return statuses[status];
}

const char *
reason_name(enum reason reason)
{
	return reasons[reason].name;
}

enum status
reason_status(enum reason reason)
{
	return reasons[reason].status;
}

bool
status_parse(struct span name, enum status *status)
{
	for (*status = STATUS_VALID; *status < STATUS_COUNT; ++*status)
		if (span_equal(name, span_of(statuses[*status])))
			return true;
	return false;
}

enum reason
reason_parse(const char *name)
{
	for (enum reason reason = REASON_NONE + 1; name != NULL && reason < REASON_COUNT; reason++)
		if (strcmp(name, reasons[reason].name) == 0)
			return reason;
	return REASON_NONE;
}

bool
reason_is_certain(enum reason reason)
{
	return reason_status(reason) == STATUS_INVALID;
}

/* If the text is too long, its middle is cut out, because the cause is at the end. */
PRINTF_LIKE(4, 0)
static void
format_error(struct error *err, enum reason reason, const char *cause, const char *format,
    va_list args)
{
	const int half = (int)sizeof(err->text) / 2 - 2;
	struct buf text = { 0 };

	buf_vprintf(&text, format, args);
	if (cause != NULL)
		buf_printf(&text, ": %s", cause);
	if (text.len < sizeof(err->text))
		memcpy(err->text, buf_str(&text), text.len + 1);
	else
		snprintf(err->text, sizeof(err->text), "%.*s...%.*s", half, text.ptr, half,
		    text.ptr + text.len - half);
	err->reason = reason;
	buf_free(&text);
}

void
error_set(struct error *err, enum reason reason, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	format_error(err, reason, NULL, format, args);
	va_end(args);
}

void
error_wrap(struct error *err, enum reason reason, const char *format, ...)
{
	const struct error cause = *err;
	va_list args;

	va_start(args, format);
	format_error(err, reason != REASON_NONE ? reason : cause.reason, cause.text, format, args);
	va_end(args);
}

void
error_add_cause(struct error *err, const struct error *other)
{
	error_set(err, err->reason == other->reason ? err->reason : REASON_FETCH_FAILED,
	    "%s; and %s", err->text, other->text);
}

bool
error_equal(const struct error *a, const struct error *b)
{
	return a != NULL && b != NULL && a->reason != REASON_NONE && a->reason == b->reason &&
	    strcmp(a->text, b->text) == 0;
}

struct error *
error_copy(const struct error *err)
{
	struct error *copy;

	if (err == NULL)
		return NULL;
	copy = xcalloc(1, sizeof(*copy));
	*copy = *err;
	return copy;
}

void
error_from_errno(struct error *err, const char *format, ...)
{
	const int saved = errno;
	va_list args;

	va_start(args, format);
	format_error(err, REASON_SYSTEM, strerror(saved), format, args);
	va_end(args);
	errno = saved;
}
