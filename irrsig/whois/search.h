/* Reads the queries that ask for objects: "!m", "!r", and those without "!". */
#ifndef IRRSIG_WHOIS_SEARCH_H
#define IRRSIG_WHOIS_SEARCH_H

#include "irrsig/whois/session.h"

bool answer_object(struct whois_query *query, struct error *err);
bool answer_route_search(struct whois_query *query, struct error *err);

/* The parameter is the whole line: any flags, and then what to look for. */
bool answer_plain_query(struct whois_query *query, struct error *err);

#endif
