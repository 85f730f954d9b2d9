/* The publication protocol over HTTP (RFC 8181 section 2). */
#ifndef IRRSIG_PUBD_SERVE_H
#define IRRSIG_PUBD_SERVE_H

#include "irrsig/config/sections.h"
#include "rpki/repository/repository.h"

/*
 * In a service URI, the publisher's handle follows this text.  A proxy may put any path before it.
 */
#define SERVICE_PATH_PREFIX "/rfc8181/"

/* Serves until SIGTERM or SIGINT. */
bool serve(struct repository *repository, const char *address, const struct server_config *limits,
    struct error *err);

#endif
