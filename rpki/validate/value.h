/* Values that threads share, and how long each may be used. */
#ifndef RPKI_VALIDATE_VALUE_H
#define RPKI_VALIDATE_VALUE_H

#include "base/counted.h"
#include "base/time.h"
#include "rpki/fetch/fetcher.h"

/*
 * How long a value may be used.  This is a separate allocation, so that a path can hold it without
 * keeping a large value in memory.
 */
struct freshness {
	struct counted counted;
	_Atomic(time_t) starts_at, ends_at;
	_Atomic(time_t) needed_at;      /* by a valid path, or 0 */
	atomic_uint_least64_t last_use; /* the number of the latest load at that time */
	atomic_bool is_withdrawn;       /* the value has been replaced or dropped */

	/* These count the memory's loads, and so tell which of two files was fetched first. */
	atomic_uint_least64_t first_load;       /* the load that found the value */
	atomic_uint_least64_t loads_before;     /* had ended when its latest load began */
	atomic_uint_least64_t must_follow_load; /* see memory_reload_after() */
};

/* The first member of each struct that the memory keeps. */
struct value {
	struct counted counted;
	struct freshness *freshness;
	size_t size; /* roughly, in bytes */
};

/* `free_value` must call value_finish(). */
void value_init(struct value *value, size_t size, void (*free_value)(void *value));
void value_finish(struct value *value);

struct lifetimes {
	time_t refresh; /* of what a server has given */
	time_t retry;   /* of a failure, and the least of anything from a server */
	time_t reread;  /* of what the mirror has given */
	time_t margin;  /* is added for values that memory_renew() looks after */
};

/* The freshness counts from when the server was asked, so that time in the cache counts too. */
void freshness_start(struct freshness *freshness, const struct lifetimes *lifetimes,
    const struct fetch_report *report, time_t now);

#endif
