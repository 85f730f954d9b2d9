/* The parent's side of RFC 6492. */
#ifndef RPKI_CA_PARENT_H
#define RPKI_CA_PARENT_H

#include "rpki/ca/ca.h"
#include "rpki/protocol/setup.h"

/* The next three functions only change the state.  Call ca_commit() afterwards. */

/*
 * Adds the child from a child request (RFC 8183), and fills in all of the response except its
 * service URI.  The caller frees the response.
 */
bool parent_add_child(struct ca *ca, const struct setup *request, const struct resources *resources,
    struct setup *response, struct error *err);
bool parent_set_resources(struct ca *ca, const char *handle, const struct resources *resources,
    struct error *err);
bool parent_remove_child(struct ca *ca, const char *handle, struct error *err);

/*
 * Answers a child's signed message, and returns the HTTP status.  With status 200 the reply is a
 * signed message, and otherwise a line of text.  The parent publishes before it answers, so a reply
 * never names an unpublished certificate (RFC 9691 section 5).
 */
int parent_answer(struct ca *ca, struct span request, struct buf *reply);

#endif
