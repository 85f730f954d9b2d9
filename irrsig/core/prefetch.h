/* Fetches ahead of the verifiers, so that hosts are asked side by side even with --jobs 1. */
#ifndef IRRSIG_CORE_PREFETCH_H
#define IRRSIG_CORE_PREFETCH_H

#include "canon/input/reader.h"
#include "irrsig/trust/trust.h"

struct prefetch;

/* Returns NULL if we are offline.  The other calls accept NULL, and then do nothing. */
struct prefetch *prefetch_new(struct trust *trust);
void prefetch_free(struct prefetch *prefetch);

/* Starts on the certificates that the objects name.  Call it from one thread. */
void prefetch_preview(struct prefetch *prefetch, const struct paragraph *paragraphs, size_t count);

#endif
