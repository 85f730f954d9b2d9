/* Queries on snapshots that are made without a database. */
#include "irrsig/whois/query.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/limits.h"

#include "irrsig/filter/update.h"
#include "tests/support/unit.h"

static struct update update;
static struct feed_handlers handlers;
static const struct snapshot *snapshot;
static struct source_settings configured;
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
	struct feed_object object = {
		.source = span_of(source), .key = span_of(key), .text = span_of(text)
	};
	struct prefix_range range;
	struct number origin;

	count++;
	memcpy(object.id.bytes + 12, &count, sizeof(count));
	object.class_name = span_of(span_starts(object.key, "RS-") ? "route-set" : "as-set");
	object.route.has_origin = number_parse(object.key, FAMILY_AS, &origin);
	if (object.route.has_origin) {
		object.route.origin = number_to_u32(&origin);
		object.class_name = span_of(prefix != NULL ? "route" : "aut-num");
	}
	if (prefix != NULL) {
		object.route.has_prefix = prefix_range_parse(span_of(prefix), &range);
		object.route.family = range.family;
		object.route.address = range.address;
		object.route.length = range.length;
	}
	return object;
}

static void
add(const char *source, const char *key, const char *prefix, const char *text)
{
	give(object_of(source, key, prefix, text));
}

static void
commit(void)
{
	const struct feed_source one = { .name = SPAN("ONE"),
		.is_loaded = true,
		.serial = 7,
		.synced_at = DAY,
		.age = HOUR,
		.classes = SPAN("route as-set ") };
	const struct feed_source two = { .name = SPAN("TWO"), .is_loaded = true, .serial = -1 };
	const struct feed_source late = { .name = SPAN("LATE"), .is_addition = true };
	const struct snapshot *old = snapshot;
	struct error err;

	assert_true(handlers.source(&one, handlers.arg, &err) &&
	    handlers.source(&two, handlers.arg, &err) &&
	    handlers.source(&late, handlers.arg, &err));
	snapshot = update_finish(&update);
	counted_release(old);
}

static int
forget(void **state)
{
	(void)state;
	counted_release(snapshot);
	snapshot = NULL;
	source_settings_free(&configured);
	configured = (struct source_settings){ 0 };
	age = 0;
	return 0;
}

static void
configure(const char *section, time_t max_age, const char *defaults)
{
	struct source_config source = { .name = xstrdup(section), .max_age = max_age };

	source_settings_free(&configured);
	source_settings_init(&configured, &(struct source_configs){ &source, 1, 1 }, defaults);
	free(source.name);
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
load_sample(enum route_filter filter)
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
	commit();
}

TEST(sets_expand_through_cycles_in_the_order_of_sources)
{
	load_sample(FILTER_ALL);
	check("!ias-a|!iAS-A,1|!sTWO,one|!iAS-A,1|!sTWO|!iAS-A",
	    "AS1 AS-B AS-NONE RS-REF|AS1 AS2|C|AS1 AS3|C|D");
	check("!a4AS-A|!a6AS-A|!sONE|!aAS-A|!aRS-REF|!gas1|!6AS2",
	    "10.1.0.0/16 10.2.0.0/16|2001:db8::/32|C|10.1.0.0/16 2001:db8::/32|D|10.1.0.0/16|D");
	configure("TWO", 0, NULL);
	check("!s-lc|!iAS-B|!sNONE|!s-*|!s-lc", "TWO,ONE|AS3|F there is no source NONE|C|TWO,ONE");
}

TEST(excluded_sets_are_left_out_as_members_only)
{
	load_sample(FILTER_ALL);
	check("!eas-b,AS-A|!e-lc|!iAS-A,1|!iAS-B,1|!e|!iAS-A,1", "C|AS-B,AS-A|AS1|AS2|C|AS1 AS2");
}

TEST(the_status_of_sources_has_the_names_of_IRRd)
{
	load_sample(FILTER_ALL);
	check("!Jone,late,none",
	    "{\"ONE\":{\"source_type\":\"regular\",\"authoritative\":false,"
	    "\"object_class_filter\":[\"route\",\"as-set\"],\"rpki_rov_filter\":false,"
	    "\"local_journal_kept\":false,\"serial_oldest_journal\":null,\"serial_newest_journal\":null,"
	    "\"serial_last_export\":null,\"serial_newest_mirror\":7,\"last_update\":\"1970-01-02T00:00:00Z\"},"
	    "\"LATE\":{\"error\":\"Not loaded yet\"},\"NONE\":{\"error\":\"Unknown source\"}}");
}

TEST(members_by_reference_need_the_source_class_and_maintainer)
{
	load_sample(FILTER_ALL);
	check("!iAS-REF|!iRS-REF,1", "AS3|10.3.0.0/16");
}

TEST(operators_apply_to_sets_and_origins)
{
	load_sample(FILTER_ALL);
	check("!iRS-OPS|!iRS-OPS,1",
	    "10.0.0.0/15^16 AS2^+ RS-REF^24|10.2.0.0/16^+ 10.3.0.0/16^24-24 10.0.0.0/15^16");
	check("!nbgpq4 1.9|!iRS-OPS,1", "C|10.0.0.0/15^16-16 10.2.0.0/16^+ 10.3.0.0/16^24-24");
	check("!iRS-LOOP,1", "10.0.0.0/30 10.0.0.0/30^- 10.0.0.0/30^32-32");
}

TEST(members_that_IRRd_reads_are_not_lost)
{
	begin(FILTER_ALL);
	add("ONE", "RS-A", NULL, "members: 10.1/16, 11/8^-, 12.0.0.0/8 ^+, 13.0.0.0/8, ^+, /8\n");
	commit();
	check("!iRS-A,1", "10.1.0.0/16 11.0.0.0/8^- 12.0.0.0/8^+ 13.0.0.0/8");
}

TEST(under_valid_only_a_range_gives_the_routes_in_it)
{
	load_sample(FILTER_VALID_ONLY);
	check("!iRS-OPS,1|!iRS-LOOP,1", "10.1.0.0/16 10.2.0.0/16|D");
}

TEST(small_commands_and_bad_ones_are_answered)
{
	load_sample(FILTER_ALL);
	check("!!||!nme|!t5|-V me !gAS2\r|!j-*|!jnone",
	    "||C|C|10.2.0.0/16|ONE:N:0-7\nTWO:N:-|NONE:X:Database unknown");
	check("!|!\033|!g|!gAS-A|!a4",
	    "F unknown command \"!\"|F unknown command \"!\\x1b\"|F !g needs a parameter|F \"AS-A\" is not an AS number|F Missing required set name for A query");
	check("!t1001|!mroute|-t route",
	    "F \"1001\" is not a time from 1 to 1000 seconds|F \"route\" is not CLASS,KEY|%% ERROR: the flag -t is not supported");
}

TEST(a_copy_that_is_missing_or_old_gives_no_answer)
{
	check("!gAS1", "F the routes and sets have not been loaded yet");
	check("!nbgpq4 1.9|!a|!s-lc",
	    "C|F Missing required set name for A query|%% ERROR: the routes and sets have not been loaded yet");
	load_sample(FILTER_ALL);
	configure("NEW", 0, NULL);
	check("!iAS-B|!sONE|!iAS-B", "F source NEW has not been loaded yet|C|AS2 AS-A");
	age = MAX_WHOIS_LAG + 1;
	check("!iAS-B", "F the database has not been read for 301 seconds");
}

TEST(prefer_signed_stops_if_nobody_renews_the_proofs)
{
#define NEGLECTED                                                                                  \
	"F filter prefer-signed needs proofs, but no reverify run has ended within the grace period; run \"irrsig db reverify\""
	load_sample(FILTER_PREFER_SIGNED);
	begin(FILTER_PREFER_SIGNED);
	update.next->are_proofs_neglected = true;
	commit();
	check("!gAS1|!iAS-A,1|!iRS-REF", NEGLECTED "|AS1 AS2|" NEGLECTED);
	begin(FILTER_HOLDER_FIRST);
	update.next->are_proofs_neglected = true;
	commit();
	check("!gAS1", "10.1.0.0/16");
}

#define LAPSED(subject)                                                                            \
	"F the verdict \"valid\" has lapsed for " subject "; run \"irrsig db reverify\""
#define OUTAGE(subject)                                                                            \
	"F an outage at a trust anchor or a registry's CA leaves no verdict for " subject

static void
add_in_doubt(enum doubt doubt, struct feed_object object)
{
	object.judgement = (struct judgement){ .drop = SPAN("not-valid"), .doubt = doubt };
	give(object);
}

TEST(under_valid_only_a_doubt_stops_only_the_answers_that_it_could_change)
{
	load_sample(FILTER_VALID_ONLY);
	begin(FILTER_VALID_ONLY);
	add("ONE", "RS-NEAR", NULL, "members: 10.1.0.0/16^+\n");
	add("ONE", "RS-FAR", NULL, "members: 10.1.0.0/16, 10.2.0.0/15^+\n");
	add_in_doubt(DOUBT_LAPSED, object_of("TWO", "AS2", "10.1.1.0/24", ""));
	add_in_doubt(DOUBT_LAPSED, object_of("TWO", "AS7", "10.2.0.0/16", ""));
	add_in_doubt(DOUBT_LAPSED,
	    object_of("ONE", "AS5", NULL, "member-of: AS-REF\nmnt-by: stranger\n"));
	commit();
	check("!gAS1|!iAS-REF|!a4AS-A", "10.1.0.0/16|AS3|" LAPSED("a route of AS2"));
	check("!sONE|!a4AS-A|!iRS-FAR|!iRS-NEAR",
	    "C|10.1.0.0/16|10.1.0.0/16 10.2.0.0/16 10.3.0.0/16|" LAPSED("10.1.1.0/24"));
	begin(FILTER_VALID_ONLY);
	add_in_doubt(DOUBT_OUTAGE, object_of("ONE", "AS6", NULL, "member-of: AS-REF\nmnt-by: A\n"));
	add_in_doubt(DOUBT_OUTAGE, object_of("ONE", "AS8", "10.8.0.0/16", "member-of: RS-REF\n"));
	commit();
	check("!iAS-REF|!iRS-REF|!gAS8",
	    OUTAGE("AS6") "|" OUTAGE("10.8.0.0/16") "|" OUTAGE("a route of AS8"));
}

TEST(a_namesake_of_the_other_class_does_not_replace_a_set)
{
	struct feed_object as_set = object_of("TWO", "RS-REF", NULL, "members: AS1\n"),
			   route_set = object_of("ONE", "AS-C", NULL, "members: 10.0.0.0/8\n");

	as_set.class_name = SPAN("as-set");
	route_set.class_name = SPAN("route-set");
	load_sample(FILTER_ALL);
	begin(FILTER_ALL);
	give(as_set);
	give(route_set);
	add("TWO", "AS-C", NULL, "members: AS2\n");
	commit();
	check("!iRS-REF,1|!a4RS-REF|!iAS-C,1|!sTWO,ONE|!iRS-REF,1",
	    "10.3.0.0/16|D|AS2|C|10.3.0.0/16");
}

TEST(claims_that_a_set_rejects_do_not_make_it_too_large)
{
	struct buf text = { 0 };

	for (int i = 0; i < 3000; i++)
		buf_printf(&text, "member-of: AS-REF\nmnt-by: EVIL-%d\n", i);
	load_sample(FILTER_ALL);
	begin(FILTER_ALL);
	add("ONE", "AS66", NULL, buf_str(&text));
	add("TWO", "AS66", "10.66.0.0/16", buf_str(&text));
	commit();
	check("!iAS-REF", "AS3");
	buf_free(&text);
}

static void
collect(const char *text, void *log)
{
	buf_printf(log, "%s\n", text);
}

TEST(the_log_names_a_bounded_number_of_dropped_routes_and_counts_the_rest)
{
	struct buf text = { 0 };
	struct drop_log log = { .notices = { collect, &text } };
	struct feed_object route = object_of("ONE", "AS1", "10.1.0.0/16", "");
	size_t size;

	route.judgement.drop = SPAN("alert");
	drop_log_add(&log, FILTER_DROP_INVALID, &route, 1000);
	size = text.len;
	for (int i = 0; i < MAX_LOGGED_DROPS + 6; i++)
		drop_log_add(&log, FILTER_DROP_INVALID, &route, 1059);
	assert_int_equal(text.len, size * MAX_LOGGED_DROPS);
	text.len = 0;
	drop_log_add(&log, FILTER_DROP_INVALID, &route, 1060);
	assert_gives("the next minute", buf_span(&text),
	    "whois: the filter has dropped 7 more routes\nwhois: filter drop-invalid now drops AS1 of source ONE, by rule alert\n");
	buf_free(&text);
}

TEST(a_change_shows_only_in_the_next_snapshot)
{
	struct feed_object route = object_of("ONE", "AS3", "10.9.0.0/16", "member-of: RS-REF\n");

	load_sample(FILTER_ALL);
	begin(FILTER_ALL);
	give(route);
	commit();
	begin(FILTER_ALL);
	give((struct feed_object){ .id = route.id, .is_deleted = true });
	check("!gAS3|!iRS-REF", "10.3.0.0/16 10.9.0.0/16|10.3.0.0/16 10.9.0.0/16");
	commit();
	check("!gAS3|!iRS-REF", "10.3.0.0/16|10.3.0.0/16");
	begin(FILTER_ALL);
	assert_true(handlers.start_over(handlers.arg, NULL));
	give(route);
	commit();
	check("!gAS3|!gAS1", "10.9.0.0/16|D");
}

TEST(too_many_changes_ask_for_a_full_load)
{
	struct feed_object object = { .is_deleted = true };
	struct error err;
	uint32_t count = 0;

	load_sample(FILTER_ALL);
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
	commit();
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
	commit();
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
		CASE(excluded_sets_are_left_out_as_members_only),
		CASE(the_status_of_sources_has_the_names_of_IRRd),
		CASE(members_by_reference_need_the_source_class_and_maintainer),
		CASE(operators_apply_to_sets_and_origins),
		CASE(members_that_IRRd_reads_are_not_lost),
		CASE(under_valid_only_a_range_gives_the_routes_in_it),
		CASE(small_commands_and_bad_ones_are_answered),
		CASE(a_copy_that_is_missing_or_old_gives_no_answer),
		CASE(prefer_signed_stops_if_nobody_renews_the_proofs),
		CASE(under_valid_only_a_doubt_stops_only_the_answers_that_it_could_change),
		CASE(a_namesake_of_the_other_class_does_not_replace_a_set),
		CASE(claims_that_a_set_rejects_do_not_make_it_too_large),
		CASE(the_log_names_a_bounded_number_of_dropped_routes_and_counts_the_rest),
		CASE(a_change_shows_only_in_the_next_snapshot),
		CASE(too_many_changes_ask_for_a_full_load),
		CASE(sets_that_lie_too_deep_are_refused),
		CASE(a_large_answer_is_whole_or_refused),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
