#include "rpki/validate/value.h"

#include <stdlib.h>

void
value_init(struct value *value, size_t size, void (*free_value)(void *value))
{
	counted_init(&value->counted, free_value);
	value->size = size + sizeof(*value->freshness);
	value->freshness = xcalloc(1, sizeof(*value->freshness));
	counted_init(&value->freshness->counted, free);
}

void
value_finish(struct value *value)
{
	counted_release(value->freshness);
}

void
freshness_start(struct freshness *freshness, const struct lifetimes *lifetimes,
    const struct fetch_report *report, time_t now)
{
	time_t start = report->asked_at, end = start + later(lifetimes->refresh, lifetimes->retry);

	switch (report->provenance) {
	case FROM_MIRROR:
		start = now;
		end = now + lifetimes->reread;
		break;
	case FROM_HASH:
		start = now;
		end = now + later(lifetimes->refresh, lifetimes->retry);
		break;
	case FROM_CACHE:
		end = start + lifetimes->refresh;
		if (report->has_failed)
			end = earlier(end, now + lifetimes->retry);
		break;
	case FROM_SERVER:
	case FROM_OLD_COPY:
		if (report->has_failed)
			end = start + lifetimes->retry;
		break;
	}
	freshness->starts_at = start;
	freshness->ends_at = end;
}
