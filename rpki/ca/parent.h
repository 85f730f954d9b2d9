/* The parent's side of RFC 6492. */
#ifndef RPKI_CA_PARENT_H
#define RPKI_CA_PARENT_H

#include "rpki/ca/ca.h"
#include "rpki/protocol/setup.h"

/* These three only change the state: ca_commit() follows. */

/*
 * Takes a child request, and fills in the response but for its service URI.  The
 * caller frees that.
 */
bool parent_add_child(struct ca *ca, const struct setup *request, const struct resources *resources,
    struct setup *response, struct error *err);
bool parent_set_resources(struct ca *ca, const char *handle, const struct resources *resources,
    struct error *err);
bool parent_remove_child(struct ca *ca, const char *handle, struct error *err);

/*
 * Answers a child's signed message, and returns the HTTP status.  With 200 the reply is signed, and
 * else a line of text.  A child hears of nothing that is not published yet (RFC 9691 section 5).
 */
int parent_answer(struct ca *ca, struct span request, struct buf *reply);

#endif
