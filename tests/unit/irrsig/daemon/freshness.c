/* The longest time for which irrsigd can miss a revocation, as docs/security.md states it. */
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/client.h"
#include "tests/support/site.h"

#define REFRESH 1
#define STATED_MARGIN 20

static pid_t daemon_pid;
static const char *socket_path;

static void
start_daemon(const char *second_tal)
{
	const struct trust_config *config = &site.judge.config;
	const char *builddir = getenv("builddir");
	char *const argv[] = { site_printf("%s/bin/irrsigd", builddir != NULL ? builddir : "."),
		site_printf("--socket=%s", socket_path), "--tal", site.world->tal,
		site_printf("--tal=%s", second_tal), "--state", config->state, "--https-ca",
		config->https_ca, "--allow-private-hosts", site_printf("--refresh=%ds", REFRESH),
		site_printf("--timeout=%ds", (int)config->timeout), NULL };

	daemon_pid = fork();
	assert_true(daemon_pid >= 0);
	if (daemon_pid > 0)
		return;

	/* It must not outlive a test that has crashed. */
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	execv(argv[0], argv);
	_exit(127);
}

static int
stop_daemon(void **state)
{
	if (daemon_pid != 0) {
		kill(daemon_pid, SIGKILL);
		waitpid(daemon_pid, NULL, 0);
	}
	daemon_pid = 0;
	return site_close(state);
}

/* Returns the reply, or an empty text while the daemon does not listen yet. */
static const char *
ask_daemon(void)
{
	struct http_call call = {
		.method = "POST",
		.socket = socket_path,
		.url = "http://localhost/v1/verify",
		.type = "text/plain",
		.body = buf_span(&site.text),
		.limit = MIB,
	};
	struct error ignored;
	const char *reply =
	    site_printf("%s", client_call(NULL, &call, &ignored) ? buf_str(&call.reply) : "");

	buf_free(&call.reply);
	return reply;
}

/* An anchor that is asked first, and whose RRDP server never answers. */
static const char *
add_hanging_anchor(void)
{
	const struct member *anchor = world_add_ca(site.world, NULL, "a",
	    (struct terms){ .url = site_url("https", site.web, "/a.cer"),
		.notify = site_url("https", site.other, "/notify.xml") });
	const char *tal = site_printf("%s/a.tal", site.world->folder);

	server_put(site.web, "/a.cer", buf_span(&anchor->der));
	server_hang(site.other, "/notify.xml");
	world_write_tal(anchor, tal);
	return tal;
}

/* A slow machine makes the replies late, but none that was asked for too late may be `valid`. */
SITE_TEST(irrsigd_sees_a_revocation_in_time_while_another_anchor_hangs, BY_RRDP)
{
	const char *reply;
	double deadline;

	alarm(5 * MINUTE);
	socket_path = site_printf("%s/socket", site.world->folder);
	start_daemon(add_hanging_anchor());
	while ((reply = ask_daemon())[0] == '\0')
		usleep(50000);
	assert_non_null(strstr(reply, "\"status\":\"valid\""));
	server_await(site.other, "/notify.xml", 1);
	world_revoke(site.world, site.world->signer);
	site_publish();
	deadline = clock_monotonic() + REFRESH + STATED_MARGIN;
	for (;;) {
		const double asked_at = clock_monotonic();

		reply = ask_daemon();
		if (strstr(reply, "\"status\":\"valid\"") == NULL)
			break;
		assert_true(asked_at < deadline);
		usleep(100000);
	}
	assert_non_null(strstr(reply, "certificate-revoked"));
	alarm(0);
}

/* The daemon's background never runs here, as if it were stuck. */
SITE_TEST(the_bound_holds_without_the_background, BY_RRDP)
{
	const struct trust_context context = { .clock = clock_showing(&site.world->now),
		.renews_in_background = true };
	struct error err;

	site.judge.trust = must(trust_new(&site.judge.config, context, &err));
	site_expect_still(0, REASON_NONE, "");
	world_revoke(site.world, site.world->signer);
	site_publish();
	site_expect_still(site.judge.config.refresh + STATED_MARGIN / 2 - 1, REASON_NONE, "");
	site_expect_still(1, REASON_CERTIFICATE_REVOKED, "");
}

SITE_TEST(time_in_the_cache_counts_towards_the_bound, BY_RRDP)
{
	site_expect(0, REASON_NONE, "");
	world_revoke(site.world, site.world->signer);
	site_publish();
	site_expect(site.judge.config.refresh - 1, REASON_NONE, "");
	site_expect_still(1, REASON_CERTIFICATE_REVOKED, "");
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup_teardown(
		    irrsigd_sees_a_revocation_in_time_while_another_anchor_hangs,
		    irrsigd_sees_a_revocation_in_time_while_another_anchor_hangs_set_up,
		    stop_daemon),
		site_test(the_bound_holds_without_the_background),
		site_test(time_in_the_cache_counts_towards_the_bound),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
