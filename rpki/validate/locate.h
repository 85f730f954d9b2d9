/* Finding a certificate whose rsync URL does not answer, on its issuer's RRDP server. */
#ifndef RPKI_VALIDATE_LOCATE_H
#define RPKI_VALIDATE_LOCATE_H

#include "rpki/validate/query.h"

/*
 * Searches down from the anchors, through CAs that hold one of the ranges, for a CA that publishes
 * the URL and has issued what it gives.  NULL if there is none.
 */
const struct found *locate(struct tree *tree, const char *url, const struct range *ranges,
    size_t count);

#endif
