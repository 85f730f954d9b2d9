/* Tells the operator of each route that leaves the filter, at a bounded rate. */
#ifndef IRRSIG_FILTER_DROP_LOG_H
#define IRRSIG_FILTER_DROP_LOG_H

#include "base/notice.h"
#include "irrsig/filter/rules.h"
#include "sql/feed.h"

/* Set `notices`, and zero the rest.  All times are those of clock_monotonic(). */
struct drop_log {
	struct notices notices;
	double minute_start;
	uint64_t count; /* since then */
};

void drop_log_add(struct drop_log *log, enum route_filter filter, const struct feed_object *route,
    double now);

/* Once the minute is over, says how many routes it has not named. */
void drop_log_flush(struct drop_log *log, double now);

#endif
