#include "tests/support/site.h"

#include <fcntl.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/file.h"
#include "tests/support/rpsl.h"

struct site site;

char *
site_printf(const char *format, ...)
{
	struct buf text = { 0 };
	va_list args;

	va_start(args, format);
	buf_vprintf(&text, format, args);
	va_end(args);
	return *PUSH(&site.scratch) = buf_take(&text);
}

char *
site_url(const char *scheme, const struct server *server, const char *path)
{
	return site_printf("%s://%s%s", scheme, server_address(server), path);
}

static char *
in_folder(const char *name)
{
	return site_printf("%s/%s", site.world->folder, name);
}

static void
clear_proxies(void)
{
	static const char *const names[] = { "http_proxy", "https_proxy", "HTTPS_PROXY",
		"all_proxy", "ALL_PROXY", "no_proxy", "NO_PROXY", "RSYNC_PROXY" };

	for (size_t i = 0; i < COUNT(names); i++)
		unsetenv(names[i]);
}

void
site_open(enum transports transports)
{
	struct plan plan = { .now = time(NULL) };
	struct error err;

	clear_proxies();
	site = (struct site){ .rsync = server_new(), .web = server_new(), .other = server_new() };
	plan.base = site_url("rsync", site.rsync, "/repo/");
	if (transports != BY_RSYNC)
		plan.notify = site_url("https", site.web, "/notify.xml");
	site.world = world_new(&plan);
	if (transports != BY_RSYNC)
		world_trust(site.world,
		    &(struct member){ .key = site.world->anchor->key,
			.url = site_url("https", site.web, "/anchor.cer") });
	server_use_rsync(site.rsync,
	    site_printf("%s/%s/repo", site.world->mirror, server_address(site.rsync)),
	    site.world->folder);
	if (transports == BY_RRDP)
		server_stop(site.rsync);
	server_put(site.web, "/anchor.cer", buf_span(&site.world->anchor->der));
	site.feed.server = site.web;
	feed_publish(&site.feed, site.world);
	site.judge.config = (struct trust_config){
		.state = in_folder("state"),
		.https_ca = in_folder("tls.pem"),
		.allow_private_hosts = true,
		.refresh = 10 * MINUTE,
		.timeout = 10 * MINUTE,
		.cache_size = 64 * MIB,
	};
	strings_add_once(&site.judge.config.tals, site.world->tal);
	server_write_ca(site.judge.config.https_ca);
	assert_true(file_write(in_folder("irrsig.conf"), SPAN(""), 0644, FILE_ATOMIC, &err));
	setenv("IRRSIG_CONF", in_folder("irrsig.conf"), 1);
	site_sign(site.world->signer->url);
}

int
site_close(void **state)
{
	(void)state;
	judge_close(&site.judge);
	strings_free(&site.judge.config.allow_urls);
	strings_free(&site.judge.config.deny_urls);
	server_free(site.rsync);
	server_free(site.web);
	server_free(site.other);
	feed_close(&site.feed);
	world_free(site.world);
	buf_free(&site.text);
	buf_free(&site.notices);
	buf_free(&site.output);
	strings_free(&site.scratch);
	return 0;
}

void
site_publish(void)
{
	world_publish(site.world);
	feed_publish(&site.feed, site.world);
}

void
site_sign(const char *url)
{
	struct member signer = *site.world->signer;

	signer.url = site_printf("%s", url);
	buf_set(&site.text, SPAN(ROUTE));
	signing_add(site.world, &signer, 0, &site.text);
}

static void
note(const char *text, void *arg)
{
	buf_printf(arg, "%s\n", text);
}

void
site_expect_still(time_t seconds_on, enum reason reason, const char *words)
{
	const struct verdict *verdict;

	site.world->now += seconds_on;
	site.notices.len = 0;
	verdict = judge_text(&site.judge, buf_span(&site.text));
	if (verdict->fault.reason != REASON_NONE)
		note(verdict->fault.text, &site.notices);
	if (verdict->fault.reason != reason || strstr(buf_str(&site.notices), words) == NULL)
		fail_msg("reason %d and \"%s\", not reason %d and \"%s\"",
		    (int)verdict->fault.reason, buf_str(&site.notices), (int)reason, words);
	assert_int_equal(verdict->status,
	    reason == REASON_NONE ? STATUS_VALID : reason_status(reason));
}

void
site_expect(time_t seconds_on, enum reason reason, const char *words)
{
	const struct trust_context with = {
		.clock = clock_showing(&site.world->now),
		.notices = { note, &site.notices },
	};
	struct error err;

	verdict_free(&site.judge.verdict);
	site.judge.verdict = (struct verdict){ 0 };
	trust_free(site.judge.trust);
	site.judge.trust = trust_new(&site.judge.config, with, &err);
	if (site.judge.trust == NULL)
		fail_msg("%s", err.text);
	site_expect_still(seconds_on, reason, words);
}

pid_t
site_start(const char *option)
{
	const struct trust_config *config = &site.judge.config;
	char *program = getenv("IRRSIG");
	char *const argv[] = { program != NULL ? program : "bin/irrsig", "verify", "--json",
		"--tal", site.world->tal, "--state", config->state, "--https-ca", config->https_ca,
		"--allow-private-hosts", site_printf("--timeout=%ds", (int)config->timeout),
		site_printf("%s", option), in_folder("objects.txt"), NULL };
	posix_spawn_file_actions_t actions;
	struct error err;
	pid_t pid;

	assert_true(file_write(in_folder("objects.txt"), buf_span(&site.text), 0644, FILE_ATOMIC,
	    &err));
	posix_spawn_file_actions_init(&actions);
	posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, in_folder("output"),
	    O_WRONLY | O_CREAT | O_TRUNC, 0644);
	posix_spawn_file_actions_adddup2(&actions, STDOUT_FILENO, STDERR_FILENO);
	assert_int_equal(posix_spawn(&pid, argv[0], &actions, NULL, argv, environ), 0);
	posix_spawn_file_actions_destroy(&actions);
	return pid;
}

int
site_wait(pid_t pid)
{
	struct error err;
	int status;

	assert_int_equal(waitpid(pid, &status, 0), pid);
	assert_true(file_read(in_folder("output"), MIB, &site.output, &err));
	return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

int
site_run(const char *option)
{
	return site_wait(site_start(option));
}

static void
list_files(const char *path, struct strings *paths)
{
	struct strings names = { 0 };
	struct error ignored;

	if (!folder_list(path, &names, &ignored) && file_exists(path))
		strings_add_once(paths, path);
	for (size_t i = 0; i < names.len; i++)
		list_files(site_printf("%s/%s", path, names.at[i]), paths);
	strings_free(&names);
}

void
site_cached(const char *folder, struct strings *paths)
{
	list_files(site_printf("%s/cache/v2/%s", site.judge.config.state, folder), paths);
}

struct store_row *
site_rows(const char *folder, enum cache_kind kind, size_t *count)
{
	struct store *store =
	    store_new(xasprintf("%s/cache/v2/%s", site.judge.config.state, folder));
	size_t all;
	struct store_row *rows = store_list(store, &all);

	*count = 0;
	for (size_t i = 0; i < all; i++)
		if (rows[i].key[0] == kind)
			rows[(*count)++] = rows[i];
	counted_release(store);
	return rows;
}

size_t
site_count_entries(const char *folder, enum cache_kind kind)
{
	size_t count;

	free(site_rows(folder, kind, &count));
	return count;
}

const char *
site_replica(void)
{
	const struct hash server = hash_of(span_of(site.world->notify));

	return site_printf("rrdp/%s", hash_text(&server).str);
}

void
site_alter_entries(const char *folder, enum cache_kind kind)
{
	const char *path = site_printf("%s/cache/v2/%s/data", site.judge.config.state, folder);
	const int fd = open(path, O_RDWR | O_CLOEXEC);
	size_t count;
	struct store_row *rows = site_rows(folder, kind, &count);

	assert_true(count > 0);
	for (size_t i = 0; i < count; i++) {
		const off_t first = (off_t)(rows[i].offset + HASH_SIZE);
		uint8_t byte = 0;

		assert_int_equal(pread(fd, &byte, 1, first), 1);
		byte++;
		assert_int_equal(pwrite(fd, &byte, 1, first), 1);
	}
	close(fd);
	free(rows);
}
