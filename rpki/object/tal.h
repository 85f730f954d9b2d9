/* Trust anchor locators (RFC 8630). */
#ifndef RPKI_OBJECT_TAL_H
#define RPKI_OBJECT_TAL_H

#include "base/strings.h"
#include "rpki/object/key.h"

/* A zeroed struct is an empty TAL. */
struct tal {
	struct strings comments; /* without their "#" */
	struct strings uris;
	struct key *key;
	struct strings warnings; /* about the lines that tal_parse() has skipped */
};

/*
 * Reads any encoding that text_file_decode() knows, and Latin-1.  It skips unusable lines, and
 * fails if no URI or no key remains.  On failure the caller still frees `tal`.
 */
bool tal_parse(struct tal *tal, struct span bytes, struct error *err);
void tal_free(struct tal *tal);

/* Adds a URI, which must be rsync or https and name one file. */
bool tal_add_uri(struct tal *tal, struct span uri, struct error *err);

void tal_print(const struct tal *tal, struct buf *out);

/* The caller frees the result. */
struct tal tal_copy(const struct tal *tal);

/* Whether both have the same key, and the same URIs in any order.  False if either is empty. */
bool tal_equal(const struct tal *a, const struct tal *b);

/* A zeroed struct is an empty list. */
struct tals {
	struct tal *at;
	size_t len, cap;
};

/* NULL if none has the key. */
struct tal *tals_find(const struct tals *tals, const struct key *key);
void tals_free(struct tals *tals);

#endif
