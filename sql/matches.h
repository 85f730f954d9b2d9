/* Finding the objects for a whois query, each with its text and with what a filter makes of it. */
#ifndef SQL_MATCHES_H
#define SQL_MATCHES_H

#include "sql/select.h"

enum prefix_relation { PREFIX_SAME, PREFIX_SAME_OR_SHORTER, PREFIX_SHORTER, PREFIX_LONGER };

/*
 * An object matches if it is of one of the sources and classes, and meets any other member that is
 * not NULL.  Each list has commas between its names.
 */
struct match_query {
	const char *sources, *classes;
	const char *keys[3];
	const char *prefix;
	enum prefix_relation relation; /* of the object's prefix to that one */
	const char *origin;
	const char *ids; /* an array */
};

/* An empty span stands for none.  The text is as stored, also that of a route-set. */
struct object_match {
	struct span source, class_name, key, text;
	struct span status, reason, alert, roa;
	struct route_key route;
	struct judgement judgement;
};

typedef bool match_handler(const struct object_match *match, void *arg, struct error *err);

/*
 * Gives the matching objects, kept or not.  If there are more than MAX_WHOIS_OBJECTS, it gives none
 * and sets `is_too_large`.
 */
bool matches_find(struct db *db, const struct filter_sql *filter, const struct match_query *query,
    match_handler *handler, void *arg, bool *is_too_large, struct error *err);

#endif
