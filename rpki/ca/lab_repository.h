/* A repository that is a mirror tree on this machine, and so needs no server. */
#ifndef RPKI_CA_LAB_REPOSITORY_H
#define RPKI_CA_LAB_REPOSITORY_H

#include "rpki/ca/ca.h"
#include "rpki/protocol/publication.h"

/* Answers as a server would.  Each file changes atomically, the manifests after the others. */
bool lab_repository_answer(const struct ca *ca, const struct publication *query,
    struct publication *reply, struct error *err);

#endif
