/*
 * The record of a valid path, for a later process.  It names the signer's certificate and its CA's
 * certificate, manifest and CRL by their hashes.  While these files stay the same, they need not be
 * parsed and checked again; all above them is validated as usual.  Whoever can change a record can
 * make a path seem valid, so it belongs with the stored verdicts, not in the cache.
 */
#ifndef RPKI_VALIDATE_PATH_RECORD_H
#define RPKI_VALIDATE_PATH_RECORD_H

#include "rpki/validate/path.h"

/*
 * Replaces what `out` holds.  It stays empty if the path is not valid, or if the signer's CA is an
 * anchor.
 */
void path_record_make(struct query *query, const struct path_node *path,
    const struct claims *claims, struct buf *out);

/*
 * Whether the certificate at the URL still has the same valid path.  If so, `evidence_until` is as
 * in struct path_node, and the stamps of its manifests are appended to `stamps`.  After false the
 * path may still be valid, and the caller must validate it in full.
 */
bool path_record_check(struct query *query, const char *url, struct span record,
    time_t *evidence_until, struct buf *stamps);

#endif
