/* Our copy of an RRDP server that many publishers share: its files, its lock and its date. */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "rpki/fetch/rrdp.h"
#include "tests/support/site.h"

#define replica_test(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

#define BASE "rsync://rpki.example/repo/"
#define HONEST BASE "honest/a.cer"
#define ROOT "xmlns='http://www.ripe.net/rpki/rrdp' version='1' session_id='9df4b597' serial='%u'"

/* "one" and "two" in base64. */
#define ONE "b25l"
#define TWO "dHdv"

static struct cache cache;
static struct network network;
static struct hosts *hosts;
static const char *notify;
static struct error err;

static unsigned int serial;
static struct buf deltas; /* the links to those since the last gap */
static time_t fetched;

/* If set, the first snapshot takes two minutes, and this runs in the meantime. */
static void (*during_snapshot)(void);

static time_t
read_clock(const void *arg __attribute__((unused)))
{
	void (*const event)(void) = during_snapshot;

	if (event != NULL && server_count(site.other, "/snapshot") > 0) {
		during_snapshot = NULL;
		site.world->now += 2 * MINUTE;
		event();
	}
	return site.world->now;
}

static int
set_up(void **state __attribute__((unused)))
{
	site_open(BY_RRDP);
	cache_init(&cache, site.judge.config.state, 64 * MIB, (struct clock){ .read = read_clock },
	    (struct notices){ 0 });
	network = (struct network){ .guard.allows_private_hosts = true, .timeout = HOUR };
	hosts = hosts_new(&cache, &network, 0, 0);
	notify = site_url("http", site.other, "/notify.xml");
	serial = 0;
	return 0;
}

static int
tear_down(void **state)
{
	buf_free(&deltas);
	hosts_free(hosts);
	cache_free(&cache);
	return site_close(state);
}

static const char *
digest(const char *text)
{
	const struct hash hash = hash_of(span_of(text));

	return site_printf("%s", hash_text(&hash).str);
}

static const char *
publish(const char *uri, const char *base64)
{
	return site_printf("<publish uri='%s'>%s</publish>", uri, base64);
}

static const char *
replace(const char *uri, const char *old, const char *base64)
{
	return site_printf("<publish uri='%s' hash='%s'>%s</publish>", uri, digest(old), base64);
}

static const char *
withdraw(const char *uri, const char *old)
{
	return site_printf("<withdraw uri='%s' hash='%s'/>", uri, digest(old));
}

static const char *
both(const char *first, const char *second)
{
	return site_printf("%s%s", first, second);
}

/* Serves the file, and returns the attributes of a link to it. */
static const char *
put_file(const char *kind, const char *elements)
{
	const char *path = site_printf("/%s-%u.xml", kind, serial);
	const char *xml = site_printf("<%s " ROOT ">%s</%s>", kind, serial, elements, kind);

	server_put(site.other, path, span_of(xml));
	return site_printf("uri='%s' hash='%s'", site_url("http", site.other, path), digest(xml));
}

/* Announces the next serial.  Its snapshot also has the honest file, and its delta may be NULL. */
static void
announce(const char *snapshot, const char *delta)
{
	serial++;
	if (delta == NULL)
		deltas.len = 0;
	else
		buf_printf(&deltas, "<delta serial='%u' %s/>", serial, put_file("delta", delta));
	server_put(site.other, "/notify.xml",
	    span_of(site_printf("<notification " ROOT "><snapshot %s/>%s</notification>", serial,
		put_file("snapshot", both(snapshot, publish(HONEST, ONE))), buf_str(&deltas))));
}

/* `content` is NULL for a file that is unavailable. */
static void
expect_file(const char *uri, const char *content)
{
	struct buf bytes = { 0 };

	assert_int_equal(replica_read(&cache, notify, uri, &bytes, &err), content != NULL);
	if (content != NULL)
		assert_string_equal(buf_str(&bytes), content);
	buf_free(&bytes);
}

/* Also checks how many snapshots have been taken so far, and that none is due. */
static void
synchronize(size_t snapshots)
{
	struct replica replica;

	assert_true(replica_open(&replica, &cache, notify, NULL, &err));
	if (rrdp_sync(hosts, &network, notify, &replica, &err) != TRANSFER_DONE)
		fail_msg("%s", err.text);
	replica_close(&replica);
	assert_true(replica_open(&replica, &cache, notify, NULL, &err));
	replica_check(&replica, BASE "x.cer");
	assert_true(replica.held.version.serial > 0);
	fetched = replica.fetched;
	replica_close(&replica);
	assert_int_equal(server_count(site.other, "/snapshot"), snapshots);
	expect_file(HONEST, "one");
}

static const char *
repeat(const char *text, size_t count)
{
	struct buf all = { 0 };

	while (count-- > 0)
		buf_add_str(&all, text);
	return *PUSH(&site.scratch) = buf_take(&all);
}

TEST(each_spelling_of_a_uri_is_its_own_file)
{
	static const char *const twins[] = { BASE "%78.cer", BASE "%2578.cer",
		"rsync://RPKI.example/repo/x.cer", "rsync://rpki.example:873/repo/x.cer",
		"rsync://rpki.example./repo/x.cer", "RSYNC://rpki.example/repo/x.cer" };

	for (size_t i = 0; i < COUNT(twins); i++) {
		announce(both(publish(BASE "x.cer", ONE), publish(twins[i], TWO)), NULL);
		synchronize(i + 1);
		expect_file(BASE "x.cer", "one");
		expect_file(twins[i], "two");
		announce("", withdraw(twins[i], "two"));
		synchronize(i + 1);
		expect_file(BASE "x.cer", "one");
	}
}

TEST(a_read_falls_back_on_the_decoded_spelling)
{
	announce(both(publish(BASE "a+b.cer", ONE),
		     publish("rsync://RPKI.example/repo/c+d.cer", TWO)),
	    NULL);
	synchronize(1);
	expect_file(BASE "a%2Bb.cer", "one");
	expect_file("rsync://RPKI.example:873/repo/a+b.cer", "one");
	expect_file("rsync://RPKI.example/repo/c%2Bd.cer", "two");
	expect_file(BASE "a%252Bb.cer", NULL);
}

TEST(an_odd_uri_spoils_no_snapshot_and_no_delta)
{
	const char *const uris[] = { "", ".cer", BASE "../a.cer", BASE "a b.cer", BASE "%00.cer",
		BASE "%.cer", BASE "&#233;.cer", BASE "\">.cer", "https://rpki.example/a.cer",
		site_printf(BASE "%s.cer", repeat("a", MAX_URL_SIZE)),
		site_printf(BASE "%s.cer", repeat("a", MIB)),
		site_printf(BASE "%s.cer", repeat("&amp;", 100 * KIB)),
		site_printf(BASE "a%s.cer", repeat("&amp;", 100 * KIB)) };

	for (size_t i = 0; i < COUNT(uris); i++) {
		announce(both("<!-- it's a comment -->", publish(uris[i], ONE)), NULL);
		synchronize(i + 1);
		announce("", both(replace(uris[i], "one", TWO), withdraw(uris[i], "two")));
		synchronize(i + 1);
	}
}

TEST(unusable_content_makes_only_its_own_file_unavailable)
{
	const char *const contents[] = { "not base64", repeat("AAAA", MAX_RPKI_FILE_SIZE / 3 + 1),
		repeat("AAAA", MAX_RPKI_FILE_SIZE / 2 + 32 * KIB) };

	for (size_t i = 0; i < COUNT(contents); i++) {
		announce(publish(BASE "x.cer", contents[i]), NULL);
		synchronize(i + 1);
		expect_file(BASE "x.cer", NULL);
		announce("", replace(BASE "x.cer", "unknown", ONE));
		synchronize(i + 1);
		expect_file(BASE "x.cer", "one");
		announce("", replace(BASE "x.cer", "one", contents[i % 2]));
		synchronize(i + 1);
		expect_file(BASE "x.cer", NULL);
		announce("", withdraw(BASE "x.cer", "unknown"));
		synchronize(i + 1);
	}
}

TEST(an_empty_file_can_be_replaced)
{
	announce(publish(BASE "x.cer", ""), NULL);
	synchronize(1);
	expect_file(BASE "x.cer", "");
	announce("", replace(BASE "x.cer", "", ONE));
	synchronize(1);
	expect_file(BASE "x.cer", "one");
}

TEST(a_uri_that_comes_twice_spoils_no_other_file)
{
	const char *uri = BASE "x.cer";

	announce(both(publish(uri, ONE), publish(uri, ONE)), NULL);
	synchronize(1);
	expect_file(uri, "one");
	announce("", both(withdraw(uri, "one"), publish(uri, TWO)));
	synchronize(1);
	expect_file(uri, "two");
	announce("", both(replace(uri, "two", ONE), withdraw(uri, "one")));
	synchronize(1);
	expect_file(uri, NULL);
	announce("", both(publish(uri, ONE), publish(uri, TWO)));
	synchronize(1);
	expect_file(uri, NULL);
	announce(both(publish(uri, ONE), publish(uri, TWO)), NULL);
	synchronize(2);
	expect_file(uri, NULL);
}

TEST(a_delta_that_is_missing_or_does_not_fit_the_copy_takes_the_snapshot)
{
	announce("", NULL);
	synchronize(1);
	announce("", replace(HONEST, "two", TWO));
	synchronize(2);
	announce("", "");
	server_reply(site.other, "/delta-3.xml", 404, "", SPAN(""));
	synchronize(3);
}

static void
add_by_delta(void)
{
	announce("", publish(BASE "x.cer", TWO));
}

static void
add_by_snapshot(void)
{
	announce(publish(BASE "x.cer", TWO), NULL);
}

static void
stop_server(void)
{
	server_stop(site.other);
}

static void
expect_after_slow_snapshot(void (*event)(void), const char *content, time_t seconds_on)
{
	const time_t start = site.world->now;

	announce("", NULL);
	during_snapshot = event;
	synchronize(1);
	expect_file(BASE "x.cer", content);
	assert_int_equal(fetched, start + seconds_on);
}

TEST(a_slow_snapshot_is_followed_by_the_deltas_since)
{
	expect_after_slow_snapshot(add_by_delta, "two", 2 * MINUTE);
}

TEST(a_second_poll_takes_no_snapshot)
{
	expect_after_slow_snapshot(add_by_snapshot, NULL, 0);
}

TEST(a_second_poll_that_fails_leaves_the_date_of_the_first)
{
	expect_after_slow_snapshot(stop_server, NULL, 0);
}

TEST(a_quick_snapshot_needs_no_second_poll)
{
	expect_after_slow_snapshot(NULL, NULL, 0);
	assert_int_equal(server_count(site.other, "/notify.xml"), 1);
}

/* The flag is set, so a lock that is taken fails at once. */
TEST(names_that_share_56_bits_have_their_own_locks_in_one_file)
{
	static const atomic_bool never_waits = true;
	const struct hash first = { { 0xff } }, second = { { 0xff, [7] = 0x10 } };
	struct strings paths = { 0 };
	int held, other;

	assert_true(cache_lock(&cache, &first, NULL, &held, &err));
	assert_false(cache_lock(&cache, &first, &never_waits, &other, &err));
	assert_true(cache_lock(&cache, &second, &never_waits, &other, &err));
	close(other);
	assert_false(cache_lock(&cache, &first, &never_waits, &other, &err));
	close(held);
	assert_true(cache_lock(&cache, &first, &never_waits, &held, &err));
	close(held);
	site_cached("locks", &paths);
	assert_int_equal(paths.len, 1);
	strings_free(&paths);
}

TEST(the_sweep_spares_a_copy_while_it_is_open)
{
	struct replica replica;

	announce("", NULL);
	synchronize(1);
	assert_true(replica_open(&replica, &cache, notify, NULL, &err));
	site.world->now += MAX_UNUSED_TIME + DAY;
	cache_charge(&cache, 0);
	assert_true(replica_exists(&cache, notify));
	replica_close(&replica);
	site.world->now += MAX_UNUSED_TIME + DAY;
	cache_charge(&cache, 0);
	assert_false(replica_exists(&cache, notify));
}

/* Returns the size of the store. */
static uint64_t
write_object(void)
{
	cache_write(&cache,
	    &(struct cache_entry){
		.name = { CACHE_OBJECT, hash_of(SPAN("one")) }, .bytes = SPAN("one") },
	    1);
	return store_status(cache.records).size;
}

TEST(an_object_is_written_again_only_if_it_is_damaged)
{
	const struct hash hash = hash_of(SPAN("one"));
	const uint64_t size = write_object();
	struct buf bytes = { 0 };

	assert_int_equal(write_object(), size);
	site_alter_entries("records", CACHE_OBJECT);
	assert_false(cache_read_object(&cache, &hash, &bytes));
	write_object();
	assert_true(cache_read_object(&cache, &hash, &bytes));
	buf_free(&bytes);
}

TEST(the_files_that_deltas_replace_do_not_pile_up)
{
	const char *const bytes[] = { repeat("one", 20 * KIB), repeat("two", 20 * KIB) };
	const char *const texts[] = { repeat(ONE, 20 * KIB), repeat(TWO, 20 * KIB) };
	const char *folder = site_printf("%s/rrdp/%s", cache.folder, digest(notify));

	announce(publish(BASE "x.cer", texts[0]), NULL);
	synchronize(1);
	for (size_t i = 1; i < 10; i++) {
		announce("", replace(BASE "x.cer", bytes[(i - 1) % 2], texts[i % 2]));
		synchronize(1);
		expect_file(BASE "x.cer", bytes[i % 2]);
		assert_in_range(store_size_on_disk(folder), 60 * KIB, 3 * (60 * KIB));
	}
}

static size_t
count_open_files(void)
{
	struct strings names = { 0 };
	size_t count;

	assert_true(folder_list("/proc/self/fd", &names, &err));
	count = names.len;
	strings_free(&names);
	return count;
}

TEST(a_thousand_servers_keep_few_files_open)
{
	const size_t before = count_open_files();
	struct replica replica;

	for (int i = 0; i < 1000; i++) {
		const char *url = site_printf("https://rpki.example/%d.xml", i);

		assert_true(replica_open(&replica, &cache, url, NULL, &err));
		replica.held.version.serial = 1;
		assert_true(replica_save(&replica, &err));
		replica_close(&replica);
		assert_true(replica_open(&replica, &cache, url, NULL, &err));
		assert_int_equal(replica.held.version.serial, 1);
		replica_close(&replica);
	}
	assert_in_range(count_open_files(), before, before + 2 * (size_t)MAX_OPEN_REPLICAS + 2);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		replica_test(each_spelling_of_a_uri_is_its_own_file),
		replica_test(a_read_falls_back_on_the_decoded_spelling),
		replica_test(an_odd_uri_spoils_no_snapshot_and_no_delta),
		replica_test(unusable_content_makes_only_its_own_file_unavailable),
		replica_test(an_empty_file_can_be_replaced),
		replica_test(a_uri_that_comes_twice_spoils_no_other_file),
		replica_test(a_delta_that_is_missing_or_does_not_fit_the_copy_takes_the_snapshot),
		replica_test(a_slow_snapshot_is_followed_by_the_deltas_since),
		replica_test(a_second_poll_takes_no_snapshot),
		replica_test(a_second_poll_that_fails_leaves_the_date_of_the_first),
		replica_test(a_quick_snapshot_needs_no_second_poll),
		replica_test(names_that_share_56_bits_have_their_own_locks_in_one_file),
		replica_test(the_sweep_spares_a_copy_while_it_is_open),
		replica_test(an_object_is_written_again_only_if_it_is_damaged),
		replica_test(the_files_that_deltas_replace_do_not_pile_up),
		replica_test(a_thousand_servers_keep_few_files_open),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
