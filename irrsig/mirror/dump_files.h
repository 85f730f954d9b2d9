/* The files of one dump, and what we remember of them to tell whether they have changed. */
#ifndef IRRSIG_MIRROR_DUMP_FILES_H
#define IRRSIG_MIRROR_DUMP_FILES_H

#include "irrsig/mirror/download.h"
#include "irrsig/mirror/nrtm3_overlay.h"

struct dump_file {
	const char *location;
	char *name; /* without a password */
	struct validators validators;
	struct hash_text hash; /* empty for a file that was never loaded */
	int fd;                /* of the downloaded copy, or -1 */
};

struct dump_files {
	struct target *target;
	ARRAY(struct dump_file) list;
	bool are_known;   /* the state describes these files, and no others */
	struct buf alias; /* for the target's dump_alias */
};

enum dump_fetch {
	FETCH_NO_FILE,
	FETCH_IF_CHEAP,   /* looks only at files that allow a conditional request */
	FETCH_IF_CHANGED, /* downloads the others too, to compare their hashes */
	FETCH_ALL_FILES,
};

/* `records` comes from dump_files_to_json(), and may be NULL. */
void dump_files_start(struct dump_files *files, struct target *target, const json_t *records);
json_t *dump_files_to_json(const struct dump_files *files);
void dump_files_free(struct dump_files *files);

/*
 * If one file has changed, all are downloaded.  FETCH_ALL_FILES counts as a change.  This fails if
 * the dump is still the one that was refused.
 */
bool dump_files_fetch(struct dump_files *files, enum dump_fetch mode, bool *has_changed,
    struct error *err);

/* Starts a load of the downloaded files.  The caller commits it. */
bool dump_files_load(struct dump_files *files, struct overlay *overlay, struct error *err);

/*
 * Call this after a load has failed.  If the guards of the import were the cause, it commits the
 * state's member "refused", so that the same dump is not downloaded again.
 */
void dump_files_note_refusal(const struct dump_files *files, const struct error *refusal);

#endif
