/* `sign` and `verify` through irrsigd's socket. */
#ifndef IRRSIG_CLI_REMOTE_H
#define IRRSIG_CLI_REMOTE_H

#include "base/client.h"
#include "base/json.h"
#include "irrsig/cli/output.h"
#include "irrsig/config/command.h"
#include "irrsig/config/sections.h"

/* Returns the reply's JSON for any HTTP status, or NULL.  A NULL body makes the request a GET. */
json_t *remote_call(struct client *client, const char *socket, const char *route,
    const struct span *body, long *status, struct error *err);

/* The `detail` of an error reply. */
const char *remote_detail(const json_t *reply);

/* Sends one request for each file, and stops at the first that fails.  The caller commits `output`.
 */
enum exit_status remote_sign(const struct sign_config *config, const char *socket,
    const struct strings *files, struct output *output);

/* Adds a time or a duration to the query, if it is set. */
void remote_add_moment(struct buf *route, const char *name, struct moment moment);

#endif
