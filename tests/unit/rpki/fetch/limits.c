/* Each bound on fetching, at its value and just past it. */
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

#include "base/client.h"
#include "rpki/fetch/hosts.h"
#include "rpki/fetch/rrdp.h"
#include "tests/support/rpsl.h"
#include "tests/support/site.h"

#define GZIPPED "Content-Encoding: gzip\r\n"
#define FILE_LIMIT (16 * MIB)
#define TOO_LARGE "limit of 16777216"

static struct buf body, packed;
static struct error err;

static void
add_run(struct buf *out, char c, size_t len)
{
	memset(buf_room(out, len), c, len);
	out->len += len;
}

/* A SEQUENCE of one OCTET STRING: it passes for a whole file, and fails only as a certificate. */
static struct span
file_of(size_t size)
{
	static const char tags[] = { 0x30, 0x04 };

	body.len = 0;
	for (size_t i = 0; i < COUNT(tags); i++) {
		const size_t len = size - body.len - 5;
		const char header[] = { tags[i], (char)0x83, (char)(len >> 16), (char)(len >> 8),
			(char)len };

		buf_add(&body, span_bytes(header, sizeof(header)));
	}
	add_run(&body, 0, size - body.len);
	return buf_span(&body);
}

/* After a full flush a block stands alone, and so can be repeated.  Such a stream has no end. */
static struct span
gzip(struct span bytes, size_t repeats)
{
	z_stream zlib = { .next_in = (Bytef *)bytes.ptr, .avail_in = (uInt)bytes.len };
	const size_t header_size = 10;
	struct buf once = { 0 };

	zlib.next_out = (Bytef *)buf_room(&once, MIB);
	zlib.avail_out = MIB;
	assert_int_equal(deflateInit2(&zlib, 1, Z_DEFLATED, 16 + MAX_WBITS, 8, 0), Z_OK);
	assert_in_range(deflate(&zlib, repeats > 0 ? Z_FULL_FLUSH : Z_FINISH), Z_OK, Z_STREAM_END);
	once.len = zlib.total_out;
	deflateEnd(&zlib);
	buf_set(&packed, buf_span(&once));
	while (repeats-- > 0)
		buf_add(&packed, span_skip(buf_span(&once), header_size));
	buf_free(&once);
	return buf_span(&packed);
}

static struct network
network_of(time_t timeout)
{
	return (struct network){ .guard.allows_private_hosts = true,
		.https_ca = site.judge.config.https_ca,
		.timeout = timeout };
}

SITE_TEST(a_file_may_have_16_mib_by_rsync_and_in_a_mirror, BY_RSYNC)
{
	const char *url = site.world->signer->url;

	world_write(site.world, url, file_of(FILE_LIMIT + 1));
	site_expect(0, REASON_FETCH_FAILED, TOO_LARGE);
	site.judge.config.mirror = site.world->mirror;
	site.judge.config.offline = true;
	site_expect(0, REASON_FETCH_FAILED, TOO_LARGE);
	world_write(site.world, url, file_of(FILE_LIMIT));
	site_expect(0, REASON_CERTIFICATE_PROFILE, "well-formed");
	site.judge.config.offline = false;
	site.judge.config.mirror = NULL;
	site_expect(0, REASON_CERTIFICATE_PROFILE, "well-formed");
}

SITE_TEST(a_file_may_have_16_mib_after_decompression, BY_RRDP)
{
	site_sign(site_url("http", site.other, "/a.cer"));
	server_reply(site.other, "/a.cer", 200, GZIPPED, gzip(file_of(FILE_LIMIT + 1), 0));
	site_expect(0, REASON_FETCH_FAILED, TOO_LARGE);
	server_reply(site.other, "/a.cer", 200, GZIPPED, gzip(file_of(FILE_LIMIT), 0));
	site_expect(0, REASON_CERTIFICATE_PROFILE, "well-formed");
}

/* Each would unpack to 3 GiB, which is past the cap on a test's memory. */
SITE_TEST(a_gzip_bomb_is_cut_off_as_a_file_an_error_page_or_a_notification, BY_RRDP)
{
	const struct span bomb = gzip(file_of(MIB), 3 * KIB);

	server_reply(site.web, "/notify.xml", 200, GZIPPED, bomb);
	site_expect(0, REASON_FETCH_FAILED, TOO_LARGE);
	feed_announce(&site.feed);
	site_sign(site_url("http", site.other, "/a.cer"));
	server_reply(site.other, "/a.cer", 200, GZIPPED, bomb);
	site_expect(0, REASON_FETCH_FAILED, TOO_LARGE);
	server_reply(site.other, "/a.cer", 404, GZIPPED, bomb);
	site_expect(0, REASON_FETCH_FAILED, "limit of 1048576");
}

SITE_TEST(a_notification_may_have_16_mib, BY_RRDP)
{
	for (size_t over = 2; over-- > 0;) {
		const struct span end = SPAN("</notification>");

		body.len = 0;
		buf_printf(&body,
		    "<notification xmlns='http://www.ripe.net/rpki/rrdp' version='1' serial='1' "
		    "session_id='9df4b597-af9e-4dca-bdda-000000000000'><snapshot uri='%s' hash='%s'/>",
		    site_url("https", site.web, "/snapshot-1.xml"),
		    hash_text(&site.feed.snapshot).str);
		add_run(&body, ' ', FILE_LIMIT + over - body.len - end.len);
		buf_add(&body, end);
		server_put(site.web, "/notify.xml", buf_span(&body));
		site_expect(0, over ? REASON_FETCH_FAILED : REASON_NONE, over ? TOO_LARGE : "");
	}
}

static bool
synchronize(uint64_t cache_size)
{
	const char *notify = site_url("https", site.web, "/notify.xml");
	const struct network network = network_of(HOUR);
	struct replica replica;
	struct hosts *hosts;
	struct cache cache;
	bool ok;

	cache_init(&cache, site.judge.config.state, cache_size, (struct clock){ 0 },
	    (struct notices){ 0 });
	hosts = hosts_new(&cache, &network, 0, 0);
	assert_true(replica_open(&replica, &cache, notify, NULL, &err));
	ok = rrdp_sync(hosts, &network, notify, &replica, &err) == TRANSFER_DONE;
	replica_close(&replica);
	hosts_free(hosts);
	cache_free(&cache);
	return ok;
}

SITE_TEST(a_file_in_a_snapshot_may_have_16_mib, BY_RRDP)
{
	const char *uri = site_printf("%sa.crl", site.world->base);
	struct cache cache;

	cache_init(&cache, site.judge.config.state, 64 * MIB, (struct clock){ 0 },
	    (struct notices){ 0 });
	for (size_t over = 2; over-- > 0;) {
		feed_add(&site.feed, uri, file_of(FILE_LIMIT + over));
		site_publish();
		assert_true(synchronize(64 * MIB));
		assert_int_equal(replica_read(&cache, site_url("https", site.web, "/notify.xml"),
				     uri, &body, &err),
		    over == 0);
		assert_true(over == 0 || strstr(err.text, "at most 16 MiB") != NULL);
	}
	cache_free(&cache);
}

SITE_TEST(a_server_may_take_half_of_the_cache, BY_RRDP)
{
	uint64_t size = 0;

	/* Each file counts with one byte for its state, and 512 for its entry. */
	for (size_t i = 0; i < site.feed.held.list.len; i++)
		size += site.feed.held.list.at[i].bytes.len + 1 + 512;
	assert_false(synchronize(2 * size - 1));
	assert_error("the snapshot", &err, REASON_FETCH_FAILED, "half of cache-size");
	assert_true(synchronize(2 * size));
}

static enum transfer
get_large(const char *path, uint64_t limit, time_t timeout)
{
	const struct network network = network_of(timeout);
	const struct http_request request = {
		.url = site_url("http", site.other, path),
		.limit = limit,
		.is_large = true,
		.sink = http_sink_buf,
		.arg = &body,
	};

	body.len = 0;
	return http_get(&network, &request, &err);
}

/* Snapshots, deltas and dumps have their gigabytes as this parameter. */
SITE_TEST(a_large_transfer_may_reach_its_limit, BY_RRDP)
{
	static const char *const paths[] = { "/plain", "/packed" };

	server_put(site.other, "/plain", file_of(MIB));
	server_reply(site.other, "/packed", 200, GZIPPED, gzip(file_of(MIB), 0));
	for (size_t i = 0; i < COUNT(paths); i++) {
		assert_int_equal(get_large(paths[i], MIB, HOUR), TRANSFER_DONE);
		assert_int_equal(body.len, MIB);
		assert_int_equal(get_large(paths[i], MIB - 1, HOUR), TRANSFER_FAILED);
		assert_error(paths[i], &err, REASON_FETCH_FAILED, "limit of 1048575");
	}
}

SITE_TEST(a_large_transfer_must_keep_up_its_rate, BY_RRDP)
{
	server_behave(site.other, CONDUCT_STALL);
	assert_int_equal(get_large("/plain", MIB, 1), TRANSFER_TIMED_OUT);

	/* On a slow machine, the time-out for the connection may come first. */
	if (strcasestr(err.text, "connect") == NULL)
		assert_error("a stall", &err, REASON_FETCH_FAILED, "1024 bytes");
}

/* The calls to a parent, a repository and IRRd have their bounds as these parameters. */
SITE_TEST(a_peers_reply_may_reach_its_limit_and_must_come_in_time, BY_RRDP)
{
	struct http_call call = {
		.method = "GET", .url = site_url("http", site.other, "/"), .limit = MIB
	};

	server_put(site.other, "/", file_of(MIB));
	assert_true(client_call(NULL, &call, &err));
	assert_int_equal(call.reply.len, MIB);
	call.limit--;
	assert_false(client_call(NULL, &call, &err));
	assert_error("the reply", &err, REASON_SYSTEM, "limit of 1048575");
	server_behave(site.other, CONDUCT_STALL);
	call.timeout = 1;
	assert_false(client_call(NULL, &call, &err));
	assert_error("a stall", &err, REASON_SYSTEM, "timed out");
	buf_free(&call.reply);
}

SITE_TEST(a_request_may_be_redirected_five_times, BY_RRDP)
{
	server_put(site.other, "/0", SPAN("here"));
	for (int i = 1; i <= 6; i++)
		server_redirect(site.other, site_printf("/%d", i), site_printf("/%d", i - 1));
	assert_int_equal(get_large("/5", MIB, HOUR), TRANSFER_DONE);
	assert_string_equal(buf_str(&body), "here");
	assert_int_equal(get_large("/6", MIB, HOUR), TRANSFER_FAILED);
	assert_error("/6", &err, REASON_FETCH_FAILED, "more than 5 redirects");
}

TEST(a_copy_catches_up_by_a_hundred_deltas_and_no_more)
{
	struct notification held = { .version = { "a", 2 } }, offered = { .version = { "a", 102 } };

	for (uint64_t serial = 1; serial <= offered.version.serial; serial++)
		PUSH(&offered.deltas)->serial = serial;
	assert_int_equal(notification_plan(&held, &offered), RRDP_TAKE_DELTAS);
	held.version.serial = 1;
	assert_int_equal(notification_plan(&held, &offered), RRDP_TAKE_SNAPSHOT);
	notification_free(&offered);
}

static int
release(void **state __attribute__((unused)))
{
	buf_free(&body);
	buf_free(&packed);
	return 0;
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		site_test(a_file_may_have_16_mib_by_rsync_and_in_a_mirror),
		site_test(a_file_may_have_16_mib_after_decompression),
		site_test(a_gzip_bomb_is_cut_off_as_a_file_an_error_page_or_a_notification),
		site_test(a_notification_may_have_16_mib),
		site_test(a_file_in_a_snapshot_may_have_16_mib),
		site_test(a_server_may_take_half_of_the_cache),
		site_test(a_large_transfer_may_reach_its_limit),
		site_test(a_large_transfer_must_keep_up_its_rate),
		site_test(a_peers_reply_may_reach_its_limit_and_must_come_in_time),
		site_test(a_request_may_be_redirected_five_times),
		cmocka_unit_test(a_copy_catches_up_by_a_hundred_deltas_and_no_more),
	};

	return cmocka_run_group_tests(tests, NULL, release);
}
