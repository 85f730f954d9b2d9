/* Reference counts, for structs that several threads share. */
#ifndef BASE_COUNTED_H
#define BASE_COUNTED_H

#include <stdatomic.h>
#include <stddef.h>

/* The first member of a shared struct. */
struct counted {
	atomic_size_t references;
	void (*free)(void *shared);
};

/* The caller gets the first reference. */
static inline void
counted_init(struct counted *counted, void (*free_shared)(void *shared))
{
	atomic_init(&counted->references, 1);
	counted->free = free_shared;
}

/* Adds a reference, and returns its argument, which may be NULL. */
static inline void *
counted_hold(const void *shared)
{
	struct counted *counted = (struct counted *)shared;

	if (counted != NULL)
		atomic_fetch_add_explicit(&counted->references, 1, memory_order_relaxed);
	return counted;
}

/* Frees the struct when its last reference is released.  NULL is ignored. */
static inline void
counted_release(const void *shared)
{
	struct counted *counted = (struct counted *)shared;

	if (counted != NULL && atomic_fetch_sub(&counted->references, 1) == 1)
		counted->free(counted);
}

#endif
