/* The publishers, with one file for each below the folder `store`.  Callers hold its lock. */
#ifndef RPKI_REPOSITORY_PUBLISHERS_H
#define RPKI_REPOSITORY_PUBLISHERS_H

#include "rpki/protocol/message.h"
#include "rpki/protocol/setup.h"

/* Appends the handles. */
bool publishers_list(const char *store, struct strings *handles, struct error *err);

/*
 * This accepts any text as `handle`.  The functions that load, save and remove do not check a
 * handle, so it must pass here first.
 */
bool publishers_have(const char *store, const char *handle, struct error *err);

/* The caller always frees `peer`. */
bool publishers_load(const char *store, const char *handle, struct peer_state *peer,
    struct error *err);
bool publishers_save(const char *store, const char *handle, const struct peer_state *peer,
    struct error *err);
bool publishers_remove(const char *store, const char *handle, struct error *err);

/*
 * Refuses a handle that belongs to another identity, or whose base URI would be inside or above
 * that of another publisher.  A damaged file of this publisher is replaced.
 */
bool publishers_add(const char *store, const struct setup *request, struct error *err);

#endif
