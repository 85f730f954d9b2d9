/* The gate's request to IRRd. */
#ifndef IRRSIG_GATE_FORWARD_H
#define IRRSIG_GATE_FORWARD_H

#include "irrsig/gate/gate.h"

/* Returns the name of a field beside "objects" whose type IRRd would refuse, or NULL. */
const char *gate_find_bad_field(const json_t *submitted);

/* Returns the "request_meta" that IRRd would put into its reply to this request. */
json_t *gate_request_meta(const struct gate *gate, const struct request *request);

/*
 * Sends `objects` to IRRd, with the credentials in `submitted`.  Returns IRRd's reply, which has a
 * result for each object.  On failure it sets the request's reply, and returns NULL.
 */
json_t *gate_forward(const struct gate *gate, struct request *request, const json_t *submitted,
    json_t *objects);

#endif
