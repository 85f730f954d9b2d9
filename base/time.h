/* RFC 3339 times, durations, and a clock that tests can replace. */
#ifndef BASE_TIME_H
#define BASE_TIME_H

#include <time.h>

#include "base/buf.h"

#define TIME_NEVER ((time_t)253402300799) /* 9999-12-31T23:59:59Z */

struct clock {
	time_t (*read)(const void *arg); /* NULL for the system's clock */
	const void *arg;
	void (*wait)(const void *arg, time_t seconds); /* NULL if waiting cannot move this clock */
};

time_t clock_now(struct clock clock);

/* The system's clock sleeps.  Any other clock calls its `wait`, if it has one, and never sleeps. */
void clock_wait(struct clock clock, time_t seconds);

/* A clock that shows whatever *now holds. */
struct clock clock_showing(const time_t *now);

/* Seconds since some fixed moment, unaffected by changes to the date. */
double clock_monotonic(void);

struct timestamp {
	time_t minute;        /* the start of the minute, in UTC */
	int second;           /* up to 60 */
	struct span fraction; /* with its dot, or empty */
	bool zulu;            /* written with Z, not with an offset */
};

bool timestamp_parse(struct span text, struct timestamp *stamp);
time_t timestamp_time(const struct timestamp *stamp);

/* Writes it in UTC, keeping a leap second and the fraction. */
void timestamp_print(const struct timestamp *stamp, struct buf *out);

bool time_parse(struct span text, time_t *when);

/* Like time_parse(), but also takes a plain date as midnight UTC.  It is for what users type. */
bool time_or_date_parse(struct span text, time_t *when);

struct time_text {
	char str[32];
};
struct time_text time_text(time_t when);

/* A whole number with one of the units s, m, h, d, w or y (365 days). */
bool duration_parse(struct span text, time_t *seconds);

static inline time_t
earlier(time_t a, time_t b)
{
	return a < b ? a : b;
}

static inline time_t
later(time_t a, time_t b)
{
	return a > b ? a : b;
}

/* Whether less than `span` has passed since `start`.  It is false if `now` is before `start`. */
static inline bool
is_within(time_t start, time_t span, time_t now)
{
	return now >= start && now - start < span;
}

#endif
