/*
 * Results that are computed once and shared between threads.  If a thread asks for a key that
 * another thread is computing, it waits for the result.  Computations must therefore not depend on
 * each other in a cycle.
 */
#ifndef BASE_MEMO_H
#define BASE_MEMO_H

#include "base/span.h"

struct memo;

/* `release`, unless it is NULL, is called on each value by memo_free(). */
struct memo *memo_new(void (*release)(void *value));
void memo_free(struct memo *memo);

/* Returns the key's value.  If it returns NULL, the caller must compute it and call memo_fill(). */
void *memo_claim(struct memo *memo, struct span key);
void memo_fill(struct memo *memo, struct span key, void *value);

/* Whether any thread has claimed the key.  This does not wait for the value. */
bool memo_is_claimed(struct memo *memo, struct span key);

size_t memo_size(const struct memo *memo);

#endif
