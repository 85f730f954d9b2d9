/* Certificate revocation lists (RFC 6487 section 5, RFC 9829). */
#ifndef RPKI_OBJECT_CRL_H
#define RPKI_OBJECT_CRL_H

#include "rpki/object/profile.h"

struct crl {
	struct issued issued;
	struct serial number;
	time_t this_update, next_update;
	ARRAY(struct serial) revoked; /* sorted */
	unsigned int quirks;
};

/* Decodes DER, and checks each rule of the profile that needs no other object. */
struct crl *crl_parse(struct span der, struct error *err);
void crl_free(struct crl *crl);

bool crl_lists(const struct crl *crl, const struct serial *serial);

#endif
