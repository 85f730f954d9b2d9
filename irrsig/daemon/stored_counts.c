#include "irrsig/daemon/stored_counts.h"

#include <pthread.h>
#include <stdlib.h>

#include "base/time.h"

/* After a count for a request, requests do not count for this many times as long as it took. */
#define REST_FACTOR 10

struct stored_counts {
	pthread_mutex_t lock;
	json_t *sources, *alerts;
	struct proof_counts proofs;
	time_t counted_at;
	bool is_freshening;
	double rests_until;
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
	json_decref(counts->alerts);
	pthread_mutex_destroy(&counts->lock);
	free(counts);
}

bool
stored_counts_renew(struct stored_counts *counts, struct db *db, struct error *err)
{
	const time_t started = time(NULL);
	struct proof_counts proofs = { 0 };
	json_t *sources = summary_of_proofs(db, &proofs, err) ? summary_of_sources(db, err) : NULL;
	json_t *alerts = sources != NULL ? summary_of_alerts(db, 0, err) : NULL;

	if (alerts == NULL) {
		json_decref(sources);
		return false;
	}
	pthread_mutex_lock(&counts->lock);
	json_decref(counts->sources);
	json_decref(counts->alerts);
	counts->sources = sources;
	counts->alerts = alerts;
	counts->proofs = proofs;
	counts->counted_at = started;
	pthread_mutex_unlock(&counts->lock);
	return true;
}

static bool
start_freshening(struct stored_counts *counts, double now)
{
	bool is_due;

	pthread_mutex_lock(&counts->lock);
	is_due = !counts->is_freshening && now >= counts->rests_until;
	if (is_due)
		counts->is_freshening = true;
	pthread_mutex_unlock(&counts->lock);
	return is_due;
}

bool
stored_counts_freshen(struct stored_counts *counts, struct db *db, struct error *err)
{
	const double started = clock_monotonic();
	struct error ignored;
	double ended;

	if (!start_freshening(counts, started))
		return true;
	if (db_script(db, "BEGIN; SET LOCAL statement_timeout = '2s'", &ignored))
		stored_counts_renew(counts, db, &ignored);
	ended = clock_monotonic();
	pthread_mutex_lock(&counts->lock);
	counts->is_freshening = false;
	counts->rests_until = ended + (ended - started) * REST_FACTOR;
	pthread_mutex_unlock(&counts->lock);
	return db_script(db, "ROLLBACK", err);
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

struct proof_counts
stored_counts_proofs(struct stored_counts *counts)
{
	struct proof_counts proofs;

	pthread_mutex_lock(&counts->lock);
	proofs = counts->proofs;
	pthread_mutex_unlock(&counts->lock);
	return proofs;
}

json_t *
stored_counts_describe(struct stored_counts *counts)
{
	json_t *json;

	pthread_mutex_lock(&counts->lock);
	if (counts->sources == NULL)
		json = json_pack("{s:n, s:[], s:[]}", "counted_at", "sources", "alerts");
	else
		json = json_pack("{s:o, s:o, s:o}", "counted_at",
		    json_from_time(counts->counted_at), "sources", json_deep_copy(counts->sources),
		    "alerts", json_deep_copy(counts->alerts));
	pthread_mutex_unlock(&counts->lock);
	return must(json);
}
