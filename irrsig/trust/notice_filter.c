#include "irrsig/trust/notice_filter.h"

#include <pthread.h>
#include <stdlib.h>

#include "base/limits.h"
#include "base/memo.h"

/* The same warning is not given again for so long, unless there are very many. */
#define REPEAT_INTERVAL HOUR

struct notice_filter {
	struct notices output;
	struct clock clock;
	pthread_mutex_t lock;
	struct memo *given; /* text -> a mark */
	time_t given_since;
	bool is_muted;
};

struct notice_filter *
notice_filter_new(struct notices output, struct clock clock)
{
	struct notice_filter *filter = xcalloc(1, sizeof(*filter));

	filter->output = output;
	filter->clock = clock;
	pthread_mutex_init(&filter->lock, NULL);
	return filter;
}

void
notice_filter_free(struct notice_filter *filter)
{
	memo_free(filter->given);
	pthread_mutex_destroy(&filter->lock);
	free(filter);
}

static void
pass_on_if_new(const char *text, void *arg)
{
	struct notice_filter *filter = arg;
	const time_t now = clock_now(filter->clock);

	pthread_mutex_lock(&filter->lock);
	if (filter->given == NULL || now - filter->given_since >= REPEAT_INTERVAL ||
	    memo_size(filter->given) >= MAX_REMEMBERED_NOTICES) {
		memo_free(filter->given);
		filter->given = memo_new(NULL);
		filter->given_since = now;
	}
	if (!filter->is_muted && memo_claim(filter->given, span_of(text)) == NULL) {
		memo_fill(filter->given, span_of(text), filter);
		notice(filter->output, "%s", text);
	}
	pthread_mutex_unlock(&filter->lock);
}

struct notices
notice_filter_input(struct notice_filter *filter)
{
	return (struct notices){ pass_on_if_new, filter };
}

void
notice_filter_mute(struct notice_filter *filter)
{
	pthread_mutex_lock(&filter->lock);
	filter->is_muted = true;
	pthread_mutex_unlock(&filter->lock);
}
