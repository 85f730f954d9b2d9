#include "irrsig/trust/notice_limiter.h"

#include <pthread.h>
#include <stdlib.h>

#include "base/limits.h"
#include "base/memo.h"

/* The same warning is not given again for so long, unless there are very many. */
#define REPEAT_INTERVAL HOUR

struct notice_limiter {
	struct notices output;
	struct clock clock;
	pthread_mutex_t lock;
	struct memo *given; /* text -> a mark */
	time_t given_since;
	bool is_muted;
};

struct notice_limiter *
notice_limiter_new(struct notices output, struct clock clock)
{
	struct notice_limiter *limiter = xcalloc(1, sizeof(*limiter));

	limiter->output = output;
	limiter->clock = clock;
	pthread_mutex_init(&limiter->lock, NULL);
	return limiter;
}

void
notice_limiter_free(struct notice_limiter *limiter)
{
	memo_free(limiter->given);
	pthread_mutex_destroy(&limiter->lock);
	free(limiter);
}

static void
pass_on_if_new(const char *text, void *arg)
{
	struct notice_limiter *limiter = arg;
	const time_t now = clock_now(limiter->clock);

	pthread_mutex_lock(&limiter->lock);
	if (limiter->given == NULL || now - limiter->given_since >= REPEAT_INTERVAL ||
	    memo_size(limiter->given) >= MAX_REMEMBERED_NOTICES) {
		memo_free(limiter->given);
		limiter->given = memo_new(NULL);
		limiter->given_since = now;
	}
	if (!limiter->is_muted && memo_claim(limiter->given, span_of(text)) == NULL) {
		memo_fill(limiter->given, span_of(text), limiter);
		notice(limiter->output, "%s", text);
	}
	pthread_mutex_unlock(&limiter->lock);
}

struct notices
notice_limiter_input(struct notice_limiter *limiter)
{
	return (struct notices){ pass_on_if_new, limiter };
}

void
notice_limiter_mute(struct notice_limiter *limiter)
{
	pthread_mutex_lock(&limiter->lock);
	limiter->is_muted = true;
	pthread_mutex_unlock(&limiter->lock);
}
