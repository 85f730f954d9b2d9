/* What is remembered of hosts and URLs that fail, the slots of a host, and cancellation. */
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "rpki/fetch/direct.h"
#include "rpki/fetch/rrdp.h"
#include "tests/support/site.h"

#define RETRY_INTERVAL MINUTE

#define hosts_test(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

static struct cache cache;
static struct network network;
static struct hosts *hosts;
static atomic_bool is_cancelled;
static struct error err;

/* A fetch in a thread of its own. */
struct job {
	const char *url;
	bool is_rrdp;
	pthread_t thread;
	enum transfer result;
	struct error err;
};

/* Starts afresh, as another process on the same cache would. */
static void
restart(void)
{
	hosts_free(hosts);
	hosts = hosts_new(&cache, &network, TIMEOUT_MEMORY, RETRY_INTERVAL);
}

static int
set_up(void **state __attribute__((unused)))
{
	site_open(BY_BOTH);
	server_put(site.other, "/a.cer", buf_span(&site.world->signer->der));
	cache_init(&cache, site.judge.config.state, 64 * MIB, clock_showing(&site.world->now),
	    (struct notices){ 0 });
	is_cancelled = false;
	network = (struct network){
		.guard.allows_private_hosts = true,
		.https_ca = site.judge.config.https_ca,
		.timeout = DAY,
		.is_cancelled = &is_cancelled,
	};
	restart();
	return 0;
}

static int
tear_down(void **state)
{
	hosts_free(hosts);
	hosts = NULL;
	cache_free(&cache);
	return site_close(state);
}

static void *
work(void *arg)
{
	struct job *job = arg;
	struct buf bytes = { 0 };
	struct replica replica;

	job->result = TRANSFER_FAILED;
	if (!job->is_rrdp) {
		job->result = direct_fetch(hosts, &network, &cache, job->url, &bytes, &job->err);
	} else if (replica_open(&replica, &cache, job->url, &is_cancelled, &job->err)) {
		job->result = rrdp_sync(hosts, &network, job->url, &replica, &job->err);
		replica_close(&replica);
	}
	buf_free(&bytes);
	return NULL;
}

static void
start(struct job *job, const char *url)
{
	*job = (struct job){ .url = url, .is_rrdp = span_ends(span_of(url), ".xml") };
	assert_int_equal(pthread_create(&job->thread, NULL, work, job), 0);
}

static void
finish(struct job *job, enum transfer result, const char *words)
{
	assert_int_equal(pthread_join(job->thread, NULL), 0);
	if (job->result != result)
		fail_msg("%s gives %d: %s", job->url, (int)job->result, job->err.text);
	if (result >= TRANSFER_FAILED)
		assert_error(job->url, &job->err, REASON_FETCH_FAILED, words);
}

static void
expect(const char *url, enum transfer result, const char *words)
{
	struct job job;

	start(&job, url);
	finish(&job, result, words);
}

static struct host_request
enter(const char *url)
{
	struct host_request request = { .url = url };

	assert_int_equal(hosts_enter(hosts, &network, &request, &err), TRANSFER_DONE);
	return request;
}

/* Reports the outcome of a transfer without making it, so that no real time-out has to fire. */
static enum transfer
pretend(const char *url, enum transfer result, enum contact contact)
{
	struct host_request request = enter(url);

	request.contact = contact;
	error_set(&err, REASON_FETCH_FAILED, "pretended");
	return hosts_leave(hosts, &request, result, &err);
}

static size_t
count_cached(const char *folder)
{
	struct strings paths = { 0 };
	size_t count;

	site_cached(folder, &paths);
	count = paths.len;
	strings_free(&paths);
	return count;
}

/* A probe has five seconds, which a busy machine may exceed.  The attempt is then repeated. */
static void
time_out_on_a_live_host(const char *slow)
{
	do {
		site.world->now += TIMEOUT_MEMORY;
		assert_int_equal(pretend(slow, TRANSFER_TIMED_OUT, CONTACT_UNKNOWN),
		    TRANSFER_TIMED_OUT);
		assert_int_equal(hosts_enter(hosts, &network, &(struct host_request){ .url = slow },
				     &err),
		    TRANSFER_TIMED_OUT);
		assert_in_range(site.world->now, 0, time(NULL) + DAY);
	} while (strstr(err.text, "the URL timed out") == NULL);
}

TEST(a_time_out_on_a_host_that_answers_a_probe_marks_only_the_url)
{
	const char *const honest[] = { site_url("https", site.other, "/a.cer"),
		site.world->signer->url };

	for (size_t i = 0; i < COUNT(honest); i++) {
		const char *slow = site_printf("%s.slow.cer", honest[i]);

		time_out_on_a_live_host(slow);
		expect(honest[i], TRANSFER_DONE, "");
		restart();
		expect(slow, TRANSFER_TIMED_OUT, "the URL timed out");
		site.world->now += TIMEOUT_MEMORY;
		expect(slow, TRANSFER_ABSENT, "");
	}
	assert_true(server_count(site.other, "HEAD / ") > 0);
}

TEST(a_redirect_to_a_silent_host_is_an_answer)
{
	struct buf body = { 0 };
	enum contact contact = CONTACT_NONE;
	const struct http_request request = { .url = site_url("http", site.web, "/moved.cer"),
		.limit = MIB,
		.contact = &contact,
		.sink = http_sink_buf,
		.arg = &body };

	server_behave(site.other, CONDUCT_STALL);
	server_redirect(site.web, "/moved.cer", site_url("http", site.other, "/a.cer"));

	/* The time-out grows until the first host has had time to reply. */
	for (network.timeout = 1; server_connections(site.other) == 0; network.timeout *= 2)
		assert_int_equal(http_get(&network, &request, &err), TRANSFER_TIMED_OUT);
	assert_int_equal(contact, CONTACT_ANSWERED);
	pretend(request.url, TRANSFER_TIMED_OUT, contact);
	network.timeout = DAY;
	expect(site_url("http", site.web, "/anchor.cer"), TRANSFER_DONE, "");
	assert_int_equal(server_count(site.web, "HEAD"), 0);
}

TEST(a_time_out_of_a_file_does_not_stop_rrdp_at_the_same_url)
{
	const char *notify = site_url("https", site.web, "/notify.xml");

	pretend(notify, TRANSFER_TIMED_OUT, CONTACT_ANSWERED);
	expect(notify, TRANSFER_DONE, "");
}

TEST(a_silent_host_is_left_alone_by_all_processes_for_a_while)
{
	static const char *const schemes[] = { "https", "http", "rsync" };

	server_behave(site.other, CONDUCT_STALL);
	network.timeout = 1;
	for (size_t i = 0; i < COUNT(schemes); i++) {
		expect(site_url(schemes[i], site.other, "/repo/a.cer"), TRANSFER_TIMED_OUT, "");
		restart();
		expect(site_url(schemes[i], site.other, "/repo/b.cer"), TRANSFER_TIMED_OUT,
		    "the host timed out");
	}
	server_behave(site.other, CONDUCT_GOOD);
	network.timeout = DAY;
	site.world->now += TIMEOUT_MEMORY - 1;
	expect(site_url("http", site.other, "/a.cer"), TRANSFER_TIMED_OUT, "left alone");
	site.world->now++;
	expect(site_url("http", site.other, "/a.cer"), TRANSFER_DONE, "");
}

TEST(an_unreachable_host_is_tried_again_after_the_interval)
{
	const char *url = site_url("http", site.other, "/a.cer");

	pretend(url, TRANSFER_UNREACHABLE, CONTACT_NONE);
	site.world->now += RETRY_INTERVAL - 1;
	expect(url, TRANSFER_UNREACHABLE, "pretended");
	site.world->now++;
	expect(url, TRANSFER_DONE, "");
}

TEST(a_name_with_a_final_dot_is_another_host)
{
	pretend(site_printf("http://127.0.0.1.%s/a.cer", strchr(server_address(site.other), ':')),
	    TRANSFER_UNREACHABLE, CONTACT_NONE);
	expect(site_url("http", site.other, "/a.cer"), TRANSFER_DONE, "");
}

/* No connection is made to these names. */
TEST(the_least_recently_used_host_is_forgotten_at_the_bound)
{
	struct host_request first = { .url = "http://127.0.0.1:1/a.cer" };

	pretend(first.url, TRANSFER_UNREACHABLE, CONTACT_NONE);
	site.world->now++;
	for (int port = 2; port <= MAX_KNOWN_HOSTS; port++)
		pretend(site_printf("http://127.0.0.1:%d/a.cer", port), TRANSFER_DONE,
		    CONTACT_ANSWERED);
	assert_int_equal(hosts_enter(hosts, &network, &first, &err), TRANSFER_UNREACHABLE);
	site.world->now++;
	for (int port = 1; port <= MAX_KNOWN_HOSTS; port++)
		pretend(site_printf("https://127.0.0.1:%d/a.cer", port), TRANSFER_DONE,
		    CONTACT_ANSWERED);
	pretend(first.url, TRANSFER_DONE, CONTACT_ANSWERED);
}

/* One that has to wait is turned away when the host goes down.  The pause only lets it begin. */
static void
expect_slots(const char *url, size_t count)
{
	struct host_request requests[MAX_HOST_CONNECTIONS];
	struct job job;

	for (size_t i = 0; i < count; i++)
		requests[i] = enter(url);
	start(&job, url);
	usleep(100000);
	error_set(&err, REASON_FETCH_FAILED, "down");
	for (size_t i = 0; i < count; i++) {
		requests[i].contact = CONTACT_NONE;
		hosts_leave(hosts, &requests[i], TRANSFER_UNREACHABLE, &err);
	}
	finish(&job, TRANSFER_UNREACHABLE, "down");
}

TEST(a_host_gets_one_connection_and_four_once_it_has_answered)
{
	const char *url = site_url("http", site.other, "/a.cer");

	expect_slots(url, 1);
	site.world->now += RETRY_INTERVAL;
	expect(url, TRANSFER_DONE, "");
	expect_slots(url, 4);
}

TEST(snapshots_hold_no_slot_and_can_be_cancelled)
{
	struct job jobs[MAX_HOST_CONNECTIONS + 1];

	server_hang(site.web, "/snapshot-1.xml");
	for (size_t i = 0; i < COUNT(jobs); i++) {
		const char *path = site_printf("/%zu.xml", i);

		server_redirect(site.web, path, "/notify.xml");
		start(&jobs[i], site_url("https", site.web, path));
	}
	server_await(site.web, "/snapshot-1.xml", COUNT(jobs));
	expect(site_url("https", site.web, "/anchor.cer"), TRANSFER_DONE, "");
	is_cancelled = true;
	for (size_t i = 0; i < COUNT(jobs); i++)
		finish(&jobs[i], TRANSFER_FAILED, "cancelled");
	assert_int_equal(count_cached("rrdp"), 0);
	assert_int_equal(site_count_entries("records", CACHE_HOST), 0);
}

TEST(a_missing_file_is_absent_but_a_missing_notification_is_a_failure)
{
	server_reply(site.other, "/gone.cer", 410, "", SPAN(""));
	server_reply(site.other, "/broken.cer", 500, "", SPAN(""));
	server_redirect(site.other, "/moved.cer", "/gone.cer");
	expect(site_url("http", site.other, "/none.cer"), TRANSFER_ABSENT, "HTTP status 404");
	expect(site_url("http", site.other, "/moved.cer"), TRANSFER_ABSENT, "HTTP status 410");
	expect(site_url("http", site.other, "/broken.cer"), TRANSFER_FAILED, "HTTP status 500");
	expect(site_url("rsync", site.rsync, "/repo/none.cer"), TRANSFER_ABSENT, "exited with 23");
	expect(site_url("rsync", site.rsync, "/repo/no/a.cer"), TRANSFER_ABSENT, "exited with 23");
	expect(site_url("rsync", site.rsync, "/none/a.cer"), TRANSFER_FAILED, "exited with 5");
	expect(site_url("https", site.other, "/notify.xml"), TRANSFER_FAILED, "HTTP status 404");
}

/* Each transfer would last a day.  Behind it, one request waits for a slot or for the lock. */
TEST(cancelling_ends_transfers_and_waits_and_marks_no_host)
{
	const char *const urls[] = { site_url("http", site.other, "/a.cer"),
		site_url("rsync", site.other, "/repo/a.cer"),
		site_url("https", site.other, "/notify.xml") };
	struct job jobs[2 * COUNT(urls)];

	server_behave(site.other, CONDUCT_STALL);
	for (size_t i = 0; i < COUNT(jobs); i++)
		start(&jobs[i], urls[i / 2]);
	server_await_connections(site.other, COUNT(urls));
	is_cancelled = true;
	for (size_t i = 0; i < COUNT(jobs); i++)
		finish(&jobs[i], TRANSFER_FAILED, "cancelled");
	assert_int_equal(server_connections(site.other), COUNT(urls));
	assert_int_equal(site_count_entries("records", CACHE_HOST), 0);
	is_cancelled = false;
	server_behave(site.other, CONDUCT_GOOD);
	expect(urls[0], TRANSFER_DONE, "");
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		hosts_test(a_time_out_on_a_host_that_answers_a_probe_marks_only_the_url),
		hosts_test(a_redirect_to_a_silent_host_is_an_answer),
		hosts_test(a_time_out_of_a_file_does_not_stop_rrdp_at_the_same_url),
		hosts_test(a_silent_host_is_left_alone_by_all_processes_for_a_while),
		hosts_test(an_unreachable_host_is_tried_again_after_the_interval),
		hosts_test(a_name_with_a_final_dot_is_another_host),
		hosts_test(the_least_recently_used_host_is_forgotten_at_the_bound),
		hosts_test(a_host_gets_one_connection_and_four_once_it_has_answered),
		hosts_test(snapshots_hold_no_slot_and_can_be_cancelled),
		hosts_test(a_missing_file_is_absent_but_a_missing_notification_is_a_failure),
		hosts_test(cancelling_ends_transfers_and_waits_and_marks_no_host),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
