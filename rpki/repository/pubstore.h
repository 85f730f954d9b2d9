/* What a publication server holds.  Callers hold the store's lock. */
#ifndef RPKI_REPOSITORY_PUBSTORE_H
#define RPKI_REPOSITORY_PUBSTORE_H

#include "base/hash.h"
#include "base/json.h"

#define STORE_VERSION 1

/* What store.json holds.  It owns all but `folder`. */
struct store {
	const char *folder;
	char *rsync_url, *rrdp_url; /* both end in a slash; the second may be NULL */
	json_int_t generation;      /* names the rsync tree */
	json_t *objects;            /* {path below rsync_url: {"hash", "size"}} */
	json_t *rrdp;               /* {"session", "serial", "snapshot", "deltas"}, or NULL */
};

/* A folder without store.json is an empty store of generation 0.  The caller always frees it. */
bool store_load(struct store *store, const char *folder, struct error *err);
void store_free(struct store *store);

/* Writes store.json durably. */
bool store_save(const struct store *store, struct error *err);

/* Keeps content for a commit to come, durably. */
bool store_keep(const struct store *store, struct span content, struct error *err);

/* An entry of `objects`. */
json_t *store_entry(struct span content);
const char *store_entry_hash(const json_t *entry);
size_t store_entry_size(const json_t *entry);

/* Where its content is kept, for the caller to free. */
char *store_entry_path(const struct store *store, const json_t *entry);

#endif
