#include "rpki/validate/memory.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>

#include "base/limits.h"
#include "base/table.h"
#include "base/url.h"
#include "base/workers.h"

/* How long a job may wait for a thread before the session that needs it steps in, in seconds. */
#define TAKE_OVER_TIME 0.25

/* What the table and the allocator add to each entry. */
#define ENTRY_OVERHEAD 128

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
	atomic_uint_least64_t load_count;
};

void
value_init(struct value *value, size_t size, void (*free_value)(void *value))
{
	counted_init(&value->counted, free_value);
	value->size = size + sizeof(*value->lease);
	value->lease = xcalloc(1, sizeof(*value->lease));
	counted_init(&value->lease->counted, free);
}

void
value_finish(struct value *value)
{
	counted_release(value->lease);
}

struct memory *
memory_new(struct fetcher *fetcher, struct clock clock, struct lifetimes lifetimes, size_t max_size,
    void *context)
{
	struct memory *memory = xcalloc(1, sizeof(*memory));
	pthread_condattr_t monotonic;

	memory->fetcher = fetcher;
	memory->clock = clock;
	memory->lifetimes = lifetimes;
	memory->max_size = max_size;
	memory->context = context;
	memory->renewing = workers_new(MAX_RENEWING_THREADS, MAX_THREADS_PER_SERVER);
	memory->searching = workers_new(MAX_SEARCHING_THREADS, MAX_THREADS_PER_SERVER);
	pthread_mutex_init(&memory->lock, NULL);
	pthread_condattr_init(&monotonic);
	pthread_condattr_setclock(&monotonic, CLOCK_MONOTONIC);
	pthread_cond_init(&memory->load_ended, &monotonic);
	pthread_condattr_destroy(&monotonic);
	return memory;
}

/* Takes over the caller's hold on the value, which may be NULL. */
static void
set_value(struct memory *memory, struct memory_entry *entry, const struct value *value)
{
	const struct value *old = entry->value;

	entry->value = value;
	memory->size += value != NULL ? value->size : 0;
	if (old == NULL)
		return;
	memory->size -= old->size;
	if (old != value) {
		old->lease->is_withdrawn = true;
		if (value != NULL)
			value->lease->needed_at = old->lease->needed_at;
	}
	counted_release(old);
}

static size_t
size_of_entry(const struct memory_entry *entry)
{
	return sizeof(*entry) + entry->item.key.len + ENTRY_OVERHEAD;
}

static void
free_entry(struct memory *memory, struct memory_entry *entry)
{
	set_value(memory, entry, NULL);
	counted_release(entry->subject);
	memory->size -= size_of_entry(entry);
	free(entry);
}

void
memory_free(struct memory *memory)
{
	if (memory == NULL)
		return;
	if (memory->fetcher->network != NULL)
		memory->fetcher->network->cancel(memory->fetcher);
	workers_free(memory->renewing);
	workers_free(memory->searching);
	for (size_t i = 0; i < memory->entries.len; i++)
		free_entry(memory, (struct memory_entry *)memory->entries.items[i]);
	table_free(&memory->entries);
	pthread_cond_destroy(&memory->load_ended);
	pthread_mutex_destroy(&memory->lock);
	free(memory);
}

struct last_use {
	uint64_t when;
	struct memory_entry *entry;
};

static int
compare_last_use(const void *left, const void *right)
{
	const struct last_use *a = left, *b = right;

	return (a->when > b->when) - (a->when < b->when);
}

/* It frees an eighth more than it must, or each load would sort all entries. */
static void
drop_least_recently_used(struct memory *memory)
{
	ARRAY(struct last_use) idle = { 0 };

	if (memory->size <= memory->max_size)
		return;
	for (size_t i = 0; i < memory->entries.len; i++) {
		struct memory_entry *entry = (struct memory_entry *)memory->entries.items[i];

		if (entry->users == 0)
			*PUSH(&idle) = (struct last_use){
				entry->value != NULL ? entry->value->lease->last_use : 0, entry
			};
	}
	if (idle.len > 1)
		qsort(idle.at, idle.len, sizeof(*idle.at), compare_last_use);
	for (size_t i = 0; i < idle.len && memory->size > memory->max_size / 8 * 7; i++) {
		table_remove(&memory->entries, &idle.at[i].entry->item);
		free_entry(memory, idle.at[i].entry);
	}
	free(idle.at);
}

static struct memory_entry *
entry_for(struct memory *memory, struct span key)
{
	struct memory_entry *entry = table_find(&memory->entries, key);

	if (entry != NULL)
		return entry;
	entry = xcalloc(1, sizeof(*entry) + key.len);
	memcpy(entry->key, key.ptr, key.len);
	table_add(&memory->entries, &entry->item, span_bytes(entry->key, key.len));
	memory->size += size_of_entry(entry);
	return entry;
}

/* All threads use an anchor's values, so nothing is written that is there already. */
static void
mark_used(const struct memory *memory, struct lease *lease)
{
	const uint64_t number = memory->load_count;

	if (lease->last_use != number)
		atomic_store_explicit(&lease->last_use, number, memory_order_relaxed);
}

void
memory_mark_needed(const struct memory *memory, struct lease *lease, time_t now)
{
	mark_used(memory, lease);
	if (lease->needed_at != now)
		atomic_store_explicit(&lease->needed_at, now, memory_order_relaxed);
}

bool
memory_is_current(const struct memory *memory, const struct lease *lease, time_t now)
{
	const time_t margin = lease->needed_at != 0 ? memory->lifetimes.margin : 0;

	return !lease->is_withdrawn && now >= lease->starts_at && now < lease->ends_at + margin;
}

/* The lease counts from when the server was asked, so that time in the cache counts too. */
static void
start_lease(const struct memory *memory, struct lease *lease, const struct fetch_report *report)
{
	const struct lifetimes *lifetimes = &memory->lifetimes;
	const time_t now = clock_now(memory->clock);
	time_t start = report->asked_at, end = start + later(lifetimes->refresh, lifetimes->retry);

	switch (report->source) {
	case FROM_MIRROR:
		start = now;
		end = now + lifetimes->reread;
		break;
	case FROM_HASH:
		start = now;
		end = now + later(lifetimes->refresh, lifetimes->retry);
		break;
	case FROM_CACHE:
		end = start + lifetimes->refresh;
		if (report->has_failed)
			end = earlier(end, now + lifetimes->retry);
		break;
	case FROM_SERVER:
	case FROM_OLD_COPY:
		if (report->has_failed)
			end = start + lifetimes->retry;
		break;
	}
	lease->starts_at = start;
	lease->ends_at = end;
}

/* The caller holds the lock, which is released meanwhile, and is a user of the entry. */
static void
load(struct memory *memory, struct memory_entry *entry, const struct load_request *request,
    enum fetch_mode mode)
{
	struct fetch_report report = { .source = FROM_MIRROR };
	const struct value *value, *old_subject;

	entry->is_loading = true;
	entry->loading_since = clock_monotonic();
	pthread_mutex_unlock(&memory->lock);
	value = request->loader->load(memory->context, request, mode, entry->value, &report);
	pthread_mutex_lock(&memory->lock);
	start_lease(memory, value->lease, &report);
	old_subject = entry->subject;
	entry->subject = counted_hold(request->subject);
	counted_release(old_subject);
	entry->loader = request->loader;
	entry->source = report.source;
	entry->load_number = ++memory->load_count;
	entry->is_loading = false;
	if (value != entry->value)
		mark_used(memory, value->lease);
	set_value(memory, entry, value);
	pthread_cond_broadcast(&memory->load_ended);
	drop_least_recently_used(memory);
}

struct load_job {
	struct memory *memory;
	struct memory_entry *entry;
	struct load_request request;
	enum fetch_mode mode;
	uint64_t load_number; /* the entry's, when the job was made */
	bool is_renewal;
};

static void
run_load_job(void *arg, bool is_cancelled)
{
	struct load_job *job = arg;
	struct memory *memory = job->memory;
	struct memory_entry *entry = job->entry;

	pthread_mutex_lock(&memory->lock);
	if (!is_cancelled && !entry->is_loading && entry->load_number == job->load_number)
		load(memory, entry, &job->request, job->mode);
	if (job->is_renewal)
		entry->has_renewal_queued = false;
	else if (entry->search == job)
		entry->search = NULL;
	entry->users--;
	pthread_cond_broadcast(&memory->load_ended);
	pthread_mutex_unlock(&memory->lock);
	counted_release(job->request.subject);
	free(job);
}

/* The caller holds the lock, and calls start_job() once it has released it. */
static struct load_job *
make_job(struct memory *memory, struct memory_entry *entry, const struct load_request *request,
    enum fetch_mode mode)
{
	struct load_job *job = xcalloc(1, sizeof(*job));

	job->memory = memory;
	job->entry = entry;
	job->request = (struct load_request){ request->loader, entry->item.key,
		counted_hold(request->subject) };
	job->mode = mode;
	job->load_number = entry->load_number;
	entry->users++;
	return job;
}

static struct span
server_of(const struct load_job *job)
{
	const struct wanted wanted = job->request.loader->locate(&job->request);

	return wanted.notify != NULL ? span_of(wanted.notify) : url_server(wanted.url);
}

static void
start_job(struct load_job *job)
{
	workers_add(job->is_renewal ? job->memory->renewing : job->memory->searching,
	    server_of(job), run_load_job, job);
}

void
memory_renew(struct memory *memory)
{
	const time_t now = clock_now(memory->clock);
	ARRAY(struct load_job *) jobs = { 0 };

	pthread_mutex_lock(&memory->lock);
	for (size_t i = 0; i < memory->entries.len; i++) {
		struct memory_entry *entry = (struct memory_entry *)memory->entries.items[i];
		struct load_job *job;

		if (entry->loader == NULL || entry->is_loading || entry->has_renewal_queued)
			continue;
		if (now < entry->value->lease->ends_at ||
		    !is_within(entry->value->lease->needed_at, RENEW_UNUSED_TIME, now))
			continue;
		job = make_job(memory, entry,
		    &(struct load_request){ .loader = entry->loader, .subject = entry->subject },
		    FETCH_USUAL);
		job->is_renewal = entry->has_renewal_queued = true;
		*PUSH(&jobs) = job;
	}
	pthread_mutex_unlock(&memory->lock);
	for (size_t i = 0; i < jobs.len; i++)
		start_job(jobs.at[i]);
	free(jobs.at);
}

void
memory_await_renewals(struct memory *memory)
{
	workers_wait(memory->renewing);
}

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
	entry->search = make_job(memory, entry, request, session->mode);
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
	entry = entry_for(memory, request->key);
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
			load(memory, entry, request, session->mode);
			value = entry->value;
			break;
		}
		pthread_cond_wait(&memory->load_ended, &memory->lock);
	}
	if (counted_hold(value) != NULL)
		mark_used(memory, value->lease);
	entry->users--;
	pthread_mutex_unlock(&memory->lock);
	if (job != NULL)
		start_job(job);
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

const struct value *
memory_peek(struct memory *memory, struct span key)
{
	const struct memory_entry *entry;
	const struct value *value;

	pthread_mutex_lock(&memory->lock);
	entry = table_find(&memory->entries, key);
	value = entry != NULL ? counted_hold(entry->value) : NULL;
	pthread_mutex_unlock(&memory->lock);
	if (value != NULL)
		mark_used(memory, value->lease);
	return value;
}

void
memory_put(struct memory *memory, struct span key, const struct value *value)
{
	mark_used(memory, value->lease);
	pthread_mutex_lock(&memory->lock);
	set_value(memory, entry_for(memory, key), counted_hold(value));
	drop_least_recently_used(memory);
	pthread_mutex_unlock(&memory->lock);
}

size_t
memory_size(struct memory *memory)
{
	size_t size;

	pthread_mutex_lock(&memory->lock);
	size = memory->size;
	pthread_mutex_unlock(&memory->lock);
	return size;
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
		    : workers_progress(memory->searching, server_of(entry->search)).idle_seconds;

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
		progress = workers_progress(memory->searching, server_of(entry->search));
		if (progress.is_running || progress.idle_seconds < TAKE_OVER_TIME)
			continue;
		request = entry->search->request;
		counted_hold(request.subject);
		load(memory, entry, &request, session->mode);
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
