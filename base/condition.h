/* Condition variables whose timed waits are not affected by changes to the date. */
#ifndef BASE_CONDITION_H
#define BASE_CONDITION_H

#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>

/* Deadlines for this condition variable are times of CLOCK_MONOTONIC. */
void condition_init(pthread_cond_t *condition);

/* The deadline is a time of clock_monotonic().  Returns false if it has passed. */
bool condition_wait_until(pthread_cond_t *condition, pthread_mutex_t *lock, double deadline);

/* Sleeps for so many seconds, or until condition_raise() has set the flag.  Both take the lock. */
void condition_pause(pthread_cond_t *condition, pthread_mutex_t *lock, const atomic_bool *flag,
    double seconds);
void condition_raise(pthread_cond_t *condition, pthread_mutex_t *lock, atomic_bool *flag);

#endif
