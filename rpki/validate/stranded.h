/*
 * An anchor is stranded if its current key cannot be validated while a verified successor waits.
 * It may have retired that key before our timer ran out, and only the operator can decide that.
 */
#ifndef RPKI_VALIDATE_STRANDED_H
#define RPKI_VALIDATE_STRANDED_H

#include "rpki/validate/query.h"

/*
 * If the path may have failed only because an anchor is stranded, returns it with an indeterminate
 * fault that tells the operator what to do.  Returns any other path as it is.  It never makes a
 * path valid.  The path must have a certificate.
 */
const struct path_node *stranded_doubt_path(struct query *query, const struct path_node *path);

#endif
