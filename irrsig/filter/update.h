/* Makes the next snapshot from the last one and from what a poll of the feed gives. */
#ifndef IRRSIG_FILTER_UPDATE_H
#define IRRSIG_FILTER_UPDATE_H

#include "irrsig/filter/drop_log.h"
#include "irrsig/filter/plain.h"
#include "irrsig/filter/snapshot.h"

#define MAX_CHANGES 500000

struct update {
	const struct snapshot *old;
	bool is_full_load;
	struct drop_log *log; /* the caller may set this */
	/* And these two, to learn of each route that the filter drops. */
	void (*on_drop)(const struct route *route, enum rule rule, void *arg);
	void *arg;

	struct snapshot *next;
	struct id_set changed;
	struct plain_judge judge;

	/* A handler has failed because a full load needs less memory than so many changes. */
	bool needs_full_load;
};

/* `old` may be NULL, and must outlive the update.  Returns the handlers for feed_poll(). */
struct feed_handlers update_start(struct update *update, const struct snapshot *old,
    enum route_filter filter);

/* One of these ends each update.  The caller releases the snapshot. */
struct snapshot *update_finish(struct update *update);
void update_abandon(struct update *update);

#endif
