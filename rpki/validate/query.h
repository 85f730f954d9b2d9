/*
 * One thread's questions to a validator, usually about one object.  Each answer comes from the
 * validator's memory if that is fresh, and is fetched and checked otherwise.  No answer is NULL
 * unless it says so, and all last until the query is started again or freed.
 */
#ifndef RPKI_VALIDATE_QUERY_H
#define RPKI_VALIDATE_QUERY_H

#include "rpki/validate/child_index.h"
#include "rpki/validate/path_node.h"
#include "rpki/validate/validator.h"

/* The first byte of each key in the validator's memory. */
enum memory_key_kind {
	KEY_OF_CERTIFICATE,
	KEY_OF_PUBPOINT,
	KEY_OF_INDEX,
	KEY_OF_ANCHOR,
	KEY_OF_NODE,
	KEY_OF_PATH,
	KEY_OF_RECORDED_SIGNER,
	KEY_OF_RECORDED_CA,
	KEY_OF_RECORDED_ISSUER,
	KEY_OF_OLD_COPY,
};

/*
 * Background work never waits for a server.  If a question needs a file that is not there yet, the
 * answer is incomplete, and the question is asked again later.  This is what it keeps meanwhile.
 * All zeroes is a new question.
 */
struct question {
	struct span lineage; /* the owner may set this; see struct memory_session */

	uint64_t first_load; /* as in struct memory_session; 0 starts afresh */
	time_t started_at;   /* the time that goes with `first_load` */
	size_t attempts;     /* for the owner, to count how often it has started afresh */

	struct pending_loads pending;
	double waits_since, pause, retry_at; /* by clock_monotonic() */
};

/* All zeroes is one that has not been started. */
struct query {
	struct validator *validator;
	struct memory_session session;
	ARRAY(const void *) held;
	struct buf key;
	struct question *question; /* the owner sets this for background work */

	/* The path that was last found.  In a dump, neighbours mostly share their certificate. */
	const struct path_node *last_path;
};

/* Releases the answers so far.  `validator` may differ from the last time. */
void query_start(struct query *query, struct validator *validator, enum fetch_mode mode);
void query_free(struct query *query);

/*
 * Ends one try at the query's question, and returns whether the answers are complete.  If not, the
 * question notes what it is waiting for.
 */
bool query_end_try(struct query *query);

/* Whether another try may get further. */
bool question_is_due(const struct question *question);

/* Whether it has waited as long as for a stalled server, although each load may have been quicker.
 */
bool question_is_overdue(const struct question *question);

void question_free(struct question *question, struct validator *validator);

/* Takes over the caller's hold on a shared struct, and returns it. */
const void *query_keep(struct query *query, const void *shared);

/* Starts a key in `query->key`, which holds until the next call on the query. */
struct buf *query_start_key(struct query *query, enum memory_key_kind kind);

/* The time to judge by. */
time_t query_time(const struct query *query);

struct fetcher *query_fetcher(const struct query *query);

/* Whether the program is ending, so that a fetch which has failed says nothing of its server. */
bool query_is_cancelled(const struct query *query);

/* Returns the certificate that the URL gives. */
const struct cert_file *query_certificate(struct query *query, const char *url);

/* What an RRDP server has for the URL. */
const struct cert_file *query_certificate_via(struct query *query, const char *url,
    const char *notify);

/* The certificate at a URL, if it has this hash.  `notify` may be NULL. */
const struct cert_file *query_certificate_with_hash(struct query *query, const char *url,
    const char *notify, const struct hash *hash);

/* Parses a certificate that the caller already has.  Messages use `name` in place of a URL. */
const struct cert_file *query_adopt(struct query *query, const char *name, struct span der);

/* The publication point of a CA. */
const struct pubpoint *query_pubpoint(struct query *query, const struct cert_file *ca);

/* The same however old it is, or NULL.  This fetches nothing. */
const struct pubpoint *query_pubpoint_in_memory(struct query *query, const struct cert *ca);

/* A certificate that a point's manifest lists. */
const struct cert_file *query_listed(struct query *query, const struct pubpoint *point,
    const struct manifest_entry *entry);

/* The point must have no fault.  NULL if the load is pending. */
const struct child_index *query_child_index(struct query *query, const struct pubpoint *point);

/* The node of a certificate that is taken to be issued by `issuer`. */
const struct path_node *query_child(struct query *query, const struct path_node *issuer,
    const struct cert_file *child);

/* The node of a certificate whose issuer is not known, for the reason `why`. */
const struct path_node *query_loose(struct query *query, const struct cert_file *top,
    const struct error *why);

/* The node at the top of the paths that start from this file.  `keys` may be NULL. */
const struct path_node *query_top(struct query *query, const char *anchor,
    const struct cert_file *file, struct freshness *keys);

/* Whether the path is valid, and all that it rests on is fresh.  If so, irrsigd keeps it fresh. */
bool query_is_current(const struct query *query, const struct path_node *path);

#endif
