/* A cache of version 1, written here in the format of the release that used it. */
#include <stdlib.h>

#include "base/file.h"
#include "base/json.h"
#include "tests/support/site.h"

static const char *
hex_of(struct span bytes)
{
	const struct hash hash = hash_of(bytes);

	return site_printf("%s", hash_text(&hash).str);
}

static const char *
in_cache(const char *path)
{
	return site_printf("%s/cache/%s", site.judge.config.state, path);
}

static void
write_file(const char *folder, struct span name, struct span bytes)
{
	const char *path = in_cache(site_printf("v1/%s/%s", folder, hex_of(name)));
	struct error err;

	assert_true(file_write(path, bytes, 0644, FILE_ATOMIC, &err));
}

static void
write_record(const char *folder, const char *name, json_t *record)
{
	const struct hash hash = hash_of(span_of(name));
	struct buf text = { 0 };

	json_print(json_add_checksum(record, hash_span(&hash)), &text);
	write_file(folder, span_of(name), buf_span(&text));
	buf_free(&text);
}

static void
write_url(const char *name, struct span bytes)
{
	write_file("objects", bytes, bytes);
	write_record("urls", name,
	    json_pack("{s:s, s:s, s:o, s:s, s:s}", "url", name, "hash", hex_of(bytes), "fetched",
		json_from_time(site.world->now), "etag", "", "last_modified", ""));
}

/* The CA's certificate, its CRL, and its last good manifest. */
static void
write_ca(const struct member *ca)
{
	const char *url = ca->instance.manifest_url;
	struct buf bytes = { 0 };

	write_file("objects", buf_span(&ca->der), buf_span(&ca->der));
	world_read(site.world, ca->instance.crl_url, &bytes);
	write_file("objects", buf_span(&bytes), buf_span(&bytes));
	world_read(site.world, url, &bytes);
	write_record("points", site_printf("%s %s", key_id_text(key_id(ca->key)).str, url),
	    json_pack("{s:s, s:s, s:o}", "url", url, "order",
		site_printf("%s %40s", time_text(site.world->now).str, "01"), "manifest",
		json_from_bytes(buf_span(&bytes))));
	buf_free(&bytes);
}

static void
write_replica_file(const struct feed_file *file)
{
	const char *server = hex_of(span_of(site.world->notify));
	const struct hash name = hash_of(span_of(file->uri)),
			  content = hash_of(buf_span(&file->bytes));
	struct buf bytes = { 0 };
	struct hash checksum;

	buf_add_str(&bytes, server);
	buf_add(&bytes, hash_span(&name));
	buf_add(&bytes, hash_span(&content));
	checksum = hash_of(buf_span(&bytes));
	buf_set(&bytes, buf_span(&file->bytes));
	buf_add(&bytes, hash_span(&checksum));
	write_file(site_printf("rrdp/%s/files", server), span_of(file->uri), buf_span(&bytes));
	buf_free(&bytes);
}

static void
write_records(void)
{
	const struct world *world = site.world;

	write_url(site_url("https", site.web, "/anchor.cer"), buf_span(&world->anchor->der));
	write_url(site_printf("%s %s", world->signer->url, world->notify),
	    buf_span(&world->signer->der));
	write_ca(world->anchor);
	write_ca(world->registry);
	write_ca(world->holder);
}

static void
write_replica(void)
{
	for (size_t i = 0; i < site.feed.held.list.len; i++)
		write_replica_file(&site.feed.held.list.at[i]);
}

SITE_TEST(it_serves_offline_even_if_nothing_can_be_written, BY_RRDP)
{
	struct error err;

	write_url(site_url("https", site.web, "/anchor.cer"), buf_span(&site.world->anchor->der));
	write_replica();
	assert_true(file_write(in_cache("v2"), SPAN("no folder"), 0644, FILE_ATOMIC, &err));
	site.judge.config.offline = true;
	site_expect(0, REASON_NONE, "");
	assert_int_equal(site.notices.len, 0);
}

SITE_TEST(its_last_good_manifests_stand_in_for_a_dead_server_and_move_over, BY_RRDP)
{
	write_records();
	server_stop(site.web);
	site_expect(PAST_REFRESH, REASON_NONE, "using the last good copy");
	folder_remove(in_cache("v1"));
	site_expect(PAST_REFRESH, REASON_NONE, "using the last good copy");
}

/* The RRDP server still offers the manifest from before the revocation. */
SITE_TEST(its_last_good_manifest_stops_a_replay, BY_RRDP)
{
	world_revoke(site.world, site.world->signer);
	world_publish_ca(site.world, site.world->holder);
	write_records();
	site_expect(0, REASON_CERTIFICATE_REVOKED, "RFC 9286 4.2.1");
}

SITE_TEST(its_copy_of_a_withdrawn_certificate_shows_the_revocation, BY_RRDP)
{
	write_records();
	write_replica();
	world_revoke(site.world, site.world->signer);
	site_publish();
	site_expect(0, REASON_CERTIFICATE_REVOKED, "using the cached copy");
}

SITE_TEST(it_is_removed_once_it_has_long_been_unused, BY_RRDP)
{
	write_records();
	write_replica();
	write_url("https://rpki.example/unused.cer", SPAN("unused"));
	site.world->next_update += 60 * DAY;
	site_publish();
	site_expect(0, REASON_NONE, "");
	assert_true(file_exists(in_cache(site_printf("v1/objects/%s", hex_of(SPAN("unused"))))));
	assert_false(file_exists(in_cache(site_printf("v1/%s", site_replica()))));
	site_expect(31 * DAY, REASON_NONE, "");
	site_expect(2 * DAY, REASON_NONE, "");
	assert_false(file_exists(in_cache("v1")));
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		site_test(it_serves_offline_even_if_nothing_can_be_written),
		site_test(its_last_good_manifests_stand_in_for_a_dead_server_and_move_over),
		site_test(its_last_good_manifest_stops_a_replay),
		site_test(its_copy_of_a_withdrawn_certificate_shows_the_revocation),
		site_test(it_is_removed_once_it_has_long_been_unused),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
