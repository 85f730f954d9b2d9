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
 * Looks for the certificate in these places, and returns its path, whose `fault` is the verdict:
 *
 * 1. in memory, if an earlier object had a valid path for this URL;
 * 2. on a registry's RRDP server, if that spares many rsync runs;
 * 3. at the URL itself;
 * 4. on the issuer's RRDP server, if the rsync server cannot be asked;
 * 5. among earlier copies from a registry's RRDP server, if the file is gone.
 */
const struct path_node *locate_signer(struct query *query, const struct signer_request *request);

#endif
