/* The threads that run jobs, with a queue for each server. */
#include <poll.h>
#include <pthread.h>
#include <stdatomic.h>

#include "base/mem.h"
#include "base/time.h"
#include "base/workers.h"
#include "tests/support/unit.h"

#define TIMEOUT_SECONDS 30

/* The jobs of one server.  Each job waits for as long as `is_blocked` is set. */
struct jobs {
	atomic_bool is_blocked;
	atomic_size_t started, finished, cancelled;
};

static void
run_job(void *arg, bool is_cancelled)
{
	struct jobs *jobs = arg;

	if (is_cancelled) {
		jobs->cancelled++;
		return;
	}
	jobs->started++;
	while (jobs->is_blocked)
		poll(NULL, 0, 1);
	jobs->finished++;
}

static void
add_jobs(struct workers *workers, const char *server, struct jobs *jobs, size_t count)
{
	for (size_t i = 0; i < count; i++)
		workers_add(workers, span_of(server), run_job, jobs);
}

static void
wait_for_count(const atomic_size_t *counter, size_t wanted)
{
	const double deadline = clock_monotonic() + TIMEOUT_SECONDS;

	while (*counter < wanted && clock_monotonic() < deadline)
		poll(NULL, 0, 1);
	assert_int_equal(*counter, wanted);
}

TEST(each_job_runs_once_before_the_wait_ends)
{
	static struct jobs jobs;
	struct workers *workers = workers_new(4, 2);

	workers_wait(workers);
	add_jobs(workers, "a", &jobs, 100);
	add_jobs(workers, "b", &jobs, 100);
	workers_wait(workers);
	assert_int_equal(jobs.finished, 200);
	assert_int_equal(workers_count_jobs(workers), 0);
	assert_false(workers_are_exhausted(workers));
	workers_free(workers);
	assert_int_equal(jobs.started, 200);
	assert_int_equal(jobs.cancelled, 0);
}

TEST(a_slow_server_takes_only_its_share_of_the_threads)
{
	static struct jobs slow = { .is_blocked = true }, quick;
	struct workers *workers = workers_new(3, 2);

	add_jobs(workers, "slow", &slow, 10);
	wait_for_count(&slow.started, 2);
	add_jobs(workers, "quick", &quick, 10);
	wait_for_count(&quick.finished, 10);
	assert_int_equal(slow.started, 2);
	slow.is_blocked = false;
	workers_wait(workers);
	assert_int_equal(slow.finished, 10);
	workers_free(workers);
}

static void
add_job_of_owner(struct workers *workers, const char *server, const char *owner, struct jobs *jobs)
{
	const struct quota quotas[] = { { span_of(server), 2 }, { span_of(owner), 1 } };

	workers_add_with_quotas(workers, quotas, COUNT(quotas), run_job, jobs);
}

TEST(a_job_that_waits_for_one_quota_takes_no_room_in_another)
{
	static struct jobs slow = { .is_blocked = true }, quick;
	struct workers *workers = workers_new(8, 0);

	add_job_of_owner(workers, "far", "stranger", &slow);
	for (size_t i = 0; i < 5; i++)
		add_job_of_owner(workers, "shared", "stranger", &slow);
	for (size_t i = 0; i < 5; i++)
		add_job_of_owner(workers, "shared", "holder", &quick);
	wait_for_count(&quick.finished, 5);
	wait_for_count(&slow.started, 1);
	assert_false(workers_are_exhausted(workers));
	slow.is_blocked = false;
	workers_wait(workers);
	assert_int_equal(slow.finished, 6);
	workers_free(workers);
}

TEST(a_job_stays_queued_while_all_threads_are_busy)
{
	static struct jobs first = { .is_blocked = true }, second;
	struct workers *workers = workers_new(1, 1);

	add_jobs(workers, "first", &first, 1);
	wait_for_count(&first.started, 1);
	add_jobs(workers, "second", &second, 1);
	poll(NULL, 0, 50);
	assert_int_equal(second.started, 0);
	assert_int_equal(workers_count_jobs(workers), 2);
	assert_true(workers_are_exhausted(workers));
	first.is_blocked = false;
	workers_wait(workers);
	assert_int_equal(second.finished, 1);
	workers_free(workers);
}

TEST(a_job_that_waits_from_one_check_to_the_next_gets_an_extra_thread)
{
	static struct jobs first = { .is_blocked = true }, second;
	struct workers *workers = workers_new(1, 1);

	add_jobs(workers, "first", &first, 1);
	wait_for_count(&first.started, 1);
	assert_false(workers_grow(workers));
	add_jobs(workers, "second", &second, 1);
	assert_true(workers_grow(workers));
	assert_true(workers_are_exhausted(workers));
	workers_grow(workers);
	wait_for_count(&second.finished, 1);
	assert_false(workers_grow(workers));
	first.is_blocked = false;
	workers_free(workers);
}

static pthread_key_t thread_end_key;
static atomic_size_t ended_threads;

static void
count_thread_end(void *value)
{
	(void)value;
	ended_threads++;
}

static void
run_and_watch_thread(void *arg, bool is_cancelled)
{
	pthread_setspecific(thread_end_key, arg);
	run_job(arg, is_cancelled);
}

TEST(extra_threads_end_when_their_jobs_are_done)
{
	static struct jobs jobs = { .is_blocked = true };
	struct workers *workers = workers_new(2, 5);

	assert_int_equal(pthread_key_create(&thread_end_key, count_thread_end), 0);
	for (size_t i = 0; i < 5; i++)
		workers_add(workers, SPAN("a"), run_and_watch_thread, &jobs);
	workers_grow(workers);
	workers_grow(workers);
	wait_for_count(&jobs.started, 5);
	jobs.is_blocked = false;
	wait_for_count(&ended_threads, 3);
	workers_free(workers);
	assert_int_equal(ended_threads, 5);
}

/* Each job adds the next one, so only a cancellation ends the series. */
struct series {
	struct workers *workers;
	struct jobs jobs;
};

static void
run_and_add_next(void *arg, bool is_cancelled)
{
	struct series *series = arg;

	run_job(&series->jobs, is_cancelled);
	if (!is_cancelled)
		workers_add(series->workers, SPAN("a"), run_and_add_next, series);
}

TEST(freeing_waits_for_the_running_job_and_cancels_the_queued_one)
{
	static struct series series = { .jobs.is_blocked = true };

	series.workers = workers_new(1, 1);
	workers_add(series.workers, SPAN("a"), run_and_add_next, &series);
	wait_for_count(&series.jobs.started, 1);
	series.jobs.is_blocked = false;
	workers_free(series.workers);
	assert_int_equal(series.jobs.finished, series.jobs.started);
	assert_int_equal(series.jobs.cancelled, 1);
}

TEST(without_threads_a_job_runs_as_it_is_added)
{
	static struct jobs jobs;
	struct workers *workers = workers_new(0, 1);

	add_jobs(workers, "a", &jobs, 1);
	assert_int_equal(jobs.finished, 1);
	workers_free(workers);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(each_job_runs_once_before_the_wait_ends),
		cmocka_unit_test(a_slow_server_takes_only_its_share_of_the_threads),
		cmocka_unit_test(a_job_that_waits_for_one_quota_takes_no_room_in_another),
		cmocka_unit_test(a_job_stays_queued_while_all_threads_are_busy),
		cmocka_unit_test(a_job_that_waits_from_one_check_to_the_next_gets_an_extra_thread),
		cmocka_unit_test(extra_threads_end_when_their_jobs_are_done),
		cmocka_unit_test(freeing_waits_for_the_running_job_and_cancels_the_queued_one),
		cmocka_unit_test(without_threads_a_job_runs_as_it_is_added),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
