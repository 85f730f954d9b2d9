/* Queries on snapshots that are made without a database. */
#include "irrsig/whois/query.h"

#include <stdio.h>

#include "base/limits.h"

#include "irrsig/filter/update.h"
#include "tests/support/unit.h"

static struct update update;
static struct feed_handlers handlers;
static const struct snapshot *snapshot;
static struct strings configured;
static double age;

static void
begin(enum route_filter filter)
{
	handlers = update_start(&update, snapshot, filter);
}

static void
give(struct feed_object object)
{
	struct error err;

	assert_true(handlers.object(&object, handlers.arg, &err));
}

/* `key` is a set's name, or an AS number.  `prefix` makes the object a route. */
static struct feed_object
object_of(const char *source, const char *key, const char *prefix, const char *text)
{
	static uint32_t count;
	struct feed_object object = { .is_kept = true,
		.source = span_of(source),
		.key = span_of(key),
		.text = span_of(text) };
	struct prefix_range range;
	struct number origin;

	count++;
	memcpy(object.id.bytes + 12, &count, sizeof(count));
	object.class_name = span_of(span_starts(object.key, "RS-") ? "route-set" : "as-set");
	object.has_origin = number_parse(object.key, FAMILY_AS, &origin);
	if (object.has_origin) {
		object.origin = number_to_u32(&origin);
		object.class_name = span_of(prefix != NULL ? "route" : "aut-num");
	}
	if (prefix != NULL) {
		object.has_prefix = prefix_range_parse(span_of(prefix), &range);
		object.family = range.family;
		object.address = range.address;
		object.length = range.length;
	}
	return object;
}

static void
add(const char *source, const char *key, const char *prefix, const char *text)
{
	give(object_of(source, key, prefix, text));
}

static void
commit_with(uint64_t valid, uint64_t lapsed_in_two)
{
	const struct feed_source one = { SPAN("ONE"), true, 7, valid, 0 },
				 two = { SPAN("TWO"), true, -1, valid, lapsed_in_two };
	const struct snapshot *old = snapshot;
	struct error err;

	assert_true(handlers.source(&one, handlers.arg, &err) &&
	    handlers.source(&two, handlers.arg, &err));
	snapshot = update_finish(&update);
	counted_release(old);
}

static void
commit(uint64_t lapsed_in_two)
{
	commit_with(0, lapsed_in_two);
}

static int
forget(void **state)
{
	(void)state;
	counted_release(snapshot);
	snapshot = NULL;
	strings_free(&configured);
	age = 0;
	return 0;
}

/* Both have "|" between their lines.  An answer with data is shown as only that data. */
static void
check(const char *queries, const char *wanted)
{
	sem_t places;
	const struct query_context context = { snapshot,
		snapshot != NULL ? snapshot->taken_at + age : 0, &configured, NULL, NULL, &places };
	struct whois_session session = { 0 };
	struct buf answer = { 0 }, all = { 0 };
	struct span rest = span_of(queries), line, head, data;
	uint64_t size;

	sem_init(&places, 0, 1);
	for (; span_next(&rest, '|', &line); answer.len = 0) {
		query_answer(&session, &context, line, &answer);
		span_cut(buf_span(&answer), '\n', &head, &data);
		if (span_starts(head, "A")) {
			assert_true(span_to_number(span_skip(head, 1), SIZE_MAX, &size));
			assert_gives(queries, span_skip(data, size - 1), "\nC\n");
			head = span_head(data, size - 1);
		}
		buf_add(&all, head);
		buf_add_str(&all, rest.ptr != NULL ? "|" : "");
	}
	assert_gives(queries, buf_span(&all), wanted);
	whois_session_free(&session);
	buf_free(&answer);
	buf_free(&all);
	sem_destroy(&places);
}

static void
load_sample(enum route_filter filter, uint64_t lapsed_in_two)
{
	begin(filter);
	add("ONE", "AS1", "10.1.0.0/16", "");
	add("ONE", "AS1", "2001:db8::/32", "");
	add("TWO", "AS1", "10.1.0.0/16", "");
	add("TWO", "AS2", "10.2.0.0/16", "member-of: rs-ref\n");
	add("ONE", "AS3", "10.3.0.0/16", "member-of: rs-ref, as-ref\nmnt-by: A\n");
	add("ONE", "AS3", NULL, "member-of: AS-REF\nmnt-by: X, b\n");
	add("ONE", "AS4", NULL, "member-of: AS-REF, AS-A\nmnt-by: C\n");
	add("ONE", "AS-A", NULL, "members: as1, AS-B, AS-A, AS-NONE, RS-REF, AS9^+\n");
	add("ONE", "AS-B", NULL, "members: AS-A, AS2\n");
	add("TWO", "AS-B", NULL, "members: AS3\n");
	add("ONE", "AS-REF", NULL, "mbrs-by-ref: A, B\n");
	add("ONE", "RS-REF", NULL, "mbrs-by-ref: any\n");
	add("ONE", "RS-OPS", NULL, "members: RS-REF^24, AS2^+, 10.0.0.0/15^16\n");
	add("ONE", "RS-LOOP", NULL, "mp-members: 10.0.0.0/30, RS-LOOP^-\n");
	commit(lapsed_in_two);
}

TEST(sets_expand_through_cycles_in_the_order_of_sources)
{
	load_sample(FILTER_ALL, 0);
	check("!ias-a|!iAS-A,1|!sTWO,one|!iAS-A,1|!sTWO|!iAS-A",
	    "AS1 AS-B AS-NONE RS-REF|AS1 AS2|C|AS1 AS3|C|D");
	check("!a4AS-A|!a6AS-A|!sONE|!aAS-A|!aRS-REF|!gas1|!6AS2",
	    "10.1.0.0/16 10.2.0.0/16|2001:db8::/32|C|10.1.0.0/16 2001:db8::/32|D|10.1.0.0/16|D");
	strings_add(&configured, SPAN("TWO"));
	check("!s-lc|!iAS-B|!sNONE|!s-*|!s-lc", "TWO,ONE|AS3|F there is no source NONE|C|TWO,ONE");
}

TEST(members_by_reference_need_the_source_class_and_maintainer)
{
	load_sample(FILTER_ALL, 0);
	check("!iAS-REF|!iRS-REF,1", "AS3|10.3.0.0/16");
}

TEST(operators_apply_to_sets_and_origins)
{
	load_sample(FILTER_ALL, 0);
	check("!iRS-OPS|!iRS-OPS,1",
	    "10.0.0.0/15^16 AS2^+ RS-REF^24|10.2.0.0/16^+ 10.3.0.0/16^24-24 10.0.0.0/15^16");
	check("!nbgpq4 1.9|!iRS-OPS,1", "C|10.0.0.0/15^16-16 10.2.0.0/16^+ 10.3.0.0/16^24-24");
	check("!iRS-LOOP,1", "10.0.0.0/30 10.0.0.0/30^- 10.0.0.0/30^32-32");
}

TEST(members_that_IRRd_reads_are_not_lost)
{
	begin(FILTER_ALL);
	add("ONE", "RS-A", NULL, "members: 10.1/16, 11/8^-, 12.0.0.0/8 ^+, 13.0.0.0/8, ^+, /8\n");
	commit(0);
	check("!iRS-A,1", "10.1.0.0/16 11.0.0.0/8^- 12.0.0.0/8^+ 13.0.0.0/8");
}

TEST(under_valid_only_a_range_gives_the_routes_in_it)
{
	load_sample(FILTER_VALID_ONLY, 0);
	check("!iRS-OPS,1|!iRS-LOOP,1", "10.1.0.0/16 10.2.0.0/16|D");
}

TEST(small_commands_and_bad_ones_are_answered)
{
	load_sample(FILTER_ALL, 0);
	check("!!||!nme|!t5|-V me !gAS2\r|!j-*|!jnone",
	    "||C|C|10.2.0.0/16|ONE:N:0-7\nTWO:N:-|NONE:X:Database unknown");
	check("!|!\033|!g|!gAS-A|!a4",
	    "F unknown command \"!\"|F unknown command \"!\\x1b\"|F !g needs a parameter|F \"AS-A\" is not an AS number|F Missing required set name for A query");
	check("!t1001|!mroute|-i origin AS1",
	    "F \"1001\" is not a time from 1 to 1000 seconds|F \"route\" is not CLASS,KEY|%% ERROR: flags are not supported; give a key or a prefix");
}

TEST(a_copy_that_is_missing_or_old_gives_no_answer)
{
	check("!gAS1", "F the routes and sets have not been loaded yet");
	check("!nbgpq4 1.9|!a|!s-lc",
	    "C|F Missing required set name for A query|%% ERROR: the routes and sets have not been loaded yet");
	load_sample(FILTER_ALL, 0);
	strings_add(&configured, SPAN("NEW"));
	check("!iAS-B|!sONE|!iAS-B", "F source NEW has not been loaded yet|C|AS2 AS-A");
	age = MAX_WHOIS_LAG + 1;
	check("!iAS-B", "F the database has not been read for 301 seconds");
}

#define LAPSED(filter) "F filter " filter " needs verdicts, but 1 in source TWO has lapsed"

TEST(answers_that_need_verdicts_stop_if_all_have_lapsed)
{
	load_sample(FILTER_VALID_ONLY, 1);
	check("!gAS1|!iAS-A,1|!iAS-REF", LAPSED("valid-only") "|AS1 AS2|" LAPSED("valid-only"));
	check("!sONE|!gAS1|!iRS-LOOP", "C|10.1.0.0/16|" LAPSED("valid-only"));
	forget(NULL);
	load_sample(FILTER_PREFER_SIGNED, 1);
	check("!sONE|!gAS1", "C|" LAPSED("prefer-signed"));
	forget(NULL);
	load_sample(FILTER_DROP_INVALID, 1);
	check("!gAS1", "10.1.0.0/16");
}

#define IN_DOUBT(filter, as) "F filter " filter " needs a verdict for " as ", but that has lapsed"

static struct feed_object
add_lapsed(const char *source, const char *key, const char *prefix, const char *text)
{
	struct feed_object object = object_of(source, key, prefix, text);

	object.has_lapsed = true;
	object.is_kept = update.next->filter != FILTER_VALID_ONLY;
	give(object);
	return object;
}

TEST(under_valid_only_a_lapse_stops_only_the_answers_that_it_could_change)
{
	load_sample(FILTER_VALID_ONLY, 0);
	begin(FILTER_VALID_ONLY);
	add_lapsed("TWO", "AS2", "10.1.1.0/24", "");
	add_lapsed("ONE", "AS5", NULL, "member-of: AS-REF\nmnt-by: stranger\n");
	commit_with(5, 1);
	check("!gAS1|!iAS-REF|!a4AS-A", "10.1.0.0/16|AS3|" IN_DOUBT("valid-only", "AS2"));
	check("!sONE|!a4AS-A|!iRS-LOOP", "C|10.1.0.0/16|" LAPSED("valid-only"));
	begin(FILTER_VALID_ONLY);
	add_lapsed("ONE", "AS6", NULL, "member-of: AS-REF\nmnt-by: A\n");
	commit_with(5, 1);
	check("!iAS-REF|!gAS2", IN_DOUBT("valid-only", "AS6") "|" IN_DOUBT("valid-only", "AS2"));
}

TEST(under_prefer_signed_a_lapse_stops_its_origin_and_those_within_its_prefix)
{
	struct feed_object route;

	load_sample(FILTER_PREFER_SIGNED, 0);
	begin(FILTER_PREFER_SIGNED);
	route = add_lapsed("TWO", "AS5", "10.2.0.0/15", "");
	commit_with(5, 1);
	check("!gAS1|!iAS-REF|!iRS-REF", "10.1.0.0/16|AS3|" LAPSED("prefer-signed"));
	check("!sONE|!gAS2|!gAS3|!gAS5",
	    "C|D|" IN_DOUBT("prefer-signed", "AS3") "|" IN_DOUBT("prefer-signed", "AS5"));
	begin(FILTER_PREFER_SIGNED);
	route.has_lapsed = false;
	give(route);
	commit_with(5, 0);
	check("!gAS3|!gAS5", "10.3.0.0/16|10.2.0.0/15");
}

TEST(a_change_shows_only_in_the_next_snapshot)
{
	struct feed_object route = object_of("ONE", "AS3", "10.9.0.0/16", "member-of: RS-REF\n");

	load_sample(FILTER_ALL, 0);
	begin(FILTER_ALL);
	give(route);
	commit(0);
	begin(FILTER_ALL);
	give((struct feed_object){ .id = route.id, .is_deleted = true });
	check("!gAS3|!iRS-REF", "10.3.0.0/16 10.9.0.0/16|10.3.0.0/16 10.9.0.0/16");
	commit(0);
	check("!gAS3|!iRS-REF", "10.3.0.0/16|10.3.0.0/16");
	begin(FILTER_ALL);
	assert_true(handlers.start_over(handlers.arg, NULL));
	give(route);
	commit(0);
	check("!gAS3|!gAS1", "10.9.0.0/16|D");
}

TEST(too_many_changes_ask_for_a_full_load)
{
	struct feed_object object = { .is_deleted = true };
	struct error err;
	uint32_t count = 0;

	load_sample(FILTER_ALL, 0);
	begin(FILTER_ALL);
	while (count <= MAX_CHANGES && handlers.object(&object, handlers.arg, &err)) {
		count++;
		memcpy(object.id.bytes + 12, &count, sizeof(count));
	}
	assert_int_equal(count, MAX_CHANGES);
	assert_true(update.needs_full_load);
	update_abandon(&update);
}

TEST(sets_that_lie_too_deep_are_refused)
{
	char name[32], text[32];

	begin(FILTER_ALL);
	for (int i = 0; i <= MAX_WHOIS_DEPTH; i++) {
		snprintf(name, sizeof(name), "AS-D%d", i);
		snprintf(text, sizeof(text), "members: AS1, AS-D%d\n", i + 1);
		add("ONE", name, NULL, text);
	}
	commit(0);
	check("!iAS-D1,1|!iAS-D0,1", "AS1|F AS-D200 lies more than 200 sets deep");
}

/* Each operator repeats all routes of AS1, so that few objects give a large answer. */
TEST(a_large_answer_is_whole_or_refused)
{
	struct buf text = { 0 }, wanted = { 0 };
	char prefix[64];

	begin(FILTER_ALL);
	for (unsigned int i = 0; i < 1200; i++) {
		snprintf(prefix, sizeof(prefix), "2001:db8:ffff:%x::/64", 0x1000 + i * 7 % 1200);
		add("ONE", "AS1", prefix, "");
		buf_printf(&wanted, "%s2001:db8:ffff:%x::/64", i > 0 ? " " : "", 0x1000 + i);
	}
	for (int high = 64; high <= 128; high++)
		for (int low = 64; low <= high; low++)
			buf_printf(&text, "members: AS1^%d-%d\n", low, high);
	add("ONE", "RS-LARGE", NULL, buf_str(&text));
	text.len = 0;
	for (int high = 0; high <= 128; high++)
		for (int low = 0; low <= high; low++)
			buf_printf(&text, "members: AS2^%d-%d\n", low, high);
	for (int i = 0; i < 1000; i++)
		add("TWO", "AS2", "10.0.0.0/32", "");
	add("ONE", "RS-COSTLY", NULL, buf_str(&text));
	commit(0);
	check("!6AS1", buf_str(&wanted));
	check("!sONE|!iRS-LARGE,1|!iRS-COSTLY,1",
	    "C|F the answer is larger than 64 MiB|F the answer needs more than 8000000 members and routes");
	buf_free(&text);
	buf_free(&wanted);
}

#define CASE(name) cmocka_unit_test_teardown(name, forget)

int
main(void)
{
	const struct CMUnitTest tests[] = {
		CASE(sets_expand_through_cycles_in_the_order_of_sources),
		CASE(members_by_reference_need_the_source_class_and_maintainer),
		CASE(operators_apply_to_sets_and_origins),
		CASE(members_that_IRRd_reads_are_not_lost),
		CASE(under_valid_only_a_range_gives_the_routes_in_it),
		CASE(small_commands_and_bad_ones_are_answered),
		CASE(a_copy_that_is_missing_or_old_gives_no_answer),
		CASE(answers_that_need_verdicts_stop_if_all_have_lapsed),
		CASE(under_valid_only_a_lapse_stops_only_the_answers_that_it_could_change),
		CASE(under_prefer_signed_a_lapse_stops_its_origin_and_those_within_its_prefix),
		CASE(a_change_shows_only_in_the_next_snapshot),
		CASE(too_many_changes_ask_for_a_full_load),
		CASE(sets_that_lie_too_deep_are_refused),
		CASE(a_large_answer_is_whole_or_refused),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
