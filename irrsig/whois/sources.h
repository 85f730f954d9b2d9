/* The queries that select sources and describe them. */
#ifndef IRRSIG_WHOIS_SOURCES_H
#define IRRSIG_WHOIS_SOURCES_H

#include "irrsig/whois/session.h"

/* Opens the query's view on the selected sources. */
bool sources_open_view(struct whois_query *query, struct error *err);

/* Selects the sources of a list with commas, for this query and the later ones. */
bool sources_select(struct whois_query *query, struct span list, struct error *err);

/* These answer "!s", "!j" and "!J". */
bool answer_sources(struct whois_query *query, struct error *err);
bool answer_serials(struct whois_query *query, struct error *err);
bool answer_source_status(struct whois_query *query, struct error *err);

#endif
