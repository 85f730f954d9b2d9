/* The credentials in a submission to a registry: its password, override and api-key lines. */
#ifndef CANON_SUBMISSION_H
#define CANON_SUBMISSION_H

#include "base/buf.h"

/* Whether the text starts with the name of a credential, in any case, and a colon. */
bool submission_is_credential(struct span text);

/* The text before the first credential, wherever that stands in a line. */
struct span submission_before_credential(struct span text);

/*
 * Appends the text without its credentials and their continuation lines.  In malformed text they
 * may stand anywhere, and each is replaced by a line that keeps the text malformed.
 */
void submission_redact(struct span text, bool is_malformed, struct buf *out);

#endif
