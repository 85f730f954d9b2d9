/* Questions that wait for no server, and how the threads that fetch for them are shared. */
#include <poll.h>
#include <unistd.h>

#include "tests/support/site.h"

/* Each of these names has LINEAGE_NAME_SIZE bytes. */
#define ANCHOR "the anchor      "
#define REGISTRY "the registry    "
#define STRANGER "a stranger's CA "
#define HOLDER "the holder's CA "

static struct question strangers;

/* The alarm ends a test that waits for the stalled server. */
static void
start_verifier(void)
{
	server_behave(site.other, CONDUCT_STALL);
	site.judge.config.timeout = HOUR;
	site_expect(0, REASON_NONE, "");
	site.world->now += PAST_REFRESH;
	alarm(5 * MINUTE);
}

static void
end_verifier(void)
{
	alarm(0);
	question_free(&strangers, trust_validator(site.judge.trust));
}

/* Each RRDP server has its own queue.  The loads go on, since `strangers` is waiting for them. */
static void
ask_stalled_servers(const char *lineage, const char *url, size_t count)
{
	struct query query = { .question = &strangers };

	strangers.lineage = span_of(lineage);
	query_start(&query, trust_validator(site.judge.trust), FETCH_USUAL);
	for (size_t i = 0; i < count; i++)
		query_certificate_via(&query, url,
		    site_url("https", site.other, site_printf("/%zu.xml", i)));
	query_certificate(&query, site.world->signer->url);
	assert_false(query_end_try(&query));
	query_free(&query);
}

/* Returns how many tries the answer has taken. */
static size_t
expect_in_background(const char *lineage, enum reason reason)
{
	const struct paragraph paragraph = paragraph_of(buf_span(&site.text));
	struct question question = { .lineage = span_of(lineage) };
	struct verdict verdict = { .query.question = &question };
	size_t tries = 1;

	for (;; tries++) {
		verify(site.judge.trust, COVERAGE_BOTH, &paragraph, &verdict);
		if (query_end_try(&verdict.query))
			break;
		assert_int_equal(verdict.status, STATUS_INDETERMINATE);
		while (!question_is_due(&question))
			poll(NULL, 0, 1);
	}
	assert_int_equal(verdict.fault.reason, reason);
	question_free(&question, trust_validator(site.judge.trust));
	verdict_free(&verdict);
	return tries;
}

SITE_TEST(an_answer_is_incomplete_until_all_of_its_files_have_been_fetched_again, BY_RSYNC)
{
	start_verifier();
	world_revoke(site.world, site.world->signer);
	site_publish();
	assert_true(expect_in_background("", REASON_CERTIFICATE_REVOKED) > 1);
	assert_int_equal(expect_in_background("", REASON_CERTIFICATE_REVOKED), 1);
	end_verifier();
}

/* The stranger also asks for the holder's certificate, at the end of the stranger's queue. */
SITE_TEST(a_ca_with_any_number_of_stalled_servers_leaves_threads_for_its_neighbour, BY_RSYNC)
{
	start_verifier();
	ask_stalled_servers(ANCHOR REGISTRY STRANGER, "rsync://127.0.0.1:1/repo/a.cer",
	    MAX_PROVEN_PATH_THREADS + 1);
	expect_in_background(ANCHOR REGISTRY HOLDER, REASON_NONE);
	end_verifier();
}

SITE_TEST(unknown_servers_do_not_delay_a_new_object_at_the_server_of_a_valid_ca, BY_RSYNC)
{
	start_verifier();
	ask_stalled_servers("", "rsync://127.0.0.1:1/repo/a.cer", MAX_NEW_PATH_THREADS + 1);
	expect_in_background("", REASON_NONE);
	end_verifier();
}

SITE_TEST(new_objects_do_not_delay_a_proven_path_even_at_its_own_server, BY_RSYNC)
{
	start_verifier();
	ask_stalled_servers("", site.world->signer->url, MAX_NEW_PATH_THREADS + 1);
	expect_in_background(ANCHOR REGISTRY HOLDER, REASON_NONE);
	end_verifier();
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		site_test(an_answer_is_incomplete_until_all_of_its_files_have_been_fetched_again),
		site_test(a_ca_with_any_number_of_stalled_servers_leaves_threads_for_its_neighbour),
		site_test(unknown_servers_do_not_delay_a_new_object_at_the_server_of_a_valid_ca),
		site_test(new_objects_do_not_delay_a_proven_path_even_at_its_own_server),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
