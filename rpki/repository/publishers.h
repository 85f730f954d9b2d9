/* Who may publish: a file for each, below the folder `store`.  Callers hold the store's lock. */
#ifndef RPKI_REPOSITORY_PUBLISHERS_H
#define RPKI_REPOSITORY_PUBLISHERS_H

#include "rpki/protocol/message.h"
#include "rpki/protocol/setup.h"

/* Appends the handles. */
bool publishers_list(const char *store, struct strings *handles, struct error *err);

/* Any text will do for a handle here.  Load, save and remove take only one that has passed. */
bool publishers_have(const char *store, const char *handle, struct error *err);

/* The caller always frees `peer`. */
bool publishers_load(const char *store, const char *handle, struct correspondent *peer,
    struct error *err);
bool publishers_save(const char *store, const char *handle, const struct correspondent *peer,
    struct error *err);
bool publishers_remove(const char *store, const char *handle, struct error *err);

/* Refuses a handle whose base would nest with another's, or that another identity has. */
bool publishers_add(const char *store, const struct setup *request, struct error *err);

#endif
