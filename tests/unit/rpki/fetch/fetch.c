/* Single files over rsync and HTTP, from servers that behave and servers that do not. */
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

#include "tests/support/site.h"

static void
sign_at(const char *scheme, struct server *server)
{
	server_put(server, "/a.cer", buf_span(&site.world->signer->der));
	site_sign(site_url(scheme, server, "/a.cer"));
}

SITE_TEST(a_revocation_arrives_by_rsync_once_the_refresh_is_due, BY_RSYNC)
{
	size_t connections;

	site_expect(0, REASON_NONE, "");
	connections = server_connections(site.rsync);
	world_revoke(site.world, site.world->signer);
	site_publish();
	site_expect_still(9 * MINUTE, REASON_NONE, "");
	assert_int_equal(server_connections(site.rsync), connections);
	site_expect_still(2 * MINUTE, REASON_CERTIFICATE_REVOKED, "");
}

SITE_TEST(the_program_verifies_by_rsync_and_sees_a_revocation, BY_RSYNC)
{
	assert_int_equal(site_run("--refresh=0"), 0);
	world_revoke(site.world, site.world->signer);
	site_publish();
	assert_int_equal(site_run("--offline"), 0);
	assert_int_equal(site_run("--refresh=0"), 1);
	assert_non_null(strstr(buf_str(&site.output), "certificate-revoked"));
}

SITE_TEST(a_one_off_check_fetches_only_its_path, BY_BOTH)
{
	world_add_ca(site.world, site.world->registry, "sibling", (struct terms){ 0 });
	site_publish();
	site_expect(0, REASON_NONE, "");

	/* Three certificates below the anchor, and a manifest and a CRL for each of three CAs. */
	assert_int_equal(server_connections(site.rsync), 3 + 3 * 2);
	assert_int_equal(server_count(site.web, ".xml"), 0);
}

SITE_TEST(rsync_wildcards_and_options_reach_no_server, BY_RRDP)
{
	static const char *const paths[] = { "/repo/*.cer", "/repo/%2A.cer", "/repo/a?.cer",
		"/repo/[a].cer", "/repo/a%20b.cer", "/repo/a%5Cb.cer", "/-e/a.cer", "/repo/a/",
		"/repo" };

	for (size_t i = 0; i < COUNT(paths); i++) {
		site_sign(site_url("rsync", site.other, paths[i]));
		site_expect(0, REASON_FETCH_REFUSED, "rsync");
	}
	assert_int_equal(server_connections(site.other), 0);
}

SITE_TEST(an_https_certificate_is_refreshed_by_a_conditional_request, BY_RRDP)
{
	sign_at("https", site.other);
	site_expect(0, REASON_NONE, "");
	site_expect(PAST_REFRESH, REASON_NONE, "");
	assert_int_equal(server_count(site.other, "/a.cer 200"), 1);
	assert_int_equal(server_count(site.other, "/a.cer 304"), 1);
}

SITE_TEST(an_untrusted_tls_certificate_gets_no_request, BY_RRDP)
{
	sign_at("https", site.other);
	site.judge.config.https_ca = NULL;
	site_expect(0, REASON_FETCH_FAILED, "certificate");
	assert_int_equal(server_connections(site.other), 1);
	assert_int_equal(server_count(site.other, "GET"), 0);
}

SITE_TEST(a_tls_certificate_for_another_name_gets_no_request, BY_RRDP)
{
	site_sign(site_printf("https://localhost%s/a.cer",
	    strchr(server_address(site.other), ':')));
	site_expect(0, REASON_FETCH_FAILED, "host name");
	assert_int_equal(server_count(site.other, "GET"), 0);
}

SITE_TEST(a_proxy_variable_is_honoured, BY_RRDP)
{
	struct server *origin = server_new();

	site_sign(site_url("https", origin, "/a.cer"));
	server_put(site.web, "/a.cer", buf_span(&site.world->signer->der));
	setenv("https_proxy", site_url("http", site.web, ""), 1);
	site_expect(0, REASON_NONE, "");
	assert_int_equal(server_count(site.web, site_printf("CONNECT %s ", server_address(origin))),
	    1);
	assert_int_equal(server_connections(origin), 0);
	server_free(origin);
}

SITE_TEST(loopback_is_refused_in_a_signature_and_in_a_tal, BY_BOTH)
{
	static const char *const starts[] = { "https://127.0.0.1", "http://localhost",
		"rsync://127.0.0.1", "http://2130706433", "http://[::ffff:127.0.0.1]" };

	site.judge.config.allow_private_hosts = false;
	for (size_t i = 0; i < COUNT(starts); i++) {
		site_sign(site_printf("%s%s/repo/a.cer", starts[i],
		    strchr(server_address(site.other), ':')));
		site_expect(0, REASON_FETCH_REFUSED, "--allow-private-hosts");
	}
	assert_int_equal(server_connections(site.other), 0);
	assert_int_equal(server_connections(site.web), 0);
}

SITE_TEST(patterns_deny_and_allow_urls_however_they_are_spelled, BY_RRDP)
{
	strings_add_once(&site.judge.config.deny_urls, "/private/a");
	site_sign(site_url("https", site.other, "/%70rivate//a.cer"));
	site_expect(0, REASON_FETCH_REFUSED, "deny-url");
	strings_add_once(&site.judge.config.allow_urls, site_url("^https", site.web, "/"));
	sign_at("https", site.other);
	site_expect(0, REASON_FETCH_REFUSED, "allow-url");
	assert_int_equal(server_connections(site.other), 0);
	site_sign(site.world->signer->url);
	site_expect(0, REASON_NONE, "");
}

SITE_TEST(redirects_are_guarded_and_counted, BY_RRDP)
{
	sign_at("https", site.other);
	site_sign(site_url("https", site.web, "/moved.cer"));
	server_redirect(site.web, "/moved.cer", site_url("http", site.other, "/a.cer"));
	site_expect(0, REASON_FETCH_REFUSED, "is not https");
	strings_add_once(&site.judge.config.deny_urls, "/denied");
	server_redirect(site.web, "/moved.cer", site_url("https", site.other, "/denied.cer"));
	site_expect(0, REASON_FETCH_REFUSED, "deny-url");
	assert_int_equal(server_connections(site.other), 0);
	server_redirect(site.web, "/moved.cer", "/moved.cer");
	site_expect(0, REASON_FETCH_FAILED, "more than 5 redirects");
	server_redirect(site.web, "/moved.cer", site_url("https", site.other, "/a.cer"));
	site_expect(0, REASON_NONE, "");
}

SITE_TEST(a_server_that_is_down_is_indeterminate, BY_RSYNC)
{
	server_stop(site.rsync);
	site_expect(0, REASON_FETCH_FAILED, "rsync exited");
	assert_int_equal(site_run("--jobs=1"), 3);
}

SITE_TEST(a_cut_reply_or_an_error_page_replaces_no_good_copy, BY_RRDP)
{
	sign_at("http", site.other);
	server_behave(site.other, CONDUCT_CUT);
	site_expect(0, REASON_FETCH_FAILED, "/a.cer");
	server_behave(site.other, CONDUCT_GOOD);
	site_expect(0, REASON_NONE, "");
	server_put(site.other, "/a.cer", span_head(buf_span(&site.world->signer->der), 500));
	site_expect(PAST_REFRESH, REASON_NONE, "cut short");
	server_put(site.other, "/a.cer", SPAN("<html>"));
	site_expect(PAST_REFRESH, REASON_NONE, "the reply is no RPKI file");
}

static void
gzip(const struct buf *plain, struct buf *out)
{
	z_stream stream = {
		.next_in = (Bytef *)plain->ptr,
		.avail_in = (uInt)plain->len,
		.next_out = (Bytef *)buf_room(out, MIB),
		.avail_out = MIB,
	};

	assert_int_equal(deflateInit2(&stream, 1, Z_DEFLATED, 16 + MAX_WBITS, 8, 0), Z_OK);
	assert_int_equal(deflate(&stream, Z_FINISH), Z_STREAM_END);
	out->len = stream.total_out;
	deflateEnd(&stream);
}

SITE_TEST(an_oversized_reply_fails_by_rsync_by_http_and_in_gzip, BY_RSYNC)
{
	struct buf large = { 0 }, bomb = { 0 };

	memset(buf_room(&large, MAX_RPKI_FILE_SIZE + 1), 0x30, MAX_RPKI_FILE_SIZE + 1);
	large.len = MAX_RPKI_FILE_SIZE + 1;
	world_write(site.world, site.world->signer->url, buf_span(&large));
	site_expect(0, REASON_FETCH_FAILED, "limit of 16777216");
	sign_at("http", site.other);
	server_put(site.other, "/a.cer", buf_span(&large));
	site_expect(0, REASON_FETCH_FAILED, "limit of 16777216");
	gzip(&large, &bomb);
	server_reply(site.other, "/a.cer", 200, "Content-Encoding: gzip\r\n", buf_span(&bomb));
	site_expect(0, REASON_FETCH_FAILED, "limit of 16777216");
	buf_free(&bomb);
	buf_free(&large);
}

SITE_TEST(many_objects_cause_one_fetch, BY_RRDP)
{
	const char *object;

	sign_at("https", site.other);
	object = site_printf("\n%s", buf_str(&site.text));
	for (size_t i = 0; i < 600; i++)
		buf_add_str(&site.text, object);
	assert_int_equal(site_run("--jobs=4"), 0);
	assert_int_equal(server_connections(site.other), 1);
	assert_int_equal(server_count(site.web, "/notify.xml"), 1);
}

SITE_TEST(stalled_hosts_cost_one_time_out_each_side_by_side, BY_RRDP)
{
	static const char *const schemes[] = { "https", "http", "rsync" };
	struct server *hosts[COUNT(schemes)];
	struct buf objects = { 0 };
	size_t before[COUNT(hosts)];
	pid_t pid;

	for (size_t i = 0; i < COUNT(hosts); i++) {
		hosts[i] = server_new();
		server_behave(hosts[i], CONDUCT_STALL);
		for (int j = 0; j < 4; j++) {
			site_sign(site_url(schemes[i], hosts[i], site_printf("/repo/%d.cer", j)));
			buf_printf(&objects, "%s\n", buf_str(&site.text));
		}
	}
	buf_set(&site.text, buf_span(&objects));

	/* No time-out fires in this run, so it can reach all hosts only side by side. */
	site.judge.config.timeout = DAY;
	pid = site_start("--jobs=1");
	for (size_t i = 0; i < COUNT(hosts); i++)
		server_await_connections(hosts[i], 1);
	for (size_t i = 0; i < COUNT(hosts); i++)
		server_behave(hosts[i], CONDUCT_HANG_UP);
	assert_int_equal(site_wait(pid), 3);
	for (size_t i = 0; i < COUNT(hosts); i++) {
		server_behave(hosts[i], CONDUCT_STALL);
		before[i] = server_connections(hosts[i]);
	}

	/* Two more runs together cost each host at most one request and one probe. */
	site.judge.config.timeout = 1;
	assert_int_equal(site_run("--jobs=1"), 3);
	assert_int_equal(site_run("--jobs=1"), 3);
	for (size_t i = 0; i < COUNT(hosts); i++) {
		assert_in_range(server_connections(hosts[i]) - before[i], 0, 2);
		server_free(hosts[i]);
	}
	buf_free(&objects);
}

SITE_TEST(a_time_out_is_forgotten_after_ten_minutes, BY_RRDP)
{
	sign_at("http", site.other);
	server_behave(site.other, CONDUCT_STALL);
	site.judge.config.timeout = 1;
	site_expect(0, REASON_FETCH_FAILED, "/a.cer");
	server_behave(site.other, CONDUCT_GOOD);
	site.judge.config.timeout = 10 * MINUTE;
	site_expect(9 * MINUTE, REASON_FETCH_FAILED, "left alone");
	site_expect(2 * MINUTE, REASON_NONE, "");
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		site_test(a_revocation_arrives_by_rsync_once_the_refresh_is_due),
		site_test(the_program_verifies_by_rsync_and_sees_a_revocation),
		site_test(a_one_off_check_fetches_only_its_path),
		site_test(rsync_wildcards_and_options_reach_no_server),
		site_test(an_https_certificate_is_refreshed_by_a_conditional_request),
		site_test(an_untrusted_tls_certificate_gets_no_request),
		site_test(a_tls_certificate_for_another_name_gets_no_request),
		site_test(a_proxy_variable_is_honoured),
		site_test(loopback_is_refused_in_a_signature_and_in_a_tal),
		site_test(patterns_deny_and_allow_urls_however_they_are_spelled),
		site_test(redirects_are_guarded_and_counted),
		site_test(a_server_that_is_down_is_indeterminate),
		site_test(a_cut_reply_or_an_error_page_replaces_no_good_copy),
		site_test(an_oversized_reply_fails_by_rsync_by_http_and_in_gzip),
		site_test(many_objects_cause_one_fetch),
		site_test(stalled_hosts_cost_one_time_out_each_side_by_side),
		site_test(a_time_out_is_forgotten_after_ten_minutes),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
