/* Keeps credentials out of the gate's replies and its log. */
#ifndef IRRSIG_GATE_SECRET_H
#define IRRSIG_GATE_SECRET_H

#include "base/json.h"

/* Returns the text without credentials and `auth` attributes.  Clients log our replies. */
json_t *gate_without_secrets(struct span text);

/* Appends the start of IRRd's error page as one line, without the credentials in `submitted`. */
void gate_quote_complaint(struct span complaint, const json_t *submitted, struct buf *out);

#endif
