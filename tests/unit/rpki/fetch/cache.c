/* The cache: falling back, replays, damage, sharing and bounds. */
#include <signal.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "tests/support/site.h"

static size_t
size_on_disk(void)
{
	struct strings paths = { 0 };
	struct stat info;
	size_t size = 0;

	site_cached("", &paths);
	for (size_t i = 0; i < paths.len; i++)
		if (stat(paths.at[i], &info) == 0)
			size += (size_t)info.st_size;
	strings_free(&paths);
	return size;
}

static void
damage_all(void)
{
	struct strings paths = { 0 };
	struct error err;

	site_cached("", &paths);
	assert_true(paths.len > 0);
	for (size_t i = 0; i < paths.len; i++)
		assert_true(file_write(paths.at[i],
		    SPAN("{ what a power cut has left of this one file"), 0644, FILE_ATOMIC, &err));
	strings_free(&paths);
}

SITE_TEST(a_dead_repository_falls_back_while_the_copy_is_valid, BY_RRDP)
{
	site_expect(0, REASON_NONE, "");
	server_stop(site.web);
	site_expect(6 * DAY, REASON_NONE, "using the cached copy");
	site_expect(2 * DAY, REASON_FETCH_FAILED, "");
}

SITE_TEST(a_manifest_without_its_crl_falls_back_while_the_copy_is_valid, BY_RSYNC)
{
	const char *url = site.world->holder->instance.crl_url;
	struct buf crl = { 0 };

	site_expect(0, REASON_NONE, "");
	world_read(site.world, url, &crl);
	site.world->next_update += 7 * DAY;
	site_publish();
	world_write(site.world, url, buf_span(&crl));
	site_expect(PAST_REFRESH, REASON_NONE, "using the last good copy");
	site_expect(8 * DAY, REASON_REPOSITORY_INVALID, "does not match its hash");
	buf_free(&crl);
}

SITE_TEST(a_manifest_ahead_of_a_ca_certificate_falls_back, BY_RSYNC)
{
	struct member *holder = site.world->holder;
	struct buf old = { 0 };

	site_expect(0, REASON_NONE, "");
	buf_set(&old, buf_span(&holder->der));
	world_reissue(site.world, holder, (struct terms){ .resources = WORLD_HOLDING });
	site_publish();
	world_write(site.world, holder->url, buf_span(&old));
	site_expect(PAST_REFRESH, REASON_NONE, "using the last good copy");
	buf_free(&old);
}

SITE_TEST(a_replayed_manifest_undoes_no_revocation, BY_RSYNC)
{
	const struct instance *ca = &site.world->holder->instance;
	struct buf manifest = { 0 }, crl = { 0 };

	world_read(site.world, ca->manifest_url, &manifest);
	world_read(site.world, ca->crl_url, &crl);
	world_revoke(site.world, site.world->signer);
	site.world->next_update = site.world->now + DAY;
	world_publish_ca(site.world, site.world->holder);
	site_expect(0, REASON_CERTIFICATE_REVOKED, "");
	world_write(site.world, ca->manifest_url, buf_span(&manifest));
	world_write(site.world, ca->crl_url, buf_span(&crl));
	site_expect(PAST_REFRESH, REASON_CERTIFICATE_REVOKED, "RFC 9286 4.2.1");

	/* The old manifest outlasts the new one. */
	site_expect(2 * DAY, REASON_REPOSITORY_INVALID, "RFC 9286 4.2.1");
	buf_free(&manifest);
	buf_free(&crl);
}

SITE_TEST(a_manifest_from_a_clock_that_was_ahead_hides_no_later_revocation, BY_RSYNC)
{
	struct world *world = site.world;

	world->now += 2 * DAY;
	world_publish_ca(world, world->holder);
	site_expect(0, REASON_NONE, "");

	/* Both clocks are corrected. */
	world->now -= 2 * DAY;
	world_revoke(world, world->signer);
	world_publish_ca(world, world->holder);
	site_expect(PAST_REFRESH, REASON_CERTIFICATE_REVOKED, "");
	site_expect(3 * DAY, REASON_CERTIFICATE_REVOKED, "");
}

SITE_TEST(a_certificate_replaced_under_its_name_is_fetched_before_the_verdict, BY_RSYNC)
{
	site_expect(0, REASON_NONE, "");
	site.world->signer->key = world_key(5);
	world_reissue(site.world, site.world->signer, (struct terms){ 0 });
	site_publish();
	site_sign(site.world->signer->url);
	site_expect(1, REASON_NONE, "");
}

SITE_TEST(a_damaged_cache_is_as_good_as_none, BY_RRDP)
{
	site_expect(0, REASON_NONE, "");
	damage_all();
	site_expect(0, REASON_NONE, "");
	assert_int_equal(server_count(site.web, "/snapshot"), 2);
}

SITE_TEST(a_damaged_rrdp_file_takes_the_snapshot, BY_RRDP)
{
	site_expect(0, REASON_NONE, "");
	site_alter_entries(site_replica(), CACHE_REPLICA_FILE);
	site_expect(0, REASON_NONE, "");
	assert_int_equal(server_count(site.web, "/snapshot"), 2);
}

SITE_TEST(several_processes_share_one_snapshot, BY_RRDP)
{
	pid_t pids[4];

	for (size_t i = 0; i < COUNT(pids); i++)
		pids[i] = site_start("--jobs=1");
	for (size_t i = 0; i < COUNT(pids); i++)
		assert_int_equal(site_wait(pids[i]), 0);
	assert_int_equal(server_count(site.web, "/snapshot"), 1);
}

SITE_TEST(a_killed_process_leaves_a_cache_that_works, BY_RRDP)
{
	for (unsigned int i = 0; i < 8; i++) {
		const size_t before = server_count(site.web, ".xml 200");
		pid_t pid;

		site_publish();
		pid = site_start("--refresh=0");
		for (int ms = 0; ms < 5000 && server_count(site.web, ".xml 200") < before + 2; ms++)
			usleep(1000);
		usleep(i * 300);
		kill(pid, SIGKILL);
		site_wait(pid);
		assert_int_equal(site_run("--refresh=0"), 0);
	}
	world_revoke(site.world, site.world->signer);
	site_publish();
	assert_int_equal(site_run("--refresh=0"), 1);
}

static void
verify_by_url(int number)
{
	const char *path = site_printf("/%d.cer", number);

	server_put(site.other, path, buf_span(&site.world->signer->der));
	site_sign(site_url("http", site.other, path));
	site_expect(0, REASON_NONE, "");
}

SITE_TEST(unused_entries_are_dropped, BY_RRDP)
{
	size_t count;

	verify_by_url(1);
	count = site_count_entries("records", CACHE_URL);
	site.world->next_update += 60 * DAY;
	site_publish();
	site.world->now += 29 * DAY;
	verify_by_url(2);
	assert_int_equal(site_count_entries("records", CACHE_URL), count + 1);
	site.world->now += 2 * DAY;
	verify_by_url(2);
	assert_int_equal(site_count_entries("records", CACHE_URL), count);
}

SITE_TEST(the_cache_stays_within_its_size, BY_RRDP)
{
	const size_t size = 64 * KIB;

	site.judge.config.cache_size = 8 * KIB;
	site_expect(0, REASON_FETCH_FAILED, "half of cache-size");
	site.judge.config.cache_size = size;
	for (int i = 0; i < 80; i++) {
		site.world->now += 2 * MINUTE;
		verify_by_url(i);
		assert_in_range(size_on_disk(), 1, size);
	}
	assert_in_range(site_count_entries("records", CACHE_URL), 1, 60);
	assert_int_equal(site_count_entries("records", CACHE_PUBPOINT), 3);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		site_test(a_dead_repository_falls_back_while_the_copy_is_valid),
		site_test(a_manifest_without_its_crl_falls_back_while_the_copy_is_valid),
		site_test(a_manifest_ahead_of_a_ca_certificate_falls_back),
		site_test(a_replayed_manifest_undoes_no_revocation),
		site_test(a_manifest_from_a_clock_that_was_ahead_hides_no_later_revocation),
		site_test(a_certificate_replaced_under_its_name_is_fetched_before_the_verdict),
		site_test(a_damaged_cache_is_as_good_as_none),
		site_test(a_damaged_rrdp_file_takes_the_snapshot),
		site_test(several_processes_share_one_snapshot),
		site_test(a_killed_process_leaves_a_cache_that_works),
		site_test(unused_entries_are_dropped),
		site_test(the_cache_stays_within_its_size),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
