#include "base/time.h"

#include <errno.h>
#include <stdio.h>

#include "base/limits.h"

_Static_assert(sizeof(time_t) >= 8, "certificates outlive a 32-bit time_t");

#define YEAR_ZERO ((time_t)-62167219200)

time_t
clock_now(struct clock clock)
{
	return clock.read != NULL ? clock.read(clock.arg) : time(NULL);
}

void
clock_wait(struct clock clock, time_t seconds)
{
	struct timespec left = { .tv_sec = seconds };

	if (clock.read == NULL) {
		while (nanosleep(&left, &left) != 0 && errno == EINTR)
			continue;
	} else if (clock.wait != NULL) {
		clock.wait(clock.arg, seconds);
	}
}

static time_t
read_shown(const void *now)
{
	return *(const time_t *)now;
}

struct clock
clock_showing(const time_t *now)
{
	return (struct clock){ .read = read_shown, .arg = now };
}

double
clock_monotonic(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static bool
take_number(struct span *text, size_t digits, int max, int *number)
{
	uint64_t value;

	if (text->len < digits || !span_to_number(span_head(*text, digits), (uint64_t)max, &value))
		return false;
	*number = (int)value;
	*text = span_skip(*text, digits);
	return true;
}

static bool
take_char(struct span *text, char c)
{
	if (text->len == 0 || to_upper(text->ptr[0]) != c)
		return false;
	*text = span_skip(*text, 1);
	return true;
}

static bool
take_date(struct span *text, time_t *midnight)
{
	static const int lengths[] = { 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31 };
	int year, month, day, days;
	bool leap;

	if (!take_number(text, 4, 9999, &year) || !take_char(text, '-') ||
	    !take_number(text, 2, 12, &month) || month == 0 || !take_char(text, '-'))
		return false;
	leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
	if (!take_number(text, 2, lengths[month - 1] + (leap && month == 2), &day) || day == 0)
		return false;

	/*
	 * We avoid timegm(), because it takes a process-wide lock and every signature has a date.
	 */
	days = year * 365 + (year + 3) / 4 - (year + 99) / 100 + (year + 399) / 400;
	for (int i = 1; i < month; i++)
		days += lengths[i - 1] + (leap && i == 2);
	*midnight = YEAR_ZERO + (days + day - 1) * DAY;
	return true;
}

static bool
take_hour_minute(struct span *text, time_t *seconds)
{
	int hour, minute;

	if (!take_number(text, 2, 23, &hour) || !take_char(text, ':') ||
	    !take_number(text, 2, 59, &minute))
		return false;
	*seconds = hour * HOUR + minute * MINUTE;
	return true;
}

static struct span
take_fraction(struct span *text)
{
	struct span fraction = { text->ptr, 0 };

	if (text->len > 1 && text->ptr[0] == '.' && is_digit(text->ptr[1]))
		for (fraction.len = 1;
		     fraction.len < text->len && is_digit(text->ptr[fraction.len]);)
			fraction.len++;
	*text = span_skip(*text, fraction.len);
	return fraction;
}

/* RFC 3339 section 5.6 */
bool
timestamp_parse(struct span text, struct timestamp *stamp)
{
	time_t midnight, of_day, offset = 0;

	if (!take_date(&text, &midnight) || !take_char(&text, 'T') ||
	    !take_hour_minute(&text, &of_day) || !take_char(&text, ':') ||
	    !take_number(&text, 2, 60, &stamp->second))
		return false;
	stamp->fraction = take_fraction(&text);
	stamp->zulu = take_char(&text, 'Z');
	if (!stamp->zulu) {
		const bool west = take_char(&text, '-');

		if ((!west && !take_char(&text, '+')) || !take_hour_minute(&text, &offset))
			return false;
		if (west)
			offset = -offset;
	}
	stamp->minute = midnight + of_day - offset;
	return text.len == 0 && stamp->minute >= YEAR_ZERO && stamp->minute <= TIME_NEVER;
}

time_t
timestamp_time(const struct timestamp *stamp)
{
	return earlier(stamp->minute + stamp->second, TIME_NEVER);
}

void
timestamp_print(const struct timestamp *stamp, struct buf *out)
{
	buf_printf(out, "%.17s%02d", time_text(stamp->minute).str, stamp->second);
	buf_add(out, stamp->fraction);
	buf_add_char(out, 'Z');
}

bool
time_parse(struct span text, time_t *when)
{
	struct timestamp stamp;

	if (!timestamp_parse(text, &stamp))
		return false;
	*when = timestamp_time(&stamp);
	return true;
}

bool
time_or_date_parse(struct span text, time_t *when)
{
	struct span rest = text;
	time_t midnight;

	if (!take_date(&rest, &midnight) || rest.len > 0)
		return time_parse(text, when);
	*when = midnight;
	return true;
}

struct time_text
time_text(time_t when)
{
	const time_t bounded = later(YEAR_ZERO, earlier(when, TIME_NEVER));
	struct time_text text;
	struct tm tm;

	gmtime_r(&bounded, &tm);
	snprintf(text.str, 5, "%04u", (unsigned int)(tm.tm_year + 1900) % 10000);
	strftime(text.str + 4, sizeof(text.str) - 4, "-%m-%dT%H:%M:%SZ", &tm);
	return text;
}

bool
duration_parse(struct span text, time_t *seconds)
{
	static const struct {
		char letter;
		time_t seconds;
	} units[] = { { 's', 1 }, { 'm', MINUTE }, { 'h', HOUR }, { 'd', DAY }, { 'w', 7 * DAY },
		{ 'y', 365 * DAY } };
	uint64_t count;

	if (text.len < 2 || !span_to_number(span_head(text, text.len - 1), UINT32_MAX, &count))
		return false;
	for (size_t i = 0; i < COUNT(units); i++)
		if (text.ptr[text.len - 1] == units[i].letter) {
			*seconds = (time_t)count * units[i].seconds;
			return true;
		}
	return false;
}
