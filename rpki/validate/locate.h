/* From the URL in a signature to the signer's certificate and its path. */
#ifndef RPKI_VALIDATE_LOCATE_H
#define RPKI_VALIDATE_LOCATE_H

#include "rpki/validate/path.h"

struct signer_request {
	struct span url;
	struct claims claims;

	/*
	 * Unless this is set, a valid certificate that covers only a part of the claims will do, as
	 * for a co-signer.  If it is set, RRDP is searched to the end for one that covers more.
	 */
	bool wants_most_coverage;

	/* Whether the certificate's key has made the signature.  NULL takes any key. */
	bool (*has_signed)(const struct cert *cert, void *arg);
	void *arg;
};

/*
 * The certificate is what the URL gives.  If its rsync server cannot be asked, it is what its
 * issuer's RRDP server has for that URL.  The result's `fault` is the verdict on the path.
 */
const struct path_node *locate_signer(struct query *query, const struct signer_request *request);

#endif
