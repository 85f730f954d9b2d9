/* The RIPE NCC's RRDP files, from $IRRSIG_VECTORS/rrdp. */
#include <stdio.h>
#include <stdlib.h>

#include "base/file.h"
#include "base/limits.h"
#include "rpki/fetch/notification.h"
#include "tests/support/unit.h"

static void
read_sample(const char *name, struct buf *xml)
{
	char *path = xasprintf("%s/rrdp/ripe-%s.xml", vectors_folder(), name);
	struct error err;

	if (!file_read(path, MIB, xml, &err))
		fail_msg("%s", err.text);
	free(path);
}

static bool
count_element(const struct rrdp_element *element, void *arg, struct error *err)
{
	(void)err;
	((size_t *)arg)[element->kind]++;
	return true;
}

static void
expect_file(const char *name, enum rrdp_kind kind, uint64_t serial, size_t published,
    size_t withdrawn)
{
	size_t counts[RRDP_WITHDRAW + 1] = { 0 };
	struct rrdp_parser *parser =
	    rrdp_parser_new(kind, (struct rrdp_handler){ NULL, count_element, counts });
	struct rrdp_version version;
	struct buf xml = { 0 };
	struct error err;
	struct hash hash;

	read_sample(name, &xml);
	for (size_t at = 0; at < xml.len; at += 1000)
		if (!rrdp_parser_feed(span_head(span_skip(buf_span(&xml), at), 1000), parser, &err))
			fail_msg("%s", err.text);
	assert_true(rrdp_parser_finish(parser, &version, &hash, &err));
	assert_int_equal(version.serial, serial);
	assert_int_equal(counts[RRDP_PUBLISH], published);
	assert_int_equal(counts[RRDP_WITHDRAW], withdrawn);
	rrdp_parser_free(parser);
	buf_free(&xml);
}

static void
expect_plan(const char *name, enum rrdp_step step)
{
	struct notification offered = { 0 }, held = { 0 };
	struct buf xml = { 0 };
	struct error err;

	read_sample(name, &xml);
	assert_true(notification_parse(&offered, buf_span(&xml),
	    "https://rrdp.ripe.net/notification.xml", &err));
	assert_int_equal(offered.version.serial, 1742);
	held.version = offered.version;
	held.version.serial = 1730;
	assert_int_equal(notification_plan(&held, &offered), step);
	notification_free(&offered);
	buf_free(&xml);
}

TEST(the_snapshot_and_the_delta_parse_in_pieces)
{
	expect_file("snapshot", RRDP_SNAPSHOT, 1742, 277, 0);
	expect_file("delta", RRDP_DELTA, 1739, 65, 1);
}

TEST(deltas_are_taken_in_whatever_order_they_are_listed)
{
	expect_plan("notification", RRDP_TAKE_DELTAS);
	expect_plan("notification-unsorted", RRDP_TAKE_DELTAS);
}

TEST(a_gap_forces_the_snapshot)
{
	expect_plan("notification-with-gaps", RRDP_TAKE_SNAPSHOT);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_snapshot_and_the_delta_parse_in_pieces),
		cmocka_unit_test(deltas_are_taken_in_whatever_order_they_are_listed),
		cmocka_unit_test(a_gap_forces_the_snapshot),
	};

	if (vectors_folder() == NULL) {
		puts("1..0 # SKIP IRRSIG_VECTORS is not set");
		return 0;
	}
	return cmocka_run_group_tests(tests, NULL, NULL);
}
