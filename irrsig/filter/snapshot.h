/* The routes and sets that a filter keeps, at one moment.  A finished snapshot never changes. */
#ifndef IRRSIG_FILTER_SNAPSHOT_H
#define IRRSIG_FILTER_SNAPSHOT_H

#include "canon/sets.h"
#include "irrsig/filter/ranges.h"
#include "irrsig/filter/rules.h"
#include "irrsig/filter/shards.h"
#include "sql/feed.h"

struct route {
	struct uuid id;
	uint32_t origin;
	uint8_t family;
	struct number address;
	uint8_t length;
	uint16_t source; /* a position in the snapshot's sources */
};

/* A claim is what an aut-num or a route says with member-of. */
enum set_kind { KIND_AS_SET, KIND_ROUTE_SET, KIND_AS_CLAIM, KIND_ROUTE_CLAIM };

/* A set, or an object's claim to belong to the sets that it names. */
struct set {
	struct counted counted;
	enum set_kind kind;
	uint16_t source;
	bool is_dropped;            /* only a claim can be */
	enum doubt doubt;           /* of a dropped claim */
	bool is_too_large;          /* its members could not be stored */
	bool is_proven;             /* as in struct feed_object */
	bool is_misspelt;           /* its key is another spelling of its name */
	struct strings names;       /* a set has one */
	struct strings maintainers; /* sorted: a set's mbrs-by-ref, or a claim's mnt-by */
	ARRAY(uint32_t) as_numbers; /* the members that are AS numbers without an operator */
	char *others;               /* the other members with spaces between them, or NULL */
};

struct set_record {
	struct uuid id;
	const char *name;
	const struct set *set;
};

struct snapshot_source {
	char *name;
	bool is_listed, is_loaded; /* a source stays here when the database no longer lists it */
	int64_t serial;
	bool is_addition;
	time_t synced_at, age; /* as in struct feed_source */
	char *classes;
};

struct dropped_route {
	struct uuid id;
	uint8_t rule; /* enum rule */
};

/* The prefixes of the routes of all sources, sorted.  Hold and release it as a struct counted. */
struct route_prefixes {
	struct counted counted;
	struct ranges with[DOUBT_COUNT];
};

/* Hold and release it as a struct counted. */
struct snapshot {
	struct counted counted;
	enum route_filter filter;
	double taken_at; /* by clock_monotonic() */
	ARRAY(struct snapshot_source) sources;
	bool are_proofs_neglected;

	/* The kept routes are those with DOUBT_NONE.  The others are among the dropped ones too. */
	struct shards routes[DOUBT_COUNT];
	struct shards sets, dropped;
	const struct route_prefixes *prefixes; /* only under valid-only */
};

/* Makes an empty one, for update.c to fill. */
struct snapshot *snapshot_new(enum route_filter filter);
void routes_add(struct shards *routes, const struct route *route);
void snapshot_add_dropped(struct snapshot *snapshot, const struct uuid *id, enum rule rule);
void snapshot_add_set(struct snapshot *snapshot, const struct uuid *id, const struct set *set);

/* Gives the routes of one origin, sorted by prefix. */
const struct route *routes_of(const struct shards *routes, uint32_t origin, size_t *count);

/* Whether the filter keeps the route with this id, origin and prefix. */
bool snapshot_keeps(const struct snapshot *snapshot, const struct route *route);

/* Gives the sets or claims of one kind and source that have a name, as set_name_print() spells it.
 */
const struct set_record *snapshot_sets(const struct snapshot *snapshot, const char *name,
    enum set_kind kind, uint16_t source, size_t *count);

/* Returns the source's position, or the number of sources if it is unknown. */
size_t snapshot_find_source(const struct snapshot *snapshot, struct span name);

/* Returns NULL unless the database lists the source. */
const struct snapshot_source *snapshot_listed_source(const struct snapshot *snapshot,
    const char *name);

size_t snapshot_count_routes(const struct snapshot *snapshot);
void snapshot_count_dropped(const struct snapshot *snapshot, uint64_t counts[RULE_COUNT]);

static inline struct prefix_range
route_prefix(const struct route *route)
{
	return (struct prefix_range){ route->family, route->address, route->length, route->length,
		route->length };
}

#endif
