/* The state and the objects of a publication server on disk.  Callers hold the store's lock. */
#ifndef RPKI_REPOSITORY_PUBSTORE_H
#define RPKI_REPOSITORY_PUBSTORE_H

#include "base/hash.h"
#include "base/json.h"

#define PUBSTORE_VERSION 1

/* The content of store.json.  The struct owns all its fields except `folder`. */
struct pubstore {
	const char *folder;
	char *rsync_url, *rrdp_url; /* both end in a slash; the second may be NULL */
	json_int_t generation;      /* names the rsync tree */
	json_t *objects;            /* {path below rsync_url: {"hash", "size"}} */
	json_t *rrdp;               /* {"session", "serial", "snapshot", "deltas"}, or NULL */
};

/* A folder without store.json is an empty store of generation 0.  The caller always frees it. */
bool pubstore_load(struct pubstore *store, const char *folder, struct error *err);
void pubstore_free(struct pubstore *store);

/* Writes store.json durably. */
bool pubstore_save(const struct pubstore *store, struct error *err);

/* Writes an object's content durably.  This must precede the commit that lists the object. */
bool pubstore_save_content(const struct pubstore *store, struct span content, struct error *err);

/* These make and read an entry of `objects`. */
json_t *pubstore_entry(struct span content);
const char *pubstore_entry_hash(const json_t *entry);
size_t pubstore_entry_size(const json_t *entry);

/* Returns the path of the file with the entry's content.  The caller frees it. */
char *pubstore_entry_path(const struct pubstore *store, const json_t *entry);

#endif
