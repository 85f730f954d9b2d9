/* The client's rules in draft-ietf-grow-nrtm-v4-11 for snapshots, deltas and their files. */
#include <stdlib.h>

#include "base/file.h"
#include "base/limits.h"
#include "irrsig/mirror/nrtm4_records.h"
#include "tests/unit/irrsig/mirror/nrtm4_fixture.h"

static void
use_https(void)
{
	server.web = server_new();
	server_write_ca(ca_path);
	target.https_ca = ca_path;
	free(config.nrtm4);
	config.nrtm4 = xasprintf("https://%s/nrtm/" NRTM4_NOTIFICATION, server_address(server.web));
	start_session(SESSION);
}

static json_t *
deltas(void)
{
	return json_object_get(server.payload, "deltas");
}

static void
expect_published_at(time_t when)
{
	assert_string_equal(json_string_value(json_object_get(target.state, "published_at")),
	    time_text(when).str);
}

TEST(a_new_client_loads_the_snapshot_and_only_the_later_deltas)
{
	nrtm4_server_add(&server, "delta", 2, ADD("C"));
	nrtm4_server_add(&server, "delta", 3, DELETE("A"));
	nrtm4_server_add(&server, "snapshot", 3, OBJECT("B") OBJECT("C"));
	nrtm4_server_add(&server, "delta", 4, ADD("D"));
	expect("load B C =3 +D =4 ", NULL);
	expect_published_at(START);
	expect("", NULL);
	assert_string_equal(buf_str(&notices), "");
}

TEST(deltas_are_applied_in_order_and_each_in_one_commit)
{
	load();
	server.compresses = true;
	nrtm4_server_add(&server, "delta", 3, DELETE("B"));
	nrtm4_server_add(&server, "delta", 2, ADD("C") DELETE("C") "\x1e\x1e" ADD("C"));
	nrtm4_server_add(&server, "snapshot", 3, OBJECT("A") OBJECT("C"));
	expect("+C -as-set/C +C =2 -as-set/B =3 ", NULL);
}

TEST(a_snapshot_may_be_empty_and_the_list_of_deltas_absent)
{
	nrtm4_server_add(&server, "snapshot", 1, "");
	change(server.payload, "{\"deltas\":null,\"metadata\":{\"host\":1},\"source\":\"test\"}");
	expect("load =1 ", NULL);
}

TEST(records_are_read_across_blocks)
{
	struct buf records = { 0 }, wanted = { 0 };

	buf_add_str(&wanted, "load ");
	for (int i = 0; i < 8000; i++) {
		buf_printf(&records, OBJECT("S%d"), i);
		buf_printf(&wanted, "S%d ", i);
	}
	buf_add_str(&wanted, "=1 ");
	server.compresses = true;
	nrtm4_server_add(&server, "snapshot", 1, buf_str(&records));
	expect(buf_str(&wanted), NULL);
	buf_free(&records);
	buf_free(&wanted);
}

TEST(a_new_session_loads_the_snapshot)
{
	nrtm4_server_add(&server, "delta", 2, ADD("C"));
	expect("load A B =1 +C =2 ", NULL);
	start_session(OTHER_SESSION);
	nrtm4_server_put(&server, "snapshot.1", SPAN("damaged"));
	expect("", "snapshot 1: its hash is");
	start_session(OTHER_SESSION);
	load();
	expect_notice("the new session " OTHER_SESSION);
}

TEST(deltas_that_do_not_continue_from_our_version_load_the_snapshot)
{
	load();
	nrtm4_server_add(&server, "delta", 3, ADD("D"));
	expect("", "no deltas from snapshot 1 to version 3");
	nrtm4_server_add(&server, "snapshot", 2, OBJECT("C"));
	expect("load C =2 +D =3 ", NULL);
	expect_notice("do not continue from version 1");
	nrtm4_server_add(&server, "delta", 4, ADD("E"));
	nrtm4_server_add(&server, "snapshot", 5, OBJECT("F"));
	expect("load F =5 ", NULL);
	json_array_clear(deltas());
	nrtm4_server_add(&server, "snapshot", 6, OBJECT("G"));
	expect("load G =6 ", NULL);
}

TEST(deltas_with_a_gap_or_a_repeat_are_rejected)
{
	load();
	nrtm4_server_add(&server, "delta", 2, ADD("C"));
	nrtm4_server_add(&server, "delta", 4, ADD("D"));
	expect("", "not contiguous: 4 follows 2");
	nrtm4_server_add(&server, "delta", 3, ADD("E"));
	nrtm4_server_add(&server, "delta", 3, ADD("E"));
	expect("", "not contiguous: 3 follows 3");
}

TEST(an_older_notification_is_rejected_unless_the_source_must_be_loaded)
{
	nrtm4_server_add(&server, "delta", 2, ADD("C"));
	nrtm4_server_add(&server, "delta", 3, ADD("D"));
	expect("load A B =1 +C =2 +D =3 ", NULL);
	json_array_remove(deltas(), 1);
	change(server.payload, "{\"version\":2}");
	expect("", "version 2 is older than our version 3; a cache may be one version behind");
	start_session(SESSION);
	expect("", "version 1 is older than our version 3; the server has gone back");
	target.needs_load = true;
	load();
}

TEST(a_hash_that_changes_between_notifications_is_rejected)
{
	nrtm4_server_add(&server, "delta", 2, ADD("C"));
	expect("load A B =1 +C =2 ", NULL);
	start_session(SESSION);
	nrtm4_server_add(&server, "delta", 2, ADD("X"));
	nrtm4_server_add(&server, "delta", 3, ADD("D"));
	expect("", "the hash of delta 2 has changed");
	json_array_remove(deltas(), 0);
	nrtm4_server_add(&server, "snapshot", 1, OBJECT("X"));
	expect("", "the hash of snapshot 1 has changed");

	/* A snapshot that was only listed counts too. */
	nrtm4_server_add(&server, "snapshot", 3, OBJECT("Y"));
	expect("+D =3 ", NULL);
	nrtm4_server_add(&server, "snapshot", 3, OBJECT("Z"));
	expect("", "the hash of snapshot 3 has changed");
	target.needs_load = true;
	expect("load Z =3 ", NULL);
}

TEST(nothing_is_used_of_a_file_with_the_wrong_hash)
{
	nrtm4_server_add(&server, "snapshot", 1, OBJECT("X"));
	change(json_object_get(server.payload, "snapshot"),
	    "{\"hash\":\"00000000000000000000000000000000000000000000000000000000000000AA\"}");
	target.start_load = NULL;
	expect("", "snapshot 1: its hash is");
	assert_int_equal(json_object_size(target.state), 0);
}

TEST(a_rejected_delta_is_not_skipped)
{
	load();
	nrtm4_server_add(&server, "delta", 2, ADD("C"));
	nrtm4_server_add(&server, "delta", 3, ADD("D"));
	nrtm4_server_add(&server, "delta", 4, ADD("E"));
	nrtm4_server_put(&server, "delta.3", SPAN(ADD("X")));
	json_object_set_new(server.payload, "timestamp", json_from_time(START + 1));
	expect("+C =2 ", "delta 3: its hash is");
	expect_published_at(START);
}

TEST(a_snapshot_gets_past_a_rejected_delta)
{
	load();
	nrtm4_server_add(&server, "delta", 2, ADD("C") "\x1e{");
	nrtm4_server_add(&server, "delta", 3, ADD("D"));
	nrtm4_server_add(&server, "delta", 4, ADD("E"));
	expect("", "delta 2: record 3: bad JSON");
	nrtm4_server_add(&server, "snapshot", 3, OBJECT("D"));
	expect("load D =3 +E =4 ", NULL);
	expect_notice("; loading the snapshot instead");
}

TEST(a_failed_commit_loads_no_snapshot_and_is_repeated_later)
{
	load();
	nrtm4_server_add(&server, "delta", 2, ADD("C"));
	nrtm4_server_add(&server, "snapshot", 2, OBJECT("C"));
	fails_to_commit = true;
	expect("", "delta 2: the disk is full");
	fails_to_commit = false;
	expect("+C =2 ", NULL);
}

static void
cancel_at_add(struct target *self, struct span text)
{
	add(self, text);
	is_cancelled = true;
}

TEST(a_cancelled_delta_is_undone)
{
	load();
	nrtm4_server_add(&server, "delta", 2, ADD("C") ADD("D"));
	nrtm4_server_add(&server, "snapshot", 2, OBJECT("C"));
	target.add = cancel_at_add;
	expect("", "delta 2: cancelled");
}

TEST(a_notification_that_breaks_a_rule_is_rejected)
{
	static const struct example examples[] = {
		{ "{\"nrtm_version\":3}", "\"nrtm_version\" is missing or not 4" },
		{ "{\"nrtm_version\":\"4\"}", "\"nrtm_version\" is missing or not 4" },
		{ "{\"type\":\"snapshot\"}", "the type is \"snapshot\"" },
		{ "{\"type\":null}", "\"type\" is missing" },
		{ "{\"source\":\"OTHER\"}", "the source is \"OTHER\", not \"TEST\"" },
		{ "{\"source\":\"TEST\\u0000X\"}", "the source is" },
		{ "{\"source\":null}", "\"source\" is missing" },
		{ "{\"session_id\":null}", "\"session_id\" is missing" },
		{ "{\"session_id\":\"ca128382\"}", "not a UUID of version 4" },
		{ "{\"session_id\":\"ca128382-78d9-11d1-8927-1ecef15275be\"}", "not a UUID" },
		{ "{\"session_id\":\"ca128382-78d9-41d1-c927-1ecef15275be\"}", "not a UUID" },
		{ "{\"timestamp\":null}", "\"timestamp\" is missing" },
		{ "{\"timestamp\":\"2026-12-21\"}", "not an RFC 3339 time" },
		{ "{\"timestamp\":\"2026-12-21T12:00:00+00:00\"}", "ends in Z" },
		{ "{\"version\":0}", "not a positive integer" },
		{ "{\"version\":1.5}", "not a positive integer" },
		{ "{\"version\":9223372036854775807}", "not a positive integer below 2^53" },
		{ "{\"version\":2}", "the highest version of a file is 1" },
		{ "{\"next_signing_key\":7}", "\"next_signing_key\" is missing or not a string" },
		{ "{\"next_signing_key\":\"\"}", "next_signing_key: not a public key" },
		{ "{\"snapshot\":null}", "snapshot: missing" },
		{ "{\"snapshot\":[]}", "snapshot: missing or not a JSON object" },
		{ "{\"snapshot\":{\"version\":1}}", "snapshot: \"url\" is missing" },
		{ "{\"snapshot\":{\"version\":1,\"url\":\"a\"}}", "snapshot: \"hash\" is missing" },
		{ "{\"snapshot\":{\"version\":1,\"url\":\"a\",\"hash\":\"9a\"}}", "not SHA-256" },
		{ "{\"deltas\":{}}", "\"deltas\" is not an array" },
		{ "{\"deltas\":[{}]}", "entry 1 of \"deltas\": \"version\" is missing" },
	};

	for (size_t i = 0; i < COUNT(examples); i++) {
		start_session(SESSION);
		change(server.payload, examples[i].given);
		expect("", examples[i].wanted);
	}
	json_decref(server.payload);
	server.payload = must(json_array());
	expect("", "not a JSON object");
}

TEST(a_url_cannot_leave_the_folder_of_the_notification)
{
	static const char *const urls[] = { "", "/snapshot.1", "//host.invalid/a", "?a", "a#b",
		"https://host.invalid/a", "file:///snapshot.1", "file:snapshot.1", "../a",
		"a/../../b", "%2e%2e/a", "a%2f..%2f..%2fb", "..\\a", "a%00", "a\nb" };

	for (size_t i = 0; i < COUNT(urls); i++) {
		json_object_set_new(json_object_get(server.payload, "snapshot"), "url",
		    json_from_str(urls[i]));
		expect("", "the notification is rejected: snapshot: the URL");
	}
}

TEST(a_url_is_relative_to_the_path_of_the_notification)
{
	static const struct example examples[] = {
		{ "https://example.com/nrtm/n.jose", "https://example.com/nrtm/s/a%20b?c" },
		{ "https://example.com/n.jose?x=/y/z", "https://example.com/s/a%20b?c" },
		{ "https://example.com", "https://example.com/s/a%20b?c" },
		{ "/srv/a?b/n.jose", "/srv/a?b/s/a b" },
		{ "n.jose", "./s/a b" },
	};
	char url[] = "s/a%20b?c";
	const struct nrtm4_file file = { .url = url };

	for (size_t i = 0; i < COUNT(examples); i++) {
		char *location = nrtm4_file_location(&file, examples[i].given);

		assert_gives(examples[i].given, span_of(location), examples[i].wanted);
		free(location);
	}
}

TEST(the_header_of_a_file_must_agree_with_the_notification)
{
	static const struct example examples[] = {
		{ "{\"nrtm_version\":5}", "record 1: \"nrtm_version\"" },
		{ "{\"type\":\"notification\"}", "record 1: the type is \"notification\"" },
		{ "{\"source\":\"OTHER\"}", "record 1: the source is \"OTHER\"" },
		{ "{\"session_id\":\"" OTHER_SESSION "\"}", "record 1: the session is" },
		{ "{\"session_id\":null}", "record 1: \"session_id\" is missing" },
		{ "{\"version\":7}", "record 1: the version is 7" },
	};
	struct buf content = { 0 };

	target.needs_load = true;
	for (size_t i = 0; i < 2 * COUNT(examples); i++) {
		const bool is_delta = i % 2 == 1;
		const char *type = is_delta ? "delta" : "snapshot";
		json_t *header = nrtm4_server_header(&server, type, 1 + is_delta);

		change(header, examples[i / 2].given);
		buf_set(&content, SPAN("\x1e"));
		json_print(header, &content);
		buf_add_str(&content, "\n" ADD("X"));
		start_session(SESSION);
		nrtm4_server_add_raw(&server, type, 1 + is_delta, buf_span(&content));
		target.needs_load = true;
		expect(is_delta ? "load A B =1 " : "", examples[i / 2].wanted);
	}
	buf_free(&content);
}

TEST(a_delta_with_a_bad_record_is_rejected_whole)
{
	static const struct example examples[] = {
		{ "", "delta 2: it has no changes" },
		{ ADD("C") "\x1e{\"action\":\"delete\"", "record 3: bad JSON" },
		{ ADD("C") "{}", "record 2: bad JSON" },
		{ ADD("C") "\x1e[]\n", "record 3: not a JSON object" },
		{ ADD("C") OBJECT("D"), "\"action\" is missing" },
		{ ADD("C") "\x1e{\"action\":\"add\"}", "the action \"add\" is unknown" },
		{ ADD("C") "\x1e{\"action\":\"a\",\"action\":\"b\"}", "duplicate" },
		{ ADD("C") "\x1e{\"action\":\"add_modify\"}", "\"object\" is missing" },
		{ ADD("C") "\x1e{\"action\":\"delete\"}", "\"object_class\" is missing" },
		{ "\x1e{\"action\":\"delete\",\"object_class\":\"a\"}", "\"primary_key\" is" },
	};

	for (size_t i = 0; i < COUNT(examples); i++) {
		start_session(SESSION);
		nrtm4_server_add(&server, "delta", 2, examples[i].given);
		target.needs_load = true;
		expect("load A B =1 ", examples[i].wanted);
	}
}

TEST(a_snapshot_with_bad_syntax_is_rejected_whole)
{
	nrtm4_server_add(&server, "snapshot", 1, OBJECT("A") DELETE("A"));
	expect("", "snapshot 1: record 3: \"object\" is missing");
	nrtm4_server_add_raw(&server, "snapshot", 1, SPAN(""));
	expect("", "it has no header");
	nrtm4_server_add_raw(&server, "snapshot", 1, SPAN("{}\n"));
	expect("", "not a JSON text sequence");
	nrtm4_server_add_raw(&server, "snapshot", 1, SPAN("\x1f\x8b\x08\0\0\0\0\0\0\x03"));
	expect("", "gzip");
}

TEST(odd_objects_do_not_stop_the_others)
{
	nrtm4_server_add(&server, "snapshot", 1,
	    "\x1e{\"object\":\"as-set: X\\nsource: OTHER\"}\n"
	    "\x1e{\"object\":\"\"}\n"
	    "\x1e{\"object\":\"poem: P\\ntext: \\u0000\\nsource: test # a comment\"}\n"
	    "\x1e{\"object\":\"route: R\\nsource: TEST\"}\n" OBJECT("A"));
	nrtm4_server_add(&server, "delta", 2,
	    "\x1e{\"action\":\"add_modify\",\"object\":\"as-set: Y\"}\n" ADD("B"));
	expect("load P R A =1 +B =2 ", NULL);
	expect_notice("snapshot 1: record 2 (as-set X) is left out: its source is \"OTHER\"");
	expect_notice("delta 2: record 2 (as-set Y) is left out");
}

TEST(a_stale_notification_is_used_with_a_warning)
{
	now += DAY;
	load();
	assert_string_equal(buf_str(&notices), "");
	now++;
	nrtm4_server_add(&server, "delta", 2, ADD("C"));
	expect("+C =2 ", NULL);
	expect_notice("the notification is stale: it was made at 2026-12-21T12:00:00Z");
	json_object_set_new(server.payload, "timestamp", json_from_time(now));
	expect("", NULL);
	expect_published_at(now);
}

static bool
accept_record(const struct nrtm4_record *record, void *arg, struct error *err)
{
	(void)record, (void)arg, (void)err;
	return true;
}

TEST(sizes_are_limited)
{
	const struct nrtm4_file file = { .version = 1 };
	const struct nrtm4_reading reading = { &file, "TEST", SESSION, 9, accept_record, NULL };
	struct stream *input = stream_from_memory(SPAN(OBJECT("A")));
	struct buf large = { 0 };
	struct error err;

	assert_false(nrtm4_records_read(input, &reading, &err));
	assert_error("9 bytes", &err, REASON_TOO_LARGE, "more than 9 bytes after decompression");
	stream_free(input);

	memset(buf_room(&large, MAX_NRTM4_RECORD_SIZE + 2), 'a', MAX_NRTM4_RECORD_SIZE + 2);
	large.len = MAX_NRTM4_RECORD_SIZE + 2;
	large.ptr[0] = '\x1e';
	nrtm4_server_add_raw(&server, "snapshot", 1, buf_span(&large));
	expect("", "record 1 has more than");
	nrtm4_server_put(&server, NRTM4_NOTIFICATION,
	    span_bytes(large.ptr + 1, MAX_NRTM4_NOTIFICATION_SIZE + 1));
	expect_as_published("", "larger than the limit");
	memcpy(large.ptr + MAX_NRTM4_JWS_HEADER_SIZE + 2, "..", 2);
	nrtm4_server_put(&server, NRTM4_NOTIFICATION,
	    span_bytes(large.ptr + 1, MAX_NRTM4_JWS_HEADER_SIZE + 3));
	expect_as_published("", "the JWS header has more than");
	for (int i = 0; i <= MAX_NRTM4_DELTAS; i++)
		json_array_append_new(deltas(), json_null());
	expect("", "it lists more than");
	buf_free(&large);
}

TEST(over_https_each_file_is_fetched_once)
{
	use_https();
	load();
	nrtm4_server_add(&server, "delta", 2, ADD("C"));
	expect("+C =2 ", NULL);
	expect("", NULL);
	assert_int_equal(server_count(server.web, "GET /nrtm/snapshot.1 "), 1);
	assert_int_equal(server_count(server.web, "GET /nrtm/delta.2 "), 1);
}

TEST(a_failed_download_is_retried_before_the_snapshot_is_loaded)
{
	use_https();
	load();
	nrtm4_server_add(&server, "delta", 2, ADD("C"));
	nrtm4_server_add(&server, "snapshot", 2, OBJECT("C"));
	server_reply(server.web, "/nrtm/delta.2", 503, "", SPAN(""));
	expect("load C =2 ", NULL);
	expect_notice("503; trying again in 2 seconds");
	assert_int_equal(server_count(server.web, "GET /nrtm/delta.2 503"), 3);
	assert_int_equal(now, START + 2 + 4);
}

TEST(nothing_but_https_is_used)
{
	char *plain, *local;

	use_https();
	plain = xasprintf("http://%s/nrtm/plain", server_address(server.web));
	local = xasprintf("file://%s/snapshot.1", server.folder);
	server_redirect(server.web, "/nrtm/snapshot.1", plain);
	expect("", "redirected to http://");
	server_redirect(server.web, "/nrtm/snapshot.1", local);
	expect("", "redirected to file://");
	target.https_ca = NULL;
	expect("", "certificate");
	free(config.nrtm4);
	config.nrtm4 = plain;
	expect("", "must be an https URL or a file");
	assert_int_equal(server_count(server.web, "/nrtm/plain"), 0);
	free(local);
}

TEST(the_files_of_a_real_irrd_are_followed)
{
	const char *vectors = vectors_folder();

	if (vectors == NULL)
		skip();
	free(config.name);
	free(config.nrtm4);
	free(config.nrtm4_key);
	config.name = xstrdup("SAMPLE");
	config.nrtm4 = xasprintf("%s/irrd/nrtm4/" NRTM4_NOTIFICATION, vectors);
	config.nrtm4_key = xasprintf("%s/irrd/nrtm4/public-key.pem", vectors);
	expect_as_published("load 192.0.2.0/24 198.51.100.0/24 198.51.100.0/25 203.0.113.0/24 "
			    "2001:db8::/32 2001:db8:1::/48 AS64498 AS64496:AS-ALL "
			    "AS64496:AS-CUSTOMERS Example Person EXAMPLE-MNT =1 "
			    "+AS64496:RS-SAMPLE +192.0.2.0/24 +203.0.113.128/25 "
			    "-route/203.0.113.128/25AS64498 =2 ",
	    NULL);
	assert_string_equal(buf_str(&notices), "");
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		CASE(a_new_client_loads_the_snapshot_and_only_the_later_deltas),
		CASE(deltas_are_applied_in_order_and_each_in_one_commit),
		CASE(a_snapshot_may_be_empty_and_the_list_of_deltas_absent),
		CASE(records_are_read_across_blocks),
		CASE(a_new_session_loads_the_snapshot),
		CASE(deltas_that_do_not_continue_from_our_version_load_the_snapshot),
		CASE(deltas_with_a_gap_or_a_repeat_are_rejected),
		CASE(an_older_notification_is_rejected_unless_the_source_must_be_loaded),
		CASE(a_hash_that_changes_between_notifications_is_rejected),
		CASE(nothing_is_used_of_a_file_with_the_wrong_hash),
		CASE(a_rejected_delta_is_not_skipped),
		CASE(a_snapshot_gets_past_a_rejected_delta),
		CASE(a_failed_commit_loads_no_snapshot_and_is_repeated_later),
		CASE(a_cancelled_delta_is_undone),
		CASE(a_notification_that_breaks_a_rule_is_rejected),
		CASE(a_url_cannot_leave_the_folder_of_the_notification),
		CASE(a_url_is_relative_to_the_path_of_the_notification),
		CASE(the_header_of_a_file_must_agree_with_the_notification),
		CASE(a_delta_with_a_bad_record_is_rejected_whole),
		CASE(a_snapshot_with_bad_syntax_is_rejected_whole),
		CASE(odd_objects_do_not_stop_the_others),
		CASE(a_stale_notification_is_used_with_a_warning),
		CASE(sizes_are_limited),
		CASE(over_https_each_file_is_fetched_once),
		CASE(a_failed_download_is_retried_before_the_snapshot_is_loaded),
		CASE(nothing_but_https_is_used),
		CASE(the_files_of_a_real_irrd_are_followed),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
