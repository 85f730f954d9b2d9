#include "irrsig/filter/drop_log.h"

#include <inttypes.h>

#include "base/limits.h"
#include "base/text.h"

void
drop_log_flush(struct drop_log *log, double now)
{
	if (now - log->minute_start < (double)MINUTE)
		return;
	if (log->count > MAX_LOGGED_DROPS)
		notice(log->notices, "whois: the filter has dropped %" PRIu64 " more route%s",
		    log->count - MAX_LOGGED_DROPS, plural(log->count - MAX_LOGGED_DROPS));
	log->count = 0;
}

void
drop_log_add(struct drop_log *log, enum route_filter filter, const struct feed_object *route,
    double now)
{
	drop_log_flush(log, now);
	if (log->count == 0)
		log->minute_start = now;
	if (++log->count <= MAX_LOGGED_DROPS)
		notice(log->notices, "whois: filter %s now drops %.*s of source %.*s, by rule %.*s",
		    route_filter_name(filter), QUOTE(route->key), QUOTE(route->source),
		    QUOTE(route->judgement.drop));
}
