/* The inside of the validator's memory, for memory.c, memory_jobs.c and memory_session.c alone. */
#ifndef RPKI_VALIDATE_MEMORY_ENTRY_H
#define RPKI_VALIDATE_MEMORY_ENTRY_H

#include <pthread.h>

#include "base/table.h"
#include "base/workers.h"
#include "rpki/validate/memory.h"

struct memory_entry {
	struct table_item item;
	const struct loader *loader; /* NULL if the value is derived */
	const struct value *subject, *value;
	uint64_t load_number;
	enum fetch_source source;
	unsigned int
	    users; /* threads and jobs that point to it, and so keep it from being dropped */
	struct load_job *search; /* the job that sessions wait for, or NULL */
	double loading_since;
	bool is_loading, has_renewal_queued;
	char key[];
};

struct memory {
	struct fetcher *fetcher;
	struct clock clock;
	struct lifetimes lifetimes;
	size_t max_size;
	void *context;
	struct workers *renewing, *searching; /* two, so that no renewal keeps an object waiting */

	pthread_mutex_t lock;
	pthread_cond_t load_ended;
	struct table entries;
	size_t size;
	atomic_uint_least64_t load_count, change_count;
	atomic_uint_least64_t last_doubted_load; /* see memory_doubt() */
};

/* A load that another thread does. */
struct load_job {
	struct memory *memory;
	struct memory_entry *entry;
	struct load_request request;
	enum fetch_mode mode;
	uint64_t load_number; /* the entry's, when the job was made */
	bool is_renewal;
};

/* The caller of these three holds the memory's lock. */

/* Finds the key's entry, or adds an empty one. */
struct memory_entry *memory_entry_for(struct memory *memory, struct span key);

/* The caller must be a user of the entry.  The lock is released while the loader runs. */
void memory_load(struct memory *memory, struct memory_entry *entry,
    const struct load_request *request, enum fetch_mode mode);

/* The caller passes the job to load_job_start() once it has released the lock. */
struct load_job *load_job_new(struct memory *memory, struct memory_entry *entry,
    const struct load_request *request, enum fetch_mode mode);
void load_job_start(struct load_job *job);

/* The server that the job will ask. */
struct span load_job_server(const struct load_job *job);

void memory_mark_used(const struct memory *memory, struct lease *lease);

#endif
