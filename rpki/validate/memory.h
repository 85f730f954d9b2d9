/*
 * What the validator keeps in memory: certificates, publication points and anchors.  Each value is
 * loaded once for all threads, is used for a limited time, and is then renewed by itself.  A value
 * never changes; a renewal that finds something new replaces it.
 */
#ifndef RPKI_VALIDATE_MEMORY_H
#define RPKI_VALIDATE_MEMORY_H

#include "rpki/validate/value.h"

struct load_request {
	const struct loader *loader;
	struct span key;
	const struct value *subject; /* what the value is about, or NULL */
};

/* How to get one kind of value. */
struct loader {
	/* Returns a value for the caller to release.  If nothing has changed, that is `previous`.
	 */
	struct value *(*load)(void *context, const struct load_request *request,
	    enum fetch_mode mode, const struct value *previous, struct fetch_report *report);

	/*
	 * Gives `url` and `notify` of the first file that a load fetches, which choose the queue of
	 * the load.
	 */
	struct wanted (*locate)(const struct load_request *request);

	/* Whether a value that is still fresh fits the request.  NULL says that it does. */
	bool (*fits)(void *context, const struct load_request *request, const struct value *value);

	/* Whether an outdated value may serve while another thread renews it.  NULL says no. */
	bool (*may_serve_outdated)(const struct value *value);
};

/* A load that a session has asked for.  It has ended once the entry has another load number. */
struct pending_load {
	struct memory_entry *entry;
	uint64_t load_number;
};

struct pending_loads {
	struct pending_load *at;
	size_t len, cap;
};

#define LINEAGE_NAME_SIZE ((size_t)16)

/* The state of one thread while it gets the values for one object. */
struct memory_session {
	enum fetch_mode mode;
	uint64_t first_load; /* a load with this number or a later one is new enough */

	/* In both cases, another thread does each load that needs the network. */
	bool is_searching;  /* until the search ends */
	bool is_background; /* for the whole session, whose answers may then be incomplete */

	/* The CAs that a background session works for, from the anchor down.  It may be empty. */
	struct span lineage;

	struct pending_loads pending;
	size_t missing_count; /* of those pending loads that the answers depend on */
	bool has_stalled;     /* a pending load was first asked for over SLOW_SERVER_TIME ago */
};

struct memory;

/* `context` is for the loaders. */
struct memory *memory_new(struct fetcher *fetcher, struct clock clock, struct lifetimes lifetimes,
    size_t max_size, void *context);

/* Cancels the loads that are under way. */
void memory_free(struct memory *memory);

void memory_start_session(struct memory *memory, struct memory_session *session,
    enum fetch_mode mode);

/* Empties the list.  The loads go on, unless they are still queued and nobody asks for them again.
 */
void memory_forget_pending(struct memory *memory, struct pending_loads *pending);

/* This takes no lock. */
bool memory_has_a_load_ended(const struct pending_loads *pending);

/* Waits for one pending load, for `seconds` at most if that is not 0.  False if none has ended. */
bool memory_wait(struct memory *memory, const struct pending_loads *pending, time_t seconds);

/* Waits until no load of this key is queued or under way, for `seconds` at most. */
void memory_await_load(struct memory *memory, struct span key, double seconds);

/* Returns a value for the caller to release, or NULL if its load is pending. */
const struct value *memory_get(struct memory *memory, struct memory_session *session,
    const struct load_request *request);

/* Returns the value for the caller to release, however old it is, or NULL.  Loads nothing. */
const struct value *memory_peek(struct memory *memory, struct span key);

/* Keeps a value that is derived from others, for memory_peek(). */
void memory_put(struct memory *memory, struct span key, const struct value *value);

/* Starts renewing each value that is no longer fresh and that a valid path has needed lately. */
void memory_renew(struct memory *memory);

/* Waits until those renewals have ended. */
void memory_await_renewals(struct memory *memory);

/* Makes FETCH_AGAIN load each present value once more, however young it is. */
void memory_doubt(struct memory *memory);

/*
 * Makes sure that the first value is fetched after the second one was.  Returns false if that is
 * so already.  Otherwise the next session that gets the first value loads it again.
 */
bool memory_reload_after(struct freshness *freshness, const struct freshness *other);

/* Notes that a valid CA publishes on this URL's server, which then no longer counts as unknown. */
void memory_note_valid_server(struct memory *memory, const char *url);

/* The sum of the values' sizes. */
size_t memory_size(struct memory *memory);

/* These two take no lock.  The second records that a valid path rests on the value. */
bool memory_is_current(const struct memory *memory, const struct freshness *freshness, time_t now);
void memory_mark_needed(const struct memory *memory, struct freshness *freshness, time_t now);

#endif
