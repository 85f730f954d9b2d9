/* RFC 3339 times, and durations.  Counts of seconds are those of date(1). */
#include "base/time.h"
#include "tests/support/unit.h"
#include "tests/support/world.h"

static void
to_utc(struct span text, struct buf *out)
{
	struct timestamp stamp;

	if (timestamp_parse(text, &stamp))
		timestamp_print(&stamp, out);
	else
		buf_add_str(out, "refused");
}

static void
to_seconds(struct span text, struct buf *out)
{
	time_t seconds;

	if (time_parse(text, &seconds) || duration_parse(text, &seconds))
		buf_printf(out, "%lld", (long long)seconds);
	else
		buf_add_str(out, "refused");
}

TEST(the_examples_of_rfc_3339_go_to_utc)
{
	static const struct example examples[] = {
		{ "1985-04-12T23:20:50.52Z", "1985-04-12T23:20:50.52Z" },
		{ "1996-12-19T16:39:57-08:00", "1996-12-20T00:39:57Z" },
		{ "1990-12-31T15:59:60-08:00", "1990-12-31T23:59:60Z" },
		{ "1937-01-01T12:00:27.87+00:20", "1937-01-01T11:40:27.87Z" },
		{ "1990-12-31t23:59:60z", "1990-12-31T23:59:60Z" },
	};

	assert_examples(to_utc, examples, COUNT(examples));
}

TEST(times_count_from_the_epoch)
{
	static const struct example examples[] = {
		{ "1970-01-01T00:00:00Z", "0" },
		{ "1969-12-31T23:59:59.9Z", "-1" },
		{ "2000-02-29T00:00:00Z", "951782400" },
		{ "2016-12-31T23:59:60Z", "1483228800" },
		{ "2038-01-19T03:14:08Z", "2147483648" },
		{ "2100-03-01T00:00:00Z", "4107542400" },
		{ "9999-12-31T23:59:60Z", "253402300799" },
	};

	assert_examples(to_seconds, examples, COUNT(examples));
}

TEST(dates_that_do_not_exist_are_refused)
{
	static const struct example examples[] = {
		{ "2026-02-29T00:00:00Z", "refused" },
		{ "2100-02-29T00:00:00Z", "refused" },
		{ "2026-04-31T00:00:00Z", "refused" },
		{ "2026-00-01T00:00:00Z", "refused" },
		{ "2026-13-01T00:00:00Z", "refused" },
		{ "2026-01-00T00:00:00Z", "refused" },
		{ "2026-01-01T24:00:00Z", "refused" },
		{ "2026-01-01T00:60:00Z", "refused" },
		{ "2026-01-01T00:00:61Z", "refused" },
		{ "0000-01-01T00:00:00+00:01", "refused" },
		{ "9999-12-31T23:59:59-00:01", "refused" },
	};

	assert_examples(to_utc, examples, COUNT(examples));
}

TEST(other_time_formats_are_refused)
{
	static const struct example examples[] = {
		{ "", "refused" },
		{ "2026-01-01", "refused" },
		{ "20260101T000000Z", "refused" },
		{ "2026-1-01T00:00:00Z", "refused" },
		{ "2026-01-01 00:00:00Z", "refused" },
		{ "2026-01-01T00:00Z", "refused" },
		{ "2026-01-01T00:00:00", "refused" },
		{ "2026-01-01T00:00:00.Z", "refused" },
		{ "2026-01-01T00:00:00+0100", "refused" },
		{ "2026-01-01T00:00:00Zx", "refused" },
	};

	assert_examples(to_utc, examples, COUNT(examples));
}

TEST(durations_have_one_unit)
{
	static const struct example examples[] = {
		{ "45s", "45" },
		{ "5m", "300" },
		{ "2h", "7200" },
		{ "30d", "2592000" },
		{ "1w", "604800" },
		{ "1y", "31536000" },
	};

	assert_examples(to_seconds, examples, COUNT(examples));
}

TEST(bad_durations_are_refused)
{
	static const struct example examples[] = {
		{ "30", "refused" },
		{ "d", "refused" },
		{ "-1d", "refused" },
		{ "1.5h", "refused" },
		{ "1h30m", "refused" },
		{ "1x", "refused" },
		{ "99999999999999999999y", "refused" },
	};

	assert_examples(to_seconds, examples, COUNT(examples));
}

TEST(a_printed_time_reads_back_in_every_century)
{
	for (time_t when = -62167219200; when < TIME_NEVER; when += 9999991) {
		time_t read = 0;

		assert_true(time_parse(span_of(time_text(when).str), &read));
		assert_int_equal(read, when);
	}
}

TEST(a_replaced_clock_follows_its_variable)
{
	time_t now = 5;
	const struct clock clock = clock_showing(&now);

	now += 2;
	assert_int_equal(clock_now(clock), 7);
}

TEST(only_the_systems_clock_sleeps)
{
	const double start = clock_monotonic();
	time_t now = 5;

	clock_wait(clock_showing(&now), 60);
	assert_int_equal(now, 5);
	clock_wait(clock_simulated(&now), 60);
	assert_int_equal(clock_now(clock_simulated(&now)), 65);
	clock_wait((struct clock){ 0 }, 1);
	assert_in_range(clock_monotonic() - start, 1, 59);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_examples_of_rfc_3339_go_to_utc),
		cmocka_unit_test(times_count_from_the_epoch),
		cmocka_unit_test(dates_that_do_not_exist_are_refused),
		cmocka_unit_test(other_time_formats_are_refused),
		cmocka_unit_test(durations_have_one_unit),
		cmocka_unit_test(bad_durations_are_refused),
		cmocka_unit_test(a_printed_time_reads_back_in_every_century),
		cmocka_unit_test(a_replaced_clock_follows_its_variable),
		cmocka_unit_test(only_the_systems_clock_sleeps),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
