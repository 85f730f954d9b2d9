/* Applies a publisher's query to the store (RFC 8181 sections 2.2 and 2.3). */
#ifndef RPKI_REPOSITORY_PUBQUERY_H
#define RPKI_REPOSITORY_PUBQUERY_H

#include "base/notice.h"
#include "rpki/protocol/publication.h"
#include "rpki/repository/pubstore.h"

/* Whether the path starts with the handle and a slash. */
bool pubquery_is_below(const char *path, const char *handle);

/* Carries out all of the query or none of it, and says which in `reply`. */
void pubquery_run(struct pubstore *store, const char *handle, const struct publication *query,
    time_t now, struct notices notices, struct publication *reply);

#endif
