/* Fetches ahead of the verifiers, so that hosts are asked side by side however few the jobs. */
#ifndef IRRSIG_TRUST_PREFETCH_H
#define IRRSIG_TRUST_PREFETCH_H

#include "canon/reader.h"
#include "irrsig/trust/trust.h"

struct scout;

/* NULL where there is no network to wait for; the other calls take that. */
struct scout *scout_new(struct trust *trust);
void scout_free(struct scout *scout);

/* Starts on the certificates that the objects name.  Call it from one thread. */
void scout_preview(struct scout *scout, const struct passage *passages, size_t count);

/* The same for one certificate. */
void scout_visit(struct scout *scout, struct view *view, struct span url, enum temper temper);

#endif
