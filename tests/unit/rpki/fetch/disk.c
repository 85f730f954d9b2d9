/* Fetching into a state folder that is full or read-only.  The folder is a small tmpfs. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <unistd.h>

#include "base/file.h"
#include "tests/support/site.h"

#define NO_FALLBACK "no old copy stands in"

#define disk_test(name) cmocka_unit_test_setup_teardown(name, name##_set_up, unmount)

/* It has a little more room than the largest RPKI file takes. */
static void
mount_state(void)
{
	struct error err;

	if (strcmp(must(getenv("OWN_MOUNTS")), "yes") != 0) {
		puts("# this system gives us no mount namespace");
		skip();
	}
	assert_true(folder_make(site.judge.config.state, 0700, &err));
	assert_int_equal(mount("state", site.judge.config.state, "tmpfs", 0, "size=17m"), 0);
}

static int
unmount(void **state)
{
	umount2(site.judge.config.state, MNT_DETACH);
	return site_close(state);
}

/* Landlock lets go of rsync's deleted scratch folder only a moment after rsync has ended. */
static void
remount(unsigned long flags)
{
	for (int tries = 0;
	     mount(NULL, site.judge.config.state, NULL, MS_REMOUNT | flags, NULL) != 0; tries++) {
		assert_true(errno == EBUSY && tries < 6000);
		usleep(10000);
	}
}

/* Returns the file that takes the room. */
static const char *
fill(void)
{
	const char *path = site_printf("%s/filler", site.judge.config.state);
	const int fd = open(path, O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
	static char block[64 * KIB];

	while (write(fd, block, sizeof(block)) > 0)
		continue;
	assert_int_equal(errno, ENOSPC);
	close(fd);
	return path;
}

static void
expect_run(const char *option, int status, const char *words)
{
	const int got = site_run(option);

	if (got != status || strstr(buf_str(&site.output), words) == NULL)
		fail_msg("%s gives %d and %s", option, got, buf_str(&site.output));
}

static void
revoke_signer(void)
{
	world_revoke(site.world, site.world->signer);
	site_publish();
}

static void
expect_doubt_until_there_is_room(void)
{
	const char *filler;

	mount_state();
	filler = fill();
	expect_run("--refresh=0", 3, "No space left on device");
	unlink(filler);
	expect_run("--refresh=0", 0, "\"valid\"");
	revoke_signer();
	filler = fill();
	expect_run("--refresh=0", 3, "No space left on device");
	unlink(filler);
	expect_run("--refresh=0", 1, "certificate-revoked");
}

SITE_TEST(a_full_disk_hides_no_revocation_by_rsync, BY_RSYNC)
{
	expect_doubt_until_there_is_room();
}

SITE_TEST(a_full_disk_hides_no_revocation_by_rrdp, BY_RRDP)
{
	expect_doubt_until_there_is_room();
}

SITE_TEST(a_snapshot_that_does_not_fit_hides_no_revocation, BY_RRDP)
{
	char *block = xcalloc(MIB, 1);

	mount_state();
	expect_run("--refresh=0", 0, "\"valid\"");
	for (int i = 0; i < 17; i++)
		feed_add(&site.feed, site_printf("%s%d.crl", site.world->base, i),
		    span_bytes(block, MIB));
	free(block);
	site.feed.forgotten = FEED_SERIALS;
	revoke_signer();
	expect_run("--refresh=0", 3, "No space left on device");
	site_publish();
	expect_run("--refresh=0", 1, "certificate-revoked");
}

SITE_TEST(old_copies_serve_only_while_the_largest_file_would_fit, BY_RRDP)
{
	const char *filler;

	mount_state();
	site_expect(0, REASON_NONE, "");
	server_stop(site.web);
	site_expect(PAST_REFRESH, REASON_NONE, "using the cached copy");
	filler = fill();
	assert_int_equal(truncate(filler, (off_t)MIB), 0);
	site_expect(PAST_REFRESH, REASON_FETCH_FAILED, "less than 16 MiB is free");
}

SITE_TEST(a_read_only_state_folder_serves_only_offline, BY_RRDP)
{
	mount_state();
	remount(MS_RDONLY);
	expect_run("--refresh=0", 2, "cannot use the state folder");
	remount(0);
	expect_run("--refresh=0", 0, "\"valid\"");
	remount(MS_RDONLY);
	expect_run("--refresh=0", 2, "Read-only file system");
	expect_run("--offline", 0, "\"valid\"");
}

SITE_TEST(a_store_that_cannot_be_written_counts_as_a_read_only_folder, BY_RRDP)
{
	const char *index = site_printf("%s/cache/v2/records/index", site.judge.config.state);

	mount_state();
	expect_run("--refresh=0", 0, "\"valid\"");
	assert_int_equal(mount(index, index, NULL, MS_BIND, NULL), 0);
	assert_int_equal(mount(NULL, index, NULL, MS_BIND | MS_REMOUNT | MS_RDONLY, NULL), 0);
	expect_run("--refresh=0", 2, "Read-only file system");
	expect_run("--offline", 0, "\"valid\"");
}

static void
expect_doubt_until_it_is_writable(void)
{
	mount_state();
	site_expect(0, REASON_NONE, "");
	revoke_signer();
	remount(MS_RDONLY);
	site_expect_still(PAST_REFRESH, REASON_FETCH_FAILED, NO_FALLBACK);
	remount(0);
	site_expect_still(MINUTE, REASON_CERTIFICATE_REVOKED, "");
}

SITE_TEST(turning_read_only_under_a_verifier_hides_no_revocation_by_rsync, BY_RSYNC)
{
	expect_doubt_until_it_is_writable();
}

SITE_TEST(turning_read_only_under_a_verifier_hides_no_revocation_by_rrdp, BY_RRDP)
{
	expect_doubt_until_it_is_writable();
}

int
main(int argc __attribute__((unused)), char **argv)
{
	const struct CMUnitTest tests[] = {
		disk_test(a_full_disk_hides_no_revocation_by_rsync),
		disk_test(a_full_disk_hides_no_revocation_by_rrdp),
		disk_test(a_snapshot_that_does_not_fit_hides_no_revocation),
		disk_test(old_copies_serve_only_while_the_largest_file_would_fit),
		disk_test(a_read_only_state_folder_serves_only_offline),
		disk_test(a_store_that_cannot_be_written_counts_as_a_read_only_folder),
		disk_test(turning_read_only_under_a_verifier_hides_no_revocation_by_rsync),
		disk_test(turning_read_only_under_a_verifier_hides_no_revocation_by_rrdp),
	};

	if (getenv("OWN_MOUNTS") != NULL)
		return cmocka_run_group_tests(tests, NULL, NULL);
	execlp("sh", "sh", "-c", "exec sh \"${srcdir:?}/tests/support/own_mounts.sh\" \"$0\"",
	    argv[0], (char *)NULL);
	perror("sh");
	return 1;
}
