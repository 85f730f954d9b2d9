/*
 * One source in the database, as the code of a mirroring protocol writes to it.  The protocol keeps
 * its place in a JSON object, the state, which is committed together with the objects.  So a kill
 * loses nothing and repeats nothing.
 */
#ifndef IRRSIG_MIRROR_TARGET_H
#define IRRSIG_MIRROR_TARGET_H

#include <stdatomic.h>

#include "base/json.h"
#include "base/notice.h"
#include "canon/input/reader.h"
#include "irrsig/config/sections.h"

/*
 * Of the state's members, "serial" (a number: the NRTM 3 serial or the NRTM 4 version) and
 * "published_at" (a time) are shown to the operator.  The rest is the protocol's own.
 *
 * Each call that fails has undone the load or the pending changes.  The objects of classes that the
 * source's settings leave out are dropped here, so the protocol passes on all objects.
 */
struct target {
	const struct source_config *config;
	const char *https_ca; /* NULL for the system's */
	time_t timeout;       /* for a server that makes no progress */
	struct clock clock;
	struct notices notices; /* each gets the source's name in front */
	const atomic_bool *is_cancelled;

	/* As last committed.  It is an empty object for a source that was never loaded. */
	json_t *state;

	/* Whether the stored objects must be replaced, as after a change of `classes` or `db
	 * import`. */
	bool needs_load;

	/* The protocol may set these: the bytes of the dump's files, and any other name that all
	 * their objects have as their `source`.  Changes may have that name too. */
	uint64_t dump_size;
	const char *dump_alias;

	/* Replaces all objects, with the guards of an import.  Give it files, or single objects. */
	bool (*start_load)(struct target *target, struct error *err);
	bool (*load_file)(struct target *target, const char *name, struct reader *reader,
	    struct error *err);
	bool (*load_object)(struct target *target, struct span text, struct error *err);

	/* These add to the pending changes, which are kept in memory.  They copy their arguments.
	 */
	void (*add)(struct target *target, struct span text);
	void (*delete_by_text)(struct target *target, struct span text);
	void (*delete_by_key)(struct target *target, struct span class_name, struct span key);

	/*
	 * Stores the load or the pending changes, if there are any, and the new state, in one
	 * transaction.  It takes the state over, even if it fails.
	 */
	bool (*commit)(struct target *target, json_t *state, struct error *err);

	/* Undoes the load or the pending changes. */
	void (*discard)(struct target *target);
};

#endif
