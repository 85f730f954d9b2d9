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

struct scout {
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

struct scout *
scout_new(struct trust *trust)
{
	struct scout *scout;

	if (trust_network(trust) == NULL)
		return NULL;
	scout = xcalloc(1, sizeof(*scout));
	scout->trust = trust;
	scout->end = &scout->errands;
	pthread_mutex_init(&scout->lock, NULL);
	pthread_cond_init(&scout->changed, NULL);
	return scout;
}

static void
errand_free(struct errand *errand)
{
	view_release(errand->view);
	free(errand->url);
	free(errand);
}

void
scout_free(struct scout *scout)
{
	if (scout == NULL)
		return;
	pthread_mutex_lock(&scout->lock);
	scout->is_closing = true;
	pthread_cond_broadcast(&scout->changed);
	pthread_mutex_unlock(&scout->lock);
	for (size_t i = 0; i < scout->thread_count; i++)
		pthread_join(scout->threads[i], NULL);
	while (scout->errands != NULL) {
		struct errand *errand = scout->errands;

		scout->errands = errand->next;
		errand_free(errand);
	}
	pthread_cond_destroy(&scout->changed);
	pthread_mutex_destroy(&scout->lock);
	signature_free(&scout->signature);
	object_free(&scout->object);
	free(scout);
}

static bool
is_host_busy(const struct scout *scout, const struct hash *host)
{
	size_t count = 0;

	for (size_t i = 0; i < THREADS; i++)
		count += scout->running[i] != NULL && hash_equal(&scout->running[i]->host, host);
	return count >= THREADS_A_HOST;
}

/*
 * With the lock held.  One slow host must not tie up all threads, so its errands are passed over.
 */
static struct errand *
take_errand(struct scout *scout)
{
	for (struct errand **at = &scout->errands; *at != NULL; at = &(*at)->next) {
		struct errand *errand = *at;

		if (is_host_busy(scout, &errand->host))
			continue;
		*at = errand->next;
		if (*at == NULL)
			scout->end = at;
		return errand;
	}
	return NULL;
}

static void *
run_errands(void *arg)
{
	struct scout *scout = arg;

	pthread_mutex_lock(&scout->lock);
	while (!scout->is_closing) {
		struct errand *errand = take_errand(scout);
		size_t slot = 0;

		if (errand == NULL) {
			pthread_cond_wait(&scout->changed, &scout->lock);
			continue;
		}
		while (scout->running[slot] != NULL)
			slot++;
		scout->running[slot] = errand;
		pthread_mutex_unlock(&scout->lock);
		view_path(errand->view, &(struct lead){ .url = span_of(errand->url) },
		    errand->temper);
		pthread_mutex_lock(&scout->lock);
		scout->running[slot] = NULL;
		scout->errand_count--;
		errand_free(errand);
	}
	pthread_mutex_unlock(&scout->lock);
	return NULL;
}

/* What does not fit the queue is left to the verifiers. */
void
scout_visit(struct scout *scout, struct view *view, struct span url, enum temper temper)
{
	struct url parts;

	if (scout == NULL || !view_announce(view, url))
		return;
	pthread_mutex_lock(&scout->lock);
	if (scout->errand_count < QUEUE_SIZE && url_parse(url, &parts) == NULL) {
		struct errand *errand = xcalloc(1, sizeof(*errand));

		*errand = (struct errand){ view_hold(view), span_dup(url), hash_of(parts.authority),
			temper, NULL };
		*scout->end = errand;
		scout->end = &errand->next;
		if (++scout->errand_count > scout->thread_count && scout->thread_count < THREADS &&
		    pthread_create(&scout->threads[scout->thread_count], NULL, run_errands,
			scout) == 0)
			scout->thread_count++;
		pthread_cond_signal(&scout->changed);
	}
	pthread_mutex_unlock(&scout->lock);
}

/* A quick look that spares most objects the parser.  It takes a view only if it finds a URL. */
static bool
may_name_new_url(struct scout *scout, struct span text, struct view **view)
{
	const char *found;
	struct span url;

	while ((found = memmem(text.ptr, text.len, "c=", 2)) != NULL) {
		text = span_skip(text, (size_t)(found - text.ptr) + 2);
		if (!url_is_rsync(text) && !span_is(span_head(text, 4), "http"))
			continue;
		span_cut(text, ';', &url, &text);
		if (*view == NULL)
			*view = trust_view(scout->trust, NULL);
		if (!view_knows(*view, url))
			return true;
	}
	return false;
}

static void
preview_object(struct scout *scout, struct view *view)
{
	const struct object *object = &scout->object;
	struct signature *signature = &scout->signature;
	struct error ignored;

	for (size_t i = 0; i < object->attributes.len; i++)
		if (object->attributes.at[i].carrier != CARRIER_NONE &&
		    signature_parse(signature, object, &object->attributes.at[i], &ignored) &&
		    selection_check_minimum(&signature->attributes, object, &ignored))
			scout_visit(scout, view, signature->url, TEMPER_USUAL);
}

void
scout_preview(struct scout *scout, const struct passage *passages, size_t count)
{
	struct view *view = NULL;
	struct error ignored;

	for (size_t i = 0; scout != NULL && i < count; i++)
		if (may_name_new_url(scout, passages[i].text, &view) &&
		    object_parse(&scout->object, &passages[i], &ignored))
			preview_object(scout, view);
	view_release(view);
}
