#include "base/condition.h"

#include <errno.h>
#include <time.h>

void
condition_init(pthread_cond_t *condition)
{
	pthread_condattr_t monotonic;

	pthread_condattr_init(&monotonic);
	pthread_condattr_setclock(&monotonic, CLOCK_MONOTONIC);
	pthread_cond_init(condition, &monotonic);
	pthread_condattr_destroy(&monotonic);
}

bool
condition_wait_until(pthread_cond_t *condition, pthread_mutex_t *lock, double deadline)
{
	const time_t seconds = (time_t)deadline;
	const struct timespec until = { seconds, (long)((deadline - (double)seconds) * 1e9) };

	return pthread_cond_timedwait(condition, lock, &until) != ETIMEDOUT;
}
