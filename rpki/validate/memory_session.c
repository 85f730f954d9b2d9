/* Getting a value for one thread: from memory, by loading it, or by waiting for another thread. */
#include <stdlib.h>

#include "base/condition.h"
#include "base/limits.h"
#include "rpki/validate/memory_entry.h"

/* How long a job may wait for a thread before the session that needs it steps in, in seconds. */
#define TAKE_OVER_TIME 0.25

static bool
is_new_enough(const struct memory *memory, const struct memory_session *session,
    const struct memory_entry *entry)
{
	const struct freshness *freshness = entry->value->freshness;
	const time_t now = clock_now(memory->clock);

	if (session->mode == FETCH_AGAIN && entry->provenance == FROM_CACHE)
		return false;
	if (freshness->loads_before < freshness->must_follow_load)
		return false;
	if (entry->load_number >= session->first_load)
		return true;
	if (!memory_is_current(memory, freshness, now))
		return false;
	if (session->mode == FETCH_AGAIN && entry->load_number <= memory->last_doubted_load)
		return false;
	return session->mode == FETCH_USUAL || entry->provenance == FROM_HASH ||
	    is_within(freshness->starts_at, memory->lifetimes.retry, now);
}

static bool
can_serve(const struct memory *memory, const struct memory_session *session,
    const struct memory_entry *entry, const struct load_request *request)
{
	const struct loader *loader = request->loader;

	if (entry->value == NULL)
		return false;
	if (entry->is_loading && loader->may_serve_outdated != NULL &&
	    loader->may_serve_outdated(entry->value))
		return true;
	if (loader->fits != NULL && !loader->fits(memory->context, request, entry->value))
		return false;
	return is_new_enough(memory, session, entry);
}

/*
 * Even a load from our copy of an RRDP server can fall back on rsync and block.  So background work
 * leaves every load to another thread.
 */
static bool
must_leave_to_job(const struct memory *memory, const struct memory_session *session,
    const struct memory_entry *entry, const struct load_request *request)
{
	struct fetcher *fetcher = memory->fetcher;
	const char *notify;

	if (fetcher->network == NULL || (!session->is_background && !session->is_searching))
		return false;
	if (session->is_background || entry->is_loading)
		return true;
	notify = request->loader->locate(request).notify;
	return notify == NULL || !fetcher->network->is_synchronized(fetcher, notify, session->mode);
}

/* Returns the job that is to load the entry, or NULL if no new job is needed. */
static struct load_job *
add_pending(struct memory *memory, struct memory_session *session, struct memory_entry *entry,
    const struct load_request *request)
{
	entry->users++;
	entry->waiting_sessions++;
	entry->last_wanted_at = clock_monotonic();
	if (entry->first_wanted_at == 0)
		entry->first_wanted_at = entry->last_wanted_at;
	if (entry->last_wanted_at - entry->first_wanted_at >= SLOW_SERVER_TIME)
		session->has_stalled = true;
	*PUSH(&session->pending) = (struct pending_load){ entry, entry->load_number };
	session->missing_count++;
	return entry->is_loading ? NULL : load_job_new(memory, entry, request, session);
}

const struct value *
memory_get(struct memory *memory, struct memory_session *session,
    const struct load_request *request)
{
	const struct value *value = NULL;
	struct load_job *job = NULL;
	struct memory_entry *entry;

	pthread_mutex_lock(&memory->lock);
	entry = memory_entry_for(memory, request->key);
	entry->users++;
	for (;;) {
		if (can_serve(memory, session, entry, request)) {
			value = entry->value;
			break;
		}
		if (must_leave_to_job(memory, session, entry, request)) {
			job = add_pending(memory, session, entry, request);
			break;
		}
		if (!entry->is_loading) {
			memory_load(memory, entry, request, session->mode);
			value = entry->value;
			break;
		}
		pthread_cond_wait(&memory->load_ended, &memory->lock);
	}
	if (counted_hold(value) != NULL)
		memory_mark_used(memory, value->freshness);
	entry->users--;
	pthread_mutex_unlock(&memory->lock);
	if (job != NULL)
		load_job_start(job, session->lineage);
	return value;
}

void
memory_start_session(struct memory *memory, struct memory_session *session, enum fetch_mode mode)
{
	*session = (struct memory_session){ .mode = mode, .first_load = memory->load_count + 1 };
}

void
memory_forget_pending(struct memory *memory, struct pending_loads *pending)
{
	if (pending->len == 0)
		return;
	pthread_mutex_lock(&memory->lock);
	for (size_t i = 0; i < pending->len; i++) {
		pending->at[i].entry->users--;
		pending->at[i].entry->waiting_sessions--;
	}
	pthread_mutex_unlock(&memory->lock);
	free(pending->at);
	*pending = (struct pending_loads){ 0 };
}

bool
memory_has_a_load_ended(const struct pending_loads *pending)
{
	for (size_t i = 0; i < pending->len; i++)
		if (pending->at[i].entry->load_number != pending->at[i].load_number)
			return true;
	return false;
}

/* Strangers' slow servers may have taken all threads.  We then do one of our loads ourselves. */
static bool
take_over_a_job(struct memory *memory, const struct pending_loads *pending)
{
	if (!workers_are_exhausted(memory->pools[POOL_SEARCHES]))
		return false;
	for (size_t i = 0; i < pending->len; i++)
		if (clock_monotonic() - pending->at[i].entry->first_wanted_at >= TAKE_OVER_TIME &&
		    load_job_take_over(memory, pending->at[i].entry))
			return true;
	return false;
}

bool
memory_wait(struct memory *memory, const struct pending_loads *pending, time_t seconds)
{
	const double deadline = clock_monotonic() + (double)seconds;
	bool has_ended;

	pthread_mutex_lock(&memory->lock);
	for (;;) {
		has_ended = memory_has_a_load_ended(pending) || take_over_a_job(memory, pending);
		if (has_ended || (seconds != 0 && clock_monotonic() >= deadline))
			break;
		condition_wait_until(&memory->load_ended, &memory->lock,
		    clock_monotonic() + TAKE_OVER_TIME);
	}
	pthread_mutex_unlock(&memory->lock);
	return has_ended;
}

static bool
is_busy(const struct memory_entry *entry)
{
	return entry != NULL && (entry->is_loading || entry->queued_jobs > 0);
}

void
memory_await_load(struct memory *memory, struct span key, double seconds)
{
	const double deadline = clock_monotonic() + seconds;

	pthread_mutex_lock(&memory->lock);
	while (is_busy(table_find(&memory->entries, key)) &&
	    condition_wait_until(&memory->load_ended, &memory->lock, deadline))
		continue;
	pthread_mutex_unlock(&memory->lock);
}
