/* The program on a cache whose files have been damaged, each kind of file in each way. */
#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "tests/support/site.h"

enum harm { LOST, EMPTIED, CUT, GARBLED, ALTERED, SWAPPED, HARM_COUNT };

/* The ends of the paths of each kind of file.  The first two match the files of every store. */
static const char *const kinds[] = { "/index", "/data", "/records/index", "/records/data",
	"/locks/usage" };

static void
write_file(const char *path, struct span bytes)
{
	struct error err;

	assert_true(file_write(path, bytes, 0644, FILE_ATOMIC, &err));
}

static void
read_file(const char *path, struct buf *bytes)
{
	struct error err;

	assert_true(file_read(path, MIB, bytes, &err));
}

static void
find(const char *kind, struct strings *paths)
{
	struct strings all = { 0 };

	site_cached("", &all);
	for (size_t i = 0; i < all.len; i++)
		if (span_ends(span_of(all.at[i]), kind))
			strings_add_once(paths, all.at[i]);
	strings_free(&all);
	assert_true(paths->len > 0);
}

/* In a swap, each file gets what the next one of its kind held. */
static void
damage(const char *kind, enum harm harm)
{
	struct buf first = { 0 }, bytes = { 0 };
	struct strings paths = { 0 };

	find(kind, &paths);
	for (size_t i = 0; i < paths.len; i++) {
		if (i == 0)
			read_file(paths.at[i], &first);
		read_file(paths.at[harm == SWAPPED && i + 1 < paths.len ? i + 1 : i], &bytes);
		if (harm == SWAPPED && i + 1 == paths.len)
			buf_set(&bytes, buf_span(&first));
		if (harm == EMPTIED || harm == CUT)
			bytes.len = harm == CUT ? bytes.len / 2 : 0;
		if (harm == GARBLED)
			memset(bytes.ptr, 0x7f, bytes.len);
		if (harm == ALTERED && bytes.len > 0)
			bytes.ptr[bytes.len / 2]++;
		write_file(paths.at[i], buf_span(&bytes));
		if (harm == LOST)
			folder_remove(paths.at[i]);
	}
	strings_free(&paths);
	buf_free(&bytes);
	buf_free(&first);
}

/* It needs no refresh to heal, and warns of nothing. */
static void
expect_healing(int status, const char *words, size_t kind, enum harm harm)
{
	const int got = site_run("--refresh=10m");

	if (got != status || strstr(buf_str(&site.output), words) == NULL ||
	    strstr(buf_str(&site.output), "irrsig: ") != NULL)
		fail_msg("harm %d to %s gives %d and %s", (int)harm, kinds[kind], got,
		    buf_str(&site.output));
}

SITE_TEST(a_valid_object_stays_valid, BY_RRDP)
{
	assert_int_equal(site_run("--refresh=0"), 0);
	for (size_t kind = 0; kind < COUNT(kinds); kind++)
		for (enum harm harm = 0; harm < HARM_COUNT; harm++) {
			damage(kinds[kind], harm);
			expect_healing(0, "\"status\":\"valid\"", kind, harm);
		}
}

/* Offline it cannot heal, and so may be in doubt. */
SITE_TEST(a_revoked_object_stays_revoked, BY_RRDP)
{
	assert_int_equal(site_run("--refresh=0"), 0);
	server_put(site.web, "/a.cer", buf_span(&site.world->signer->der));
	site_sign(site_url("https", site.web, "/a.cer"));
	world_revoke(site.world, site.world->signer);
	site_publish();
	assert_int_equal(site_run("--refresh=0"), 1);
	for (size_t kind = 0; kind < COUNT(kinds); kind++)
		for (enum harm harm = 0; harm < HARM_COUNT; harm++) {
			int offline;

			damage(kinds[kind], harm);
			offline = site_run("--offline");
			assert_true(offline == 1 || offline == 3);
			expect_healing(1, "certificate-revoked", kind, harm);
		}
}

SITE_TEST(each_kind_of_entry_heals_and_hides_no_revocation, BY_RRDP)
{
	static const enum cache_kind entries[] = { CACHE_URL, CACHE_OBJECT, CACHE_PUBPOINT,
		CACHE_REPLICA_FILE, CACHE_REPLICA_STATE };

	site_expect(0, REASON_NONE, "");
	server_put(site.web, "/a.cer", buf_span(&site.world->signer->der));
	site_sign(site_url("https", site.web, "/a.cer"));
	world_revoke(site.world, site.world->signer);
	site_publish();
	site_expect(PAST_REFRESH, REASON_CERTIFICATE_REVOKED, "");
	for (size_t i = 0; i < COUNT(entries); i++) {
		site_alter_entries(entries[i] < CACHE_REPLICA_FILE ? "records" : site_replica(),
		    entries[i]);
		site_expect(0, REASON_CERTIFICATE_REVOKED, "");
	}
	assert_int_equal(server_count(site.web, "/snapshot"), 3);
	site.judge.config.offline = true;
	site_expect(0, REASON_CERTIFICATE_REVOKED, "");
}

/* The rows of the delta are lost, and those of the files that it has replaced are still there. */
SITE_TEST(a_lost_update_brings_no_older_file_back, BY_RRDP)
{
	const char *const folders[] = { "records", site_replica() };
	struct buf old[COUNT(folders)] = { 0 };
	const char *paths[COUNT(folders)];

	site_expect(0, REASON_NONE, "");
	for (size_t i = 0; i < COUNT(folders); i++) {
		paths[i] = site_printf("%s/cache/v2/%s/index", site.judge.config.state, folders[i]);
		read_file(paths[i], &old[i]);
	}
	world_revoke(site.world, site.world->signer);
	site_publish();
	site_expect(PAST_REFRESH, REASON_CERTIFICATE_REVOKED, "");
	for (size_t i = 0; i < COUNT(folders); i++) {
		write_file(paths[i], buf_span(&old[i]));
		buf_free(&old[i]);
	}
	assert_int_equal(site_run("--offline"), 3);
	site_expect(0, REASON_CERTIFICATE_REVOKED, "");
}

SITE_TEST(a_damaged_row_of_a_server_takes_the_snapshot, BY_RRDP)
{
	const char *path =
	    site_printf("%s/cache/v2/%s/index", site.judge.config.state, site_replica());
	struct buf index = { 0 };

	site_expect(0, REASON_NONE, "");
	read_file(path, &index);
	index.ptr[1]++;
	write_file(path, buf_span(&index));
	site_expect(0, REASON_NONE, "");
	assert_int_equal(server_count(site.web, "/snapshot"), 2);
	buf_free(&index);
}

SITE_TEST(a_serial_that_damage_has_raised_hides_no_revocation, BY_RRDP)
{
	const char *path =
	    site_printf("%s/cache/v2/%s/data", site.judge.config.state, site_replica());
	const struct span mark = SPAN("\"serial\":");
	struct buf data = { 0 };

	site_expect(0, REASON_NONE, "");
	read_file(path, &data);
	((char *)must(memmem(data.ptr, data.len, mark.ptr, mark.len)))[mark.len] = '9';
	write_file(path, buf_span(&data));
	buf_free(&data);
	world_revoke(site.world, site.world->signer);
	site_publish();
	site_expect(PAST_REFRESH, REASON_CERTIFICATE_REVOKED, "");
}

SITE_TEST(the_memory_of_a_manifest_heals_and_then_stops_a_replay, BY_RSYNC)
{
	const struct instance *ca = &site.world->holder->instance;
	struct buf manifest = { 0 }, crl = { 0 };

	site_expect(0, REASON_NONE, "");
	site_alter_entries("records", CACHE_PUBPOINT);
	world_read(site.world, ca->manifest_url, &manifest);
	world_read(site.world, ca->crl_url, &crl);
	world_revoke(site.world, site.world->signer);
	world_publish_ca(site.world, site.world->holder);
	site_expect(PAST_REFRESH, REASON_CERTIFICATE_REVOKED, "");
	world_write(site.world, ca->manifest_url, buf_span(&manifest));
	world_write(site.world, ca->crl_url, buf_span(&crl));
	site_expect(PAST_REFRESH, REASON_CERTIFICATE_REVOKED, "RFC 9286 4.2.1");
	buf_free(&manifest);
	buf_free(&crl);
}

/* Each row of a URL gets the place of the next one's content, and a CRC that fits. */
static void
swap_urls(void)
{
	const char *path = site_printf("%s/cache/v2/records/index", site.judge.config.state);
	size_t count;
	struct store_row *rows = site_rows("records", CACHE_URL, &count);
	struct buf index = { 0 };

	read_file(path, &index);
	for (size_t i = 0; i < count; i++) {
		struct store_row row = rows[(i + 1) % count];

		memcpy(row.key, rows[i].key, sizeof(row.key));
		row.crc = store_row_crc(&row);
		buf_add(&index, span_bytes(&row, sizeof(row)));
	}
	write_file(path, buf_span(&index));
	buf_free(&index);
	free(rows);
}

SITE_TEST(one_url_does_not_answer_for_another, BY_RRDP)
{
	server_put(site.other, "/a.cer", buf_span(&site.world->signer->der));
	site_sign(site_url("https", site.other, "/a.cer"));
	site_expect(0, REASON_NONE, "");
	swap_urls();
	site.judge.config.offline = true;
	site_expect(0, REASON_FETCH_FAILED, "not in the cache");
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		site_test(a_valid_object_stays_valid),
		site_test(a_revoked_object_stays_revoked),
		site_test(each_kind_of_entry_heals_and_hides_no_revocation),
		site_test(a_lost_update_brings_no_older_file_back),
		site_test(a_damaged_row_of_a_server_takes_the_snapshot),
		site_test(a_serial_that_damage_has_raised_hides_no_revocation),
		site_test(the_memory_of_a_manifest_heals_and_then_stops_a_replay),
		site_test(one_url_does_not_answer_for_another),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
