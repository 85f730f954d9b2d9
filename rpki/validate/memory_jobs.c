/* Loads that other threads do: renewals, and what a search is waiting for. */
#include <stdlib.h>

#include "base/limits.h"
#include "base/url.h"
#include "rpki/validate/memory_entry.h"

static void
run_load_job(void *arg, bool is_cancelled)
{
	struct load_job *job = arg;
	struct memory *memory = job->memory;
	struct memory_entry *entry = job->entry;

	pthread_mutex_lock(&memory->lock);
	if (!is_cancelled && !entry->is_loading && entry->load_number == job->load_number)
		memory_load(memory, entry, &job->request, job->mode);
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

struct load_job *
load_job_new(struct memory *memory, struct memory_entry *entry, const struct load_request *request,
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

struct span
load_job_server(const struct load_job *job)
{
	const struct wanted wanted = job->request.loader->locate(&job->request);

	return wanted.notify != NULL ? span_of(wanted.notify) : url_server(wanted.url);
}

void
load_job_start(struct load_job *job)
{
	workers_add(job->is_renewal ? job->memory->renewing : job->memory->searching,
	    load_job_server(job), run_load_job, job);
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
		job = load_job_new(memory, entry,
		    &(struct load_request){ .loader = entry->loader, .subject = entry->subject },
		    FETCH_USUAL);
		job->is_renewal = entry->has_renewal_queued = true;
		*PUSH(&jobs) = job;
	}
	pthread_mutex_unlock(&memory->lock);
	for (size_t i = 0; i < jobs.len; i++)
		load_job_start(jobs.at[i]);
	free(jobs.at);
}

void
memory_await_renewals(struct memory *memory)
{
	workers_wait(memory->renewing);
}
