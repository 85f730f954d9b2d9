#include "irrsig/core/prefetch.h"

#include <stdlib.h>
#include <string.h>

#include "base/limits.h"
#include "base/memo.h"
#include "base/url.h"
#include "base/workers.h"
#include "canon/signature.h"
#include "irrsig/core/coverage.h"
#include "rpki/validate/locate.h"

struct prefetch {
	struct trust *trust;
	struct workers *workers;
	struct memo *seen; /* URL -> a mark */
	struct object object;
	struct signature signature;
};

struct prefetch_job {
	struct trust *trust;
	char *url;
	struct claims claims;
};

struct prefetch *
prefetch_new(struct trust *trust)
{
	struct prefetch *prefetch;

	if (trust_network(trust) == NULL)
		return NULL;
	prefetch = xcalloc(1, sizeof(*prefetch));
	prefetch->trust = trust;
	prefetch->workers = workers_new(MAX_PREFETCH_THREADS, MAX_THREADS_PER_SERVER);
	prefetch->seen = memo_new();
	return prefetch;
}

void
prefetch_free(struct prefetch *prefetch)
{
	if (prefetch == NULL)
		return;
	workers_free(prefetch->workers);
	memo_free(prefetch->seen);
	signature_free(&prefetch->signature);
	object_free(&prefetch->object);
	free(prefetch);
}

static void
run_job(void *arg, bool is_cancelled)
{
	struct prefetch_job *job = arg;
	struct query query = { 0 };

	if (!is_cancelled) {
		trust_start_query(job->trust, &query, FETCH_USUAL);
		locate_signer(&query,
		    &(struct signer_request){ .url = span_of(job->url), .claims = job->claims });
	}
	query_free(&query);
	free(job->url);
	free(job);
}

/* What does not fit the queue is left to the verifiers. */
static void
start_job(struct prefetch *prefetch, struct span url)
{
	struct prefetch_job *job;

	if (memo_size(prefetch->seen) >= MAX_PREFETCHED_URLS) {
		memo_free(prefetch->seen);
		prefetch->seen = memo_new();
	}
	if (memo_claim(prefetch->seen, url) != NULL)
		return;
	memo_fill(prefetch->seen, url, prefetch);
	if (workers_count_jobs(prefetch->workers) >= MAX_PREFETCH_QUEUE)
		return;
	job = xcalloc(1, sizeof(*job));
	*job = (struct prefetch_job){ prefetch->trust, span_dup(url),
		claims_of_object(&prefetch->object) };
	workers_add(prefetch->workers, url_server(job->url), run_job, job);
}

/* A quick look at the text, which spares most objects the parser. */
static bool
may_name_new_url(const struct prefetch *prefetch, struct span text)
{
	const char *found;
	struct span url;

	while ((found = memmem(text.ptr, text.len, "c=", 2)) != NULL) {
		text = span_skip(text, (size_t)(found - text.ptr) + 2);
		if (!url_is_rsync(text) && !span_is(span_head(text, 4), "http"))
			continue;
		span_cut(text, ';', &url, &text);
		if (!memo_is_claimed(prefetch->seen, url))
			return true;
	}
	return false;
}

static void
preview_object(struct prefetch *prefetch)
{
	const struct object *object = &prefetch->object;
	struct signature *signature = &prefetch->signature;
	struct error ignored;

	for (size_t i = 0; i < object->attributes.len; i++)
		if (object->attributes.at[i].carrier != CARRIER_NONE &&
		    signature_parse(signature, object, &object->attributes.at[i], &ignored) &&
		    selection_check_minimum(&signature->attributes, object, &ignored))
			start_job(prefetch, signature->url);
}

void
prefetch_preview(struct prefetch *prefetch, const struct paragraph *paragraphs, size_t count)
{
	struct error ignored;

	for (size_t i = 0; prefetch != NULL && i < count; i++)
		if (may_name_new_url(prefetch, paragraphs[i].text) &&
		    object_parse(&prefetch->object, &paragraphs[i], &ignored))
			preview_object(prefetch);
}
