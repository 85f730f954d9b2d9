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

	/* The server of a URL -> the RRDP server that has given a valid certificate for that URL */
	struct memo *rrdp_servers;
	_Atomic(struct fetcher *) fetcher; /* set before the first of them */

	struct object object;
	struct signature signature;
};

struct prefetch_job {
	struct prefetch *prefetch;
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
	prefetch->seen = memo_new(NULL);
	prefetch->rrdp_servers = memo_new(free);
	return prefetch;
}

void
prefetch_free(struct prefetch *prefetch)
{
	if (prefetch == NULL)
		return;
	workers_free(prefetch->workers);
	memo_free(prefetch->seen);
	memo_free(prefetch->rrdp_servers);
	signature_free(&prefetch->signature);
	object_free(&prefetch->object);
	free(prefetch);
}

/*
 * Whether the URL's files are likely to be in the cache, so that nobody will wait for them.  A job
 * for it would only do the verifiers' work, and keep them waiting for its result.
 */
static bool
is_at_hand(struct prefetch *prefetch, struct span url)
{
	char *text = span_dup(url);
	const struct span server = url_server(text);
	const char *notify = memo_is_claimed(prefetch->rrdp_servers, server)
	    ? memo_claim(prefetch->rrdp_servers, server)
	    : NULL;
	struct fetcher *fetcher = prefetch->fetcher;

	free(text);
	return notify != NULL && fetcher->network->is_synchronized(fetcher, notify, FETCH_USUAL);
}

static void
note_rrdp_server(struct prefetch *prefetch, const struct query *query, const struct path_node *path)
{
	if (path->fault != NULL || path->file->notify == NULL ||
	    memo_size(prefetch->rrdp_servers) >= MAX_LOGGED_SERVERS)
		return;
	prefetch->fetcher = query_fetcher(query);
	if (memo_claim(prefetch->rrdp_servers, url_server(path->url)) == NULL)
		memo_fill(prefetch->rrdp_servers, url_server(path->url),
		    xstrdup(path->file->notify));
}

static void
run_job(void *arg, bool is_cancelled)
{
	struct prefetch_job *job = arg;
	struct query query = { 0 };

	if (!is_cancelled && !is_at_hand(job->prefetch, span_of(job->url))) {
		const struct signer_request request = { .url = span_of(job->url),
			.claims = job->claims };

		trust_start_query(job->prefetch->trust, &query, FETCH_USUAL);
		note_rrdp_server(job->prefetch, &query, locate_signer(&query, &request));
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
		prefetch->seen = memo_new(NULL);
	}
	if (memo_claim(prefetch->seen, url) != NULL)
		return;
	memo_fill(prefetch->seen, url, prefetch);
	if (workers_count_jobs(prefetch->workers) >= MAX_PREFETCH_QUEUE)
		return;
	job = xcalloc(1, sizeof(*job));
	*job =
	    (struct prefetch_job){ prefetch, span_dup(url), claims_of_object(&prefetch->object) };
	workers_add(prefetch->workers, url_server(job->url), run_job, job);
}

/* A quick look at the text, which spares most objects the parser. */
static bool
may_name_new_url(struct prefetch *prefetch, struct span text)
{
	const char *found;
	struct span url;

	while ((found = memmem(text.ptr, text.len, "c=", 2)) != NULL) {
		text = span_skip(text, (size_t)(found - text.ptr) + 2);
		if (!url_is_rsync(text) && !span_is(span_head(text, 4), "http"))
			continue;
		span_cut(text, ';', &url, &text);
		if (!memo_is_claimed(prefetch->seen, url) && !is_at_hand(prefetch, url))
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
