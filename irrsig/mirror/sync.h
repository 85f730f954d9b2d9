/* Bringing one mirrored source up to date, by the protocol that its settings name. */
#ifndef IRRSIG_MIRROR_SYNC_H
#define IRRSIG_MIRROR_SYNC_H

#include "irrsig/trust/trust.h"
#include "sql/writer.h"

struct sync_options {
	struct writer_options database;
	struct trust *trust; /* ROAs do not need it */
	const struct trust_config *trust_config;
	const struct strings *sources; /* the names of all that are synced together */
	size_t jobs;
	bool force;      /* loads the source anew, without the guards of an import */
	bool follows_up; /* with reverify_follow_up(); a daemon leaves that to its reverifier */
	const atomic_bool *is_cancelled; /* may be NULL */
};

struct sync_result {
	json_t *status;   /* see mirrors_describe(); the caller provides the object */
	bool has_loaded;  /* all objects were replaced */
	uint64_t objects; /* in that load */
	uint64_t changes; /* additions and deletions, apart from the load */
};

/* Appends a phrase such as "serial 7, 2 changes". */
void sync_result_print(const struct sync_result *result, struct buf *out);

/* Whether the section names anything to mirror.  If not, it only gives the source's place. */
bool sync_is_configured(const struct source_config *source);

/* Records the outcome in the database too.  A failure leaves the source as it was last committed.
 */
bool sync_source(const struct source_config *source, const struct sync_options *options,
    struct sync_result *result, struct error *err);

#endif
