/* The CMS wrapper of RPKI signed objects (RFC 6488, RFC 9589). */
#ifndef RPKI_OBJECT_CMS_H
#define RPKI_OBJECT_CMS_H

#include "rpki/object/cert.h"

#define OID_MANIFEST "1.2.840.113549.1.9.16.1.26"
#define OID_TAK "1.2.840.113549.1.9.16.1.50"

struct cms {
	char type[80]; /* eContentType, dotted */
	struct buf content;
	struct cert *cert;
	struct buf cert_der;
	time_t signing_time; /* 0 if it gives none */
	unsigned int quirks;
};

/* Checks the CMS profile, the profile of the embedded certificate, and the signature. */
struct cms *cms_parse(struct span bytes, struct error *err);
void cms_free(struct cms *cms);

/*
 * Checks the content type, and that the certificate lists no resources of its own but inherits
 * them.  Manifests and TAK objects require this.
 */
bool cms_check_inheriting(const struct cms *cms, const char *type, const char *rule,
    struct error *err);

#endif
