/* Condition variables whose timed waits are not affected by changes to the date. */
#ifndef BASE_CONDITION_H
#define BASE_CONDITION_H

#include <pthread.h>
#include <stdbool.h>

/* Deadlines for this condition variable are times of CLOCK_MONOTONIC. */
void condition_init(pthread_cond_t *condition);

/* The deadline is a time of clock_monotonic().  Returns false if it has passed. */
bool condition_wait_until(pthread_cond_t *condition, pthread_mutex_t *lock, double deadline);

#endif
