#include "irrsig/trust/prefetch.h"

#include <pthread.h>
#include <string.h>

#include "canon/signature.h"

#define THREADS 32
#define THREADS_A_HOST 2
#define QUEUE_SIZE 4096

struct errand {
	struct view *view;
	char *url;
	struct hash host;
	enum temper temper;
	struct errand *next;
};

struct prefetch {
	struct trust *trust;
	struct object object;
	struct signature signature;

	pthread_mutex_t lock;
	pthread_cond_t changed;
	pthread_t threads[THREADS];
	const struct errand *running[THREADS];
	size_t thread_count, errand_count;
	struct errand *errands, **end;
	bool is_closing;
};

struct prefetch *
prefetch_new(struct trust *trust)
{
	struct prefetch *prefetch;

	if (trust_network(trust) == NULL)
		return NULL;
	prefetch = xcalloc(1, sizeof(*prefetch));
	prefetch->trust = trust;
	prefetch->end = &prefetch->errands;
	pthread_mutex_init(&prefetch->lock, NULL);
	pthread_cond_init(&prefetch->changed, NULL);
	return prefetch;
}

static void
errand_free(struct errand *errand)
{
	view_release(errand->view);
	free(errand->url);
	free(errand);
}

void
prefetch_free(struct prefetch *prefetch)
{
	if (prefetch == NULL)
		return;
	pthread_mutex_lock(&prefetch->lock);
	prefetch->is_closing = true;
	pthread_cond_broadcast(&prefetch->changed);
	pthread_mutex_unlock(&prefetch->lock);
	for (size_t i = 0; i < prefetch->thread_count; i++)
		pthread_join(prefetch->threads[i], NULL);
	while (prefetch->errands != NULL) {
		struct errand *errand = prefetch->errands;

		prefetch->errands = errand->next;
		errand_free(errand);
	}
	pthread_cond_destroy(&prefetch->changed);
	pthread_mutex_destroy(&prefetch->lock);
	signature_free(&prefetch->signature);
	object_free(&prefetch->object);
	free(prefetch);
}

static bool
is_host_busy(const struct prefetch *prefetch, const struct hash *host)
{
	size_t count = 0;

	for (size_t i = 0; i < THREADS; i++)
		count +=
		    prefetch->running[i] != NULL && hash_equal(&prefetch->running[i]->host, host);
	return count >= THREADS_A_HOST;
}

/*
 * With the lock held.  One slow host must not tie up all threads, so its errands are passed over.
 */
static struct errand *
take_errand(struct prefetch *prefetch)
{
	for (struct errand **at = &prefetch->errands; *at != NULL; at = &(*at)->next) {
		struct errand *errand = *at;

		if (is_host_busy(prefetch, &errand->host))
			continue;
		*at = errand->next;
		if (*at == NULL)
			prefetch->end = at;
		return errand;
	}
	return NULL;
}

static void *
run_errands(void *arg)
{
	struct prefetch *prefetch = arg;

	pthread_mutex_lock(&prefetch->lock);
	while (!prefetch->is_closing) {
		struct errand *errand = take_errand(prefetch);
		size_t slot = 0;

		if (errand == NULL) {
			pthread_cond_wait(&prefetch->changed, &prefetch->lock);
			continue;
		}
		while (prefetch->running[slot] != NULL)
			slot++;
		prefetch->running[slot] = errand;
		pthread_mutex_unlock(&prefetch->lock);
		view_path(errand->view, &(struct lead){ .url = span_of(errand->url) },
		    errand->temper);
		pthread_mutex_lock(&prefetch->lock);
		prefetch->running[slot] = NULL;
		prefetch->errand_count--;
		errand_free(errand);
	}
	pthread_mutex_unlock(&prefetch->lock);
	return NULL;
}

/* What does not fit the queue is left to the verifiers. */
void
prefetch_visit(struct prefetch *prefetch, struct view *view, struct span url, enum temper temper)
{
	struct url parts;

	if (prefetch == NULL || !view_announce(view, url))
		return;
	pthread_mutex_lock(&prefetch->lock);
	if (prefetch->errand_count < QUEUE_SIZE && url_parse(url, &parts) == NULL) {
		struct errand *errand = xcalloc(1, sizeof(*errand));

		*errand = (struct errand){ view_hold(view), span_dup(url), hash_of(parts.authority),
			temper, NULL };
		*prefetch->end = errand;
		prefetch->end = &errand->next;
		if (++prefetch->errand_count > prefetch->thread_count &&
		    prefetch->thread_count < THREADS &&
		    pthread_create(&prefetch->threads[prefetch->thread_count], NULL, run_errands,
			prefetch) == 0)
			prefetch->thread_count++;
		pthread_cond_signal(&prefetch->changed);
	}
	pthread_mutex_unlock(&prefetch->lock);
}

/* A quick look that spares most objects the parser.  It takes a view only if it finds a URL. */
static bool
may_name_new_url(struct prefetch *prefetch, struct span text, struct view **view)
{
	const char *found;
	struct span url;

	while ((found = memmem(text.ptr, text.len, "c=", 2)) != NULL) {
		text = span_skip(text, (size_t)(found - text.ptr) + 2);
		if (!url_is_rsync(text) && !span_is(span_head(text, 4), "http"))
			continue;
		span_cut(text, ';', &url, &text);
		if (*view == NULL)
			*view = trust_view(prefetch->trust, NULL);
		if (!view_knows(*view, url))
			return true;
	}
	return false;
}

static void
preview_object(struct prefetch *prefetch, struct view *view)
{
	const struct object *object = &prefetch->object;
	struct signature *signature = &prefetch->signature;
	struct error ignored;

	for (size_t i = 0; i < object->attributes.len; i++)
		if (object->attributes.at[i].carrier != CARRIER_NONE &&
		    signature_parse(signature, object, &object->attributes.at[i], &ignored) &&
		    selection_check_minimum(&signature->attributes, object, &ignored))
			prefetch_visit(prefetch, view, signature->url, TEMPER_USUAL);
}

void
prefetch_preview(struct prefetch *prefetch, const struct passage *passages, size_t count)
{
	struct view *view = NULL;
	struct error ignored;

	for (size_t i = 0; prefetch != NULL && i < count; i++)
		if (may_name_new_url(prefetch, passages[i].text, &view) &&
		    object_parse(&prefetch->object, &passages[i], &ignored))
			preview_object(prefetch, view);
	view_release(view);
}
