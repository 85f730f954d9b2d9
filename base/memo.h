/*
 * Results that are worked out once and shared between threads.  A thread that asks for a key while
 * another computes it waits for that result, so computations must not depend on each other in a
 * circle.
 */
#ifndef BASE_MEMO_H
#define BASE_MEMO_H

#include "base/span.h"

struct memo;

/* `release`, unless it is NULL, is called on each value by memo_free(). */
struct memo *memo_new(void (*release)(void *value));
void memo_free(struct memo *memo);

/* Returns the key's value.  NULL obliges the caller to compute one and to call memo_fill(). */
void *memo_claim(struct memo *memo, struct span key);
void memo_fill(struct memo *memo, struct span key, void *value);

/* Whether anyone has claimed the key.  Never waits. */
bool memo_knows(struct memo *memo, struct span key);

/* Calls `visit` for each key that has its value.  It must not use this memo. */
void memo_each(struct memo *memo, void (*visit)(struct span key, void *value, void *arg),
    void *arg);

size_t memo_size(const struct memo *memo);

#endif
