/* Answers with the text of objects.  Texts are not kept in memory, so these ask the database. */
#ifndef IRRSIG_WHOIS_OBJECTS_H
#define IRRSIG_WHOIS_OBJECTS_H

#include "irrsig/whois/session.h"
#include "sql/matches.h"

enum object_style {
	STYLE_TEXTS,
	STYLE_VERDICTS, /* each text after a line with its verdict, and dropped objects as comments
			 */
	STYLE_KEYS,     /* only the keys and the members */
	STYLE_ORIGINS,
};

struct object_search {
	struct match_query
	    wanted;          /* without its sources and classes; PREFIX_SHORTER means the nearest */
	struct span classes; /* with commas; empty for all that the port serves */
	bool only_routes, only_first;
	enum object_style style;
};

/* Fills the query's result, which may stay empty.  Its view must be open. */
bool objects_find(struct whois_query *query, struct object_search search, struct error *err);

#endif
