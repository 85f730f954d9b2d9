/*
 * What the validator keeps in memory: certificates, publication points and anchors.  Each value is
 * loaded once for all threads, is used for a limited time, and is then renewed by itself.  A value
 * never changes; a renewal that finds something new replaces it.
 */
#ifndef RPKI_VALIDATE_MEMORY_H
#define RPKI_VALIDATE_MEMORY_H

#include "rpki/validate/lease.h"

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

	/* Gives `url` and `notify` of the file that a load starts with, for other threads to do it.
	 */
	struct wanted (*locate)(const struct load_request *request);

	/* Whether a value whose lease still runs fits the request.  NULL says that it does. */
	bool (*fits)(void *context, const struct load_request *request, const struct value *value);

	/* Whether an outdated value may serve while another thread renews it.  NULL says no. */
	bool (*may_serve_outdated)(const struct value *value);
};

/* One thread's dealings with the memory, for one object. */
struct memory_session {
	enum fetch_mode mode;
	uint64_t first_load; /* whatever is loaded from here on is new enough */

	/* If set, what needs the network is loaded by another thread, and noted in `pending`. */
	bool never_waits;
	ARRAY(struct memory_entry *) pending;

	/* If set, a load is given up once its server has stalled for SLOW_SERVER_TIME. */
	bool skips_slow_servers;
	bool has_skipped; /* so the answers of this session are incomplete */
};

struct memory;

/* `context` is for the loaders. */
struct memory *memory_new(struct fetcher *fetcher, struct clock clock, struct lifetimes lifetimes,
    size_t max_size, void *context);

/* Cancels the loads that are under way. */
void memory_free(struct memory *memory);

void memory_start_session(struct memory *memory, struct memory_session *session,
    enum fetch_mode mode);

/* Forgets what is pending.  Those loads go on. */
void memory_forget_pending(struct memory *memory, struct memory_session *session);

/* Waits for one pending load, for `seconds` at most if that is not 0.  False if none has ended, as
 * may also be if the session skips slow servers. */
bool memory_wait(struct memory *memory, struct memory_session *session, time_t seconds);

/* Waits until no load of this key is queued or under way, for `seconds` at most. */
void memory_await_load(struct memory *memory, struct span key, double seconds);

/* Returns a value for the caller to release, or NULL if its load is pending or skipped. */
const struct value *memory_get(struct memory *memory, struct memory_session *session,
    const struct load_request *request);

/* Returns the value for the caller to release, however old it is, or NULL.  Loads nothing. */
const struct value *memory_peek(struct memory *memory, struct span key);

/* Keeps a value that is derived from others, for memory_peek(). */
void memory_put(struct memory *memory, struct span key, const struct value *value);

/* Starts renewing each value whose lease has ended and that a valid path has needed lately. */
void memory_renew(struct memory *memory);

/* Waits until those renewals have ended. */
void memory_await_renewals(struct memory *memory);

/* Makes FETCH_AGAIN load each present value once more, however young it is. */
void memory_doubt(struct memory *memory);

/* How many loads have found something new. */
uint64_t memory_change_count(const struct memory *memory);

/* The sum of the values' sizes. */
size_t memory_size(struct memory *memory);

/* These two take no lock.  The second records that a valid path rests on the value. */
bool memory_is_current(const struct memory *memory, const struct lease *lease, time_t now);
void memory_mark_needed(const struct memory *memory, struct lease *lease, time_t now);

#endif
