/* A certificate as it was found in one place, or why it was not. */
#ifndef RPKI_VALIDATE_CERT_FILE_H
#define RPKI_VALIDATE_CERT_FILE_H

#include "rpki/object/cert.h"
#include "rpki/validate/memory.h"

struct cert_file {
	struct value value;
	char *url;
	char *notify;            /* the RRDP server that was asked for it, or NULL */
	const struct cert *cert; /* NULL if there is none */

	/* Why there is no certificate, or why an old copy stands in.  NULL after a good fetch. */
	char *failure;
	enum reason reason;
	atomic_bool may_be_on_rrdp; /* as the latest fetch has reported */

	/* The file that owns `cert`, which may be this one. */
	struct cert_file *original;

	/* These are set in the original. */
	uint64_t id;                     /* no other certificate in this process has it */
	atomic_uint_least64_t issuer_id; /* of the certificate that is known to have issued it */
};

/* Each returns a file for the caller to release. */

/* Fetches it.  The result is `previous`, which may be NULL, if nothing has changed. */
struct cert_file *cert_file_load(struct fetcher *fetcher, const struct wanted *wanted,
    const struct cert_file *previous, struct fetch_report *report);

/* `name` stands in for the URL. */
struct cert_file *cert_file_from_der(const char *name, struct span der);
struct cert_file *cert_file_from_error(const char *url, const struct error *err);

/* Copies `failure` and `reason`, and returns false. */
bool cert_file_fail(const struct cert_file *file, struct error *err);

/* cert_check_issued(), which verifies the signature only once for each pair. */
bool cert_file_check_issued(const struct cert_file *issuer, const struct cert_file *file,
    struct error *err);

/* Gets the bytes of a file, and checks them against `wanted->hash` if that is set. */
bool fetch_checked(struct fetcher *fetcher, const struct wanted *wanted, struct buf *out,
    struct fetch_report *report, struct error *err);

#endif
