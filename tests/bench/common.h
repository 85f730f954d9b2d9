/* What the generators of benchmark data share.  Whatever goes wrong in here aborts the program. */
#ifndef TESTS_BENCH_COMMON_H
#define TESTS_BENCH_COMMON_H

#include <stdio.h>
#include <stdlib.h>

#include "irrsig/core/sign.h"

static inline void
require(bool ok, const struct error *err)
{
	if (ok)
		return;
	fprintf(stderr, "cannot generate the data: %s\n", err->text);
	abort();
}

/* Reads a decimal number, which must lie between `least` and `most`. */
bool read_count(const char *text, size_t least, size_t most, size_t *count);

/* Appends the first three bytes of the /24 that has this number, counting from 1.0.0.0. */
void add_network(size_t number, struct buf *out);

/* Appends an unsigned route object for that /24. */
void add_route(size_t number, size_t origin, struct buf *out);

/* Calls `work` once for each number below `count`, on all cores and in no fixed order. */
void for_each_in_parallel(size_t count, void (*work)(size_t number, void *arg), void *arg);

/*
 * A supply of distinct RSA keys.  Each key is a pair from a small set of primes, so 400 primes give
 * 80,000 keys.  Anyone can factor such keys, but they cost a verifier the same as real ones.
 */
struct key_supply;

struct key_supply *key_supply_new(size_t count);
void key_supply_free(struct key_supply *supply);

/* Makes the key that has this number, for the caller to free.  Threads may share the supply. */
struct key *key_supply_get(const struct key_supply *supply, size_t number);

/*
 * Makes a signer from a key and a certificate that are in memory.  They pass through the files that
 * `config` names, which are removed again.  `config` and `now` must outlive the signer.
 */
struct signer *signer_from_memory(const struct sign_config *config, const struct key *key,
    struct span cert, time_t *now);

#endif
