/* Getting a value for one thread: from memory, by loading it, or by waiting for another thread. */
#include <errno.h>
#include <stdlib.h>

#include "base/limits.h"
#include "rpki/validate/memory_entry.h"

/* How long a job may wait for a thread before the session that needs it steps in, in seconds. */
#define TAKE_OVER_TIME 0.25

static bool
is_new_enough(const struct memory *memory, const struct memory_session *session,
    const struct memory_entry *entry)
{
	const struct lease *lease = entry->value->lease;
	const time_t now = clock_now(memory->clock);

	if (session->mode == FETCH_AGAIN && entry->source == FROM_CACHE)
		return false;
	if (entry->load_number >= session->first_load)
		return true;
	if (!memory_is_current(memory, lease, now))
		return false;
	if (session->mode == FETCH_AGAIN && entry->load_number <= memory->last_doubted_load)
		return false;
	return session->mode == FETCH_USUAL || entry->source == FROM_HASH ||
	    is_within(lease->starts_at, memory->lifetimes.retry, now);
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

static bool
would_wait(const struct memory *memory, const struct memory_session *session,
    const struct memory_entry *entry, const struct load_request *request)
{
	struct fetcher *fetcher = memory->fetcher;
	const char *notify;

	if (fetcher->network == NULL)
		return false;
	if (entry->is_loading)
		return true;
	notify = request->loader->locate(request).notify;
	return notify == NULL || !fetcher->network->is_synchronized(fetcher, notify, session->mode);
}

static bool
is_busy(const struct memory_entry *entry)
{
	if (entry == NULL)
		return false;

	/* A job that is still queued after another has done its load will do nothing. */
	return entry->is_loading ||
	    (entry->search != NULL && entry->search->load_number == entry->load_number);
}

/* Returns the job that is to load the entry, or NULL if a load is under way. */
static struct load_job *
add_pending(struct memory *memory, struct memory_session *session, struct memory_entry *entry,
    const struct load_request *request)
{
	entry->users++;
	*PUSH(&session->pending) = entry;
	if (is_busy(entry))
		return NULL;
	entry->search = load_job_new(memory, entry, request, session->mode);
	return entry->search;
}

static const struct value *
get_or_start(struct memory *memory, struct memory_session *session,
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
		if (session->never_waits && would_wait(memory, session, entry, request)) {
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
		memory_mark_used(memory, value->lease);
	entry->users--;
	pthread_mutex_unlock(&memory->lock);
	if (job != NULL)
		load_job_start(job);
	return value;
}

const struct value *
memory_get(struct memory *memory, struct memory_session *session,
    const struct load_request *request)
{
	const struct value *value;
	bool has_ended = true;

	if (session->never_waits || !session->skips_slow_servers)
		return get_or_start(memory, session, request);
	session->never_waits = true;
	while ((value = get_or_start(memory, session, request)) == NULL && has_ended) {
		has_ended = memory_wait(memory, session, 0);
		memory_forget_pending(memory, session);
	}
	memory_forget_pending(memory, session);
	session->never_waits = false;
	return value;
}

void
memory_start_session(struct memory *memory, struct memory_session *session, enum fetch_mode mode)
{
	*session = (struct memory_session){ .mode = mode, .first_load = memory->load_count + 1 };
}

void
memory_forget_pending(struct memory *memory, struct memory_session *session)
{
	if (session->pending.len == 0)
		return;
	pthread_mutex_lock(&memory->lock);
	for (size_t i = 0; i < session->pending.len; i++)
		session->pending.at[i]->users--;
	pthread_mutex_unlock(&memory->lock);
	free(session->pending.at);
	session->pending.at = NULL;
	session->pending.len = session->pending.cap = 0;
}

static bool
has_a_load_ended(const struct memory_session *session)
{
	for (size_t i = 0; i < session->pending.len; i++)
		if (!is_busy(session->pending.at[i]))
			return true;
	return false;
}

static struct timespec
deadline_after(double seconds)
{
	const long billion = 1000000000;
	struct timespec deadline;
	long long nanoseconds;

	clock_gettime(CLOCK_MONOTONIC, &deadline);
	nanoseconds = deadline.tv_nsec + (long long)((seconds > 0 ? seconds : 0) * (double)billion);
	deadline.tv_sec += (time_t)(nanoseconds / billion);
	deadline.tv_nsec = (long)(nanoseconds % billion);
	return deadline;
}

static bool
are_all_stalled(const struct memory *memory, const struct memory_session *session)
{
	for (size_t i = 0; i < session->pending.len; i++) {
		const struct memory_entry *entry = session->pending.at[i];
		const double idle = entry->is_loading
		    ? clock_monotonic() - entry->loading_since
		    : workers_progress(memory->searching, load_job_server(entry->search))
			  .idle_seconds;

		if (idle < SLOW_SERVER_TIME)
			return false;
	}
	return true;
}

/* Strangers' slow servers may have taken all threads.  We then do one of our own loads ourselves.
 */
static bool
take_over_a_job(struct memory *memory, const struct memory_session *session)
{
	for (size_t i = 0; i < session->pending.len; i++) {
		struct memory_entry *entry = session->pending.at[i];
		struct server_progress progress;
		struct load_request request;

		if (entry->is_loading)
			continue;
		progress = workers_progress(memory->searching, load_job_server(entry->search));
		if (progress.is_running || progress.idle_seconds < TAKE_OVER_TIME)
			continue;
		request = entry->search->request;
		counted_hold(request.subject);
		memory_load(memory, entry, &request, session->mode);
		counted_release(request.subject);
		return true;
	}
	return false;
}

bool
memory_wait(struct memory *memory, struct memory_session *session, time_t seconds)
{
	const double deadline = clock_monotonic() + (double)seconds;
	bool has_ended;

	pthread_mutex_lock(&memory->lock);
	while (!(has_ended = has_a_load_ended(session))) {
		const struct timespec next_look = deadline_after(TAKE_OVER_TIME);

		if (session->skips_slow_servers && are_all_stalled(memory, session)) {
			session->has_skipped = session->has_skipped || seconds == 0;
			break;
		}
		has_ended = !session->skips_slow_servers && take_over_a_job(memory, session);
		if (has_ended || (seconds != 0 && clock_monotonic() >= deadline))
			break;
		pthread_cond_timedwait(&memory->load_ended, &memory->lock, &next_look);
	}
	pthread_mutex_unlock(&memory->lock);
	return has_ended;
}

void
memory_await_load(struct memory *memory, struct span key, double seconds)
{
	const struct timespec deadline = deadline_after(seconds);
	int status = 0;

	pthread_mutex_lock(&memory->lock);
	while (is_busy(table_find(&memory->entries, key)) && status != ETIMEDOUT)
		status = pthread_cond_timedwait(&memory->load_ended, &memory->lock, &deadline);
	pthread_mutex_unlock(&memory->lock);
}
