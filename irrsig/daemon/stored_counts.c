#include "irrsig/daemon/stored_counts.h"

#include <pthread.h>
#include <stdlib.h>

struct stored_counts {
	pthread_mutex_t lock;
	json_t *sources;
	time_t counted_at;
};

struct stored_counts *
stored_counts_new(void)
{
	struct stored_counts *counts = xcalloc(1, sizeof(*counts));

	pthread_mutex_init(&counts->lock, NULL);
	return counts;
}

void
stored_counts_free(struct stored_counts *counts)
{
	if (counts == NULL)
		return;
	json_decref(counts->sources);
	pthread_mutex_destroy(&counts->lock);
	free(counts);
}

bool
stored_counts_renew(struct stored_counts *counts, struct db *db, struct error *err)
{
	const time_t started = time(NULL);
	json_t *sources = summary_of_sources(db, err);

	if (sources == NULL)
		return false;
	pthread_mutex_lock(&counts->lock);
	json_decref(counts->sources);
	counts->sources = sources;
	counts->counted_at = started;
	pthread_mutex_unlock(&counts->lock);
	return true;
}

json_t *
stored_counts_get(struct stored_counts *counts, time_t *counted_at)
{
	json_t *sources;

	pthread_mutex_lock(&counts->lock);
	sources = counts->sources != NULL ? must(json_deep_copy(counts->sources)) : NULL;
	*counted_at = counts->counted_at;
	pthread_mutex_unlock(&counts->lock);
	return sources;
}
