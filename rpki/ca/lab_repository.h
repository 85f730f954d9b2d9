/* A repository that is a mirror tree on this machine, and so needs no server. */
#ifndef RPKI_CA_LAB_REPOSITORY_H
#define RPKI_CA_LAB_REPOSITORY_H

#include "rpki/ca/ca.h"
#include "rpki/protocol/publication.h"

/*
 * Answers like a publication server.  Each file changes atomically, and manifests are written last.
 */
bool lab_repository_answer(const struct ca *ca, const struct publication *query,
    struct publication *reply, struct error *err);

#endif
