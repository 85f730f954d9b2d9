#include "base/condition.h"

#include <errno.h>

#include "base/time.h"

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

void
condition_pause(pthread_cond_t *condition, pthread_mutex_t *lock, const atomic_bool *flag,
    double seconds)
{
	const double deadline = clock_monotonic() + seconds;
	bool is_early = true;

	pthread_mutex_lock(lock);
	while (is_early && !*flag)
		is_early = condition_wait_until(condition, lock, deadline);
	pthread_mutex_unlock(lock);
}

void
condition_raise(pthread_cond_t *condition, pthread_mutex_t *lock, atomic_bool *flag)
{
	pthread_mutex_lock(lock);
	*flag = true;
	pthread_cond_broadcast(condition);
	pthread_mutex_unlock(lock);
}
