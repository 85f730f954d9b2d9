/*
 * Judges the plain objects of a full load or an export, which the database would take minutes for.
 * They are unsigned, and no alert or proof bears on them, so only two rules can drop them.
 */
#ifndef IRRSIG_FILTER_PLAIN_H
#define IRRSIG_FILTER_PLAIN_H

#include "irrsig/filter/rules.h"
#include "irrsig/roa/vrp.h"

/* Set the filter, and zero the rest. */
struct plain_judge {
	enum route_filter filter;
	struct vrps vrps;
	struct vrps samples; /* few enough to stay in the cache of the processor */
	uint32_t
	    *parents; /* for each VRP, 1 + the position of the nearest one that covers it, or 0 */
	struct buf drop;
};

/* Give it all VRPs that are in force before the first object. */
void plain_judge_add_vrp(const struct vrp_row *row, void *judge);

/* Returns the `drop` of a struct judgement, which lasts until the next call. */
struct span plain_judge_drop(struct plain_judge *judge, struct span source,
    const struct route_key *route);

void plain_judge_free(struct plain_judge *judge);

#endif
