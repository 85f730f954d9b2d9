/* A flag that one thread sets to make other threads stop waiting. */
#ifndef BASE_CANCEL_H
#define BASE_CANCEL_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>

/* A flag that is NULL is never set. */
static inline bool
cancel_is_set(const atomic_bool *is_cancelled)
{
	return is_cancelled != NULL && atomic_load(is_cancelled);
}

#endif
