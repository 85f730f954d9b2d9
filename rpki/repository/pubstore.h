/* The state and the objects of a publication server on disk.  Callers hold the store's lock. */
#ifndef RPKI_REPOSITORY_PUBSTORE_H
#define RPKI_REPOSITORY_PUBSTORE_H

#include "base/hash.h"
#include "base/json.h"

#define PUBSTORE_VERSION 1

enum session_use {
	SESSION_OPEN,   /* a change gets the next serial */
	SESSION_FROZEN, /* the next serial may have been used, so a change starts a new session */
	SESSION_ROLLED_BACK, /* a later serial has been published, so a new session is due now */
};

/* The content of store.json.  The struct owns all its fields except `folder`. */
struct pubstore {
	const char *folder;
	char *rsync_url, *rrdp_url; /* both end in a slash; the second may be NULL */
	json_int_t generation;      /* names the rsync tree */
	json_t *objects;            /* {path below rsync_url: {"hash", "size"}} */
	json_t *rrdp;               /* {"session", "serial", "snapshot", "deltas"}, or NULL */
	json_t
	    *lost; /* like `objects`: those withdrawn as damaged, which publishers may still name */

	/* These are not saved. */
	enum session_use session_use;
	bool is_committed; /* the last commit has succeeded */
};

/* Like json_state_load() and json_state_save(), with a checksum, which older files lack. */
json_t *pubstore_load_json(const char *path, struct error *err);
bool pubstore_save_json(const char *path, json_t *state, struct error *err);

/* A folder without store.json is an empty store of generation 0.  The caller always frees it. */
bool pubstore_load(struct pubstore *store, const char *folder, struct error *err);
void pubstore_free(struct pubstore *store);

/* Sets the error for a store that has lost store.json, and returns false. */
bool pubstore_fail_missing(const struct pubstore *store, struct error *err);

/* Writes store.json durably. */
bool pubstore_save(const struct pubstore *store, struct error *err);

/* Writes an object's content durably.  This must precede the commit that lists the object. */
bool pubstore_save_content(const struct pubstore *store, struct span content, struct error *err);

/* These make and read an entry of `objects`. */
json_t *pubstore_entry(struct span content);
const char *pubstore_entry_hash(const json_t *entry);
size_t pubstore_entry_size(const json_t *entry);

/* Reads a file, and fails unless it has the entry's hash. */
bool pubstore_read(const char *path, const json_t *entry, struct buf *content, struct error *err);
bool pubstore_file_matches(const char *path, const json_t *entry);

/* Whether objects/ has a good copy of the entry's content. */
bool pubstore_has_content(const struct pubstore *store, const json_t *entry);

/* Returns the path of the file with the entry's content.  The caller frees it. */
char *pubstore_entry_path(const struct pubstore *store, const json_t *entry);

#endif
