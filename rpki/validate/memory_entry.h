/* The inside of the validator's memory, for memory.c, memory_jobs.c and memory_session.c alone. */
#ifndef RPKI_VALIDATE_MEMORY_ENTRY_H
#define RPKI_VALIDATE_MEMORY_ENTRY_H

#include <pthread.h>

#include "base/memo.h"
#include "base/table.h"
#include "base/workers.h"
#include "rpki/validate/memory.h"

struct memory_entry {
	struct table_item item;
	const struct loader *loader; /* NULL if the value is derived */
	const struct value *subject, *value;
	atomic_uint_least64_t load_number;
	enum provenance provenance;

	/* Threads, sessions and jobs that point to the entry keep it from being dropped. */
	unsigned int users;
	unsigned int waiting_sessions, queued_jobs; /* these are among the users */

	/* When the next load was first and last asked for, by clock_monotonic(), or 0. */
	double first_wanted_at, last_wanted_at;
	bool is_loading;
	char key[];
};

/* Each kind of work has its own threads, so that a stranger who fills one pool delays no other. */
enum load_pool {
	POOL_SEARCHES,      /* a thread is waiting for the result */
	POOL_RENEWALS,      /* of values that a valid path has needed lately */
	POOL_PROVEN_PATHS,  /* background work on a path that a stored valid verdict rests on */
	POOL_KNOWN_SERVERS, /* other background work, at a server that has a valid CA's manifest */
	POOL_OTHER_SERVERS, /* all other background work; anyone can name such a server */
};
#define POOL_COUNT (POOL_OTHER_SERVERS + 1)

struct memory {
	struct fetcher *fetcher;
	struct clock clock;
	struct lifetimes lifetimes;
	size_t max_size;
	void *context;
	struct workers *pools[POOL_COUNT];
	size_t core_count;
	struct memo *known_servers; /* a server's name -> a mark */

	pthread_mutex_t lock;
	pthread_cond_t load_ended;
	struct table entries, queued_jobs;
	size_t size;
	atomic_uint_least64_t load_count;
	atomic_uint_least64_t last_doubted_load; /* see memory_doubt() */
};

/* A load that another thread does. */
struct load_job;

/* The caller of these four holds the memory's lock. */

/* Finds the key's entry, or adds an empty one. */
struct memory_entry *memory_entry_for(struct memory *memory, struct span key);

/* The caller must be a user of the entry.  The lock is released while the loader runs. */
void memory_load(struct memory *memory, struct memory_entry *entry,
    const struct load_request *request, enum fetch_mode mode);

/*
 * Returns a job that loads the entry for the session, or NULL if such a job is queued already.  The
 * caller passes it to load_job_start() once it has released the lock.
 */
struct load_job *load_job_new(struct memory *memory, struct memory_entry *entry,
    const struct load_request *request, const struct memory_session *session);

/* Does the load of a search's queued job on the caller's thread.  False if there is no such job. */
bool load_job_take_over(struct memory *memory, struct memory_entry *entry);

void load_job_start(struct load_job *job, struct span lineage);

void memory_mark_used(const struct memory *memory, struct freshness *freshness);

#endif
