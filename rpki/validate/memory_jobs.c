/* Loads that other threads do, and how these threads are shared among servers and CAs. */
#include <stdlib.h>

#include "base/limits.h"
#include "base/url.h"
#include "rpki/validate/memory_entry.h"

/*
 * An entry can have a job for each pool and CA, and the first to get a thread does the load.  With
 * only one job, a stranger could put an honest URL at the end of the stranger's own long queue.
 */
struct job_key {
	struct memory_entry *entry;
	uintptr_t pool;
	uint8_t ca[LINEAGE_NAME_SIZE];
};

struct load_job {
	struct table_item item;
	struct job_key key;
	struct memory *memory;
	struct load_request request;
	enum fetch_mode mode;
	uint64_t load_number; /* the entry's, when the job was last asked for */
};

/* Background work asks again as long as it needs a load, and it may have found another way. */
static bool
is_needed(const struct load_job *job)
{
	const struct memory_entry *entry = job->key.entry;

	if (entry->is_loading || entry->load_number != job->load_number)
		return false;
	return job->key.pool < POOL_PROVEN_PATHS || entry->waiting_sessions > 0 ||
	    clock_monotonic() - entry->last_wanted_at < SLOW_SERVER_TIME;
}

static void
run_load_job(void *arg, bool is_cancelled)
{
	struct load_job *job = arg;
	struct memory *memory = job->memory;
	struct memory_entry *entry = job->key.entry;

	pthread_mutex_lock(&memory->lock);
	table_remove(&memory->queued_jobs, &job->item);
	entry->queued_jobs--;
	if (!is_cancelled && is_needed(job))
		memory_load(memory, entry, &job->request, job->mode);
	else if (entry->queued_jobs == 0 && !entry->is_loading)
		entry->first_wanted_at = 0;
	entry->users--;
	pthread_cond_broadcast(&memory->load_ended);
	pthread_mutex_unlock(&memory->lock);
	counted_release(job->request.subject);
	free(job);
}

static struct load_job *
find_job(const struct memory *memory, const struct job_key *key)
{
	return table_find(&memory->queued_jobs, span_bytes(key, sizeof(*key)));
}

/* Returns NULL if the job is queued already.  That job then takes the new request. */
static struct load_job *
add_job(struct memory *memory, const struct job_key *key, const struct load_request *request,
    enum fetch_mode mode)
{
	struct load_job *queued = find_job(memory, key);
	struct load_job *job = queued != NULL ? queued : xcalloc(1, sizeof(*job));
	const struct value *old_subject = job->request.subject;

	job->request = (struct load_request){ request->loader, key->entry->item.key,
		counted_hold(request->subject) };
	counted_release(old_subject);
	job->load_number = key->entry->load_number;
	if (mode == FETCH_AGAIN)
		job->mode = FETCH_AGAIN;
	if (queued != NULL)
		return NULL;
	job->key = *key;
	job->memory = memory;
	table_add(&memory->queued_jobs, &job->item, span_bytes(&job->key, sizeof(job->key)));
	key->entry->users++;
	key->entry->queued_jobs++;
	return job;
}

/* All spellings of a server get one name.  An anchor's name stands in for a URL, and is kept. */
static void
print_server(const char *url, struct buf *out)
{
	struct url parts;

	if (url_parse(span_of(url), &parts) == NULL)
		url_print_origin(&parts, out);
	else
		buf_add(out, url_server(url));
}

void
memory_note_valid_server(struct memory *memory, const char *url)
{
	struct buf server = { 0 };

	print_server(url, &server);
	if (memo_size(memory->known_servers) < MAX_KNOWN_HOSTS &&
	    memo_claim(memory->known_servers, buf_span(&server)) == NULL)
		memo_fill(memory->known_servers, buf_span(&server), memory);
	buf_free(&server);
}

static enum load_pool
choose_pool(struct memory *memory, const struct load_request *request,
    const struct memory_session *session)
{
	struct buf server = { 0 };
	bool is_known;

	if (!session->is_background)
		return POOL_SEARCHES;
	if (session->lineage.len > 0)
		return POOL_PROVEN_PATHS;

	/* A search asks only the servers that valid CAs name. */
	if (session->is_searching)
		return POOL_KNOWN_SERVERS;
	print_server(request->loader->locate(request).url, &server);
	is_known = memo_is_claimed(memory->known_servers, buf_span(&server));
	buf_free(&server);
	return is_known ? POOL_KNOWN_SERVERS : POOL_OTHER_SERVERS;
}

struct load_job *
load_job_new(struct memory *memory, struct memory_entry *entry, const struct load_request *request,
    const struct memory_session *session)
{
	const struct span lineage = session->lineage;
	struct job_key key = { .entry = entry, .pool = choose_pool(memory, request, session) };

	if (lineage.len >= sizeof(key.ca))
		memcpy(key.ca, lineage.ptr + lineage.len - sizeof(key.ca), sizeof(key.ca));
	return add_job(memory, &key, request, session->mode);
}

bool
load_job_take_over(struct memory *memory, struct memory_entry *entry)
{
	const struct load_job *job =
	    find_job(memory, &(struct job_key){ .entry = entry, .pool = POOL_SEARCHES });
	struct load_request request;

	if (job == NULL || !is_needed(job))
		return false;
	request = job->request;
	counted_hold(request.subject);
	memory_load(memory, entry, &request, job->mode);
	counted_release(request.subject);
	return true;
}

/*
 * A load may use both of its servers, so the name has both.  It also has the kind of value, so that
 * no manifest waits behind the certificates that signatures name.  Reading our copy of an RRDP
 * server takes only processor time.
 */
static struct quota
quota_of_server(const struct load_job *job, struct buf *name)
{
	const struct wanted wanted = job->request.loader->locate(&job->request);
	struct fetcher *fetcher = job->memory->fetcher;
	const bool is_local = fetcher->network != NULL && wanted.notify != NULL &&
	    fetcher->network->is_synchronized(fetcher, wanted.notify, job->mode);
	const size_t cores = job->memory->core_count;

	buf_add(name, span_head(job->request.key, 1));
	buf_printf(name, "%s ", wanted.notify != NULL ? wanted.notify : "");
	print_server(wanted.url, name);
	return (struct quota){ buf_span(name),
		is_local && cores > MAX_THREADS_PER_SERVER ? cores : MAX_THREADS_PER_SERVER };
}

/*
 * A CA can make any number of child CAs, and give each a server that hangs.  So a CA and all below
 * it may use only a quarter of the threads of its parent.  The anchor itself has no quota.
 */
void
load_job_start(struct load_job *job, struct span lineage)
{
	struct quota quotas[MAX_PATH_DEPTH];
	size_t threads = MAX_THREADS_PER_TOP_CA, count = 0;
	struct buf server = { 0 };

	pthread_mutex_lock(&job->memory->lock);
	quotas[count++] = quota_of_server(job, &server);
	pthread_mutex_unlock(&job->memory->lock);
	while (count < COUNT(quotas) && (count + 1) * LINEAGE_NAME_SIZE <= lineage.len) {
		quotas[count] =
		    (struct quota){ span_head(lineage, (count + 1) * LINEAGE_NAME_SIZE), threads };
		count++;
		threads = threads >= 8 ? threads / 4 : MAX_THREADS_PER_SERVER;
	}
	workers_add_with_quotas(job->memory->pools[job->key.pool], quotas, count, run_load_job,
	    job);
	buf_free(&server);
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

		if (entry->loader == NULL || entry->is_loading)
			continue;
		if (now < entry->value->freshness->ends_at ||
		    !is_within(entry->value->freshness->needed_at, RENEW_UNUSED_TIME, now))
			continue;
		job = add_job(memory, &(struct job_key){ .entry = entry, .pool = POOL_RENEWALS },
		    &(struct load_request){ .loader = entry->loader, .subject = entry->subject },
		    FETCH_USUAL);
		if (job != NULL)
			*PUSH(&jobs) = job;
	}
	pthread_mutex_unlock(&memory->lock);
	for (size_t i = 0; i < jobs.len; i++)
		load_job_start(jobs.at[i], SPAN(""));
	free(jobs.at);
}

void
memory_await_renewals(struct memory *memory)
{
	workers_wait(memory->pools[POOL_RENEWALS]);
}
