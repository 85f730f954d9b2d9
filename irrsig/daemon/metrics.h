/* The daemon's counters.  They start as all zeroes, and any thread may read or change them. */
#ifndef IRRSIG_DAEMON_METRICS_H
#define IRRSIG_DAEMON_METRICS_H

#include <stdatomic.h>

#include "irrsig/core/verify.h"
#include "sql/summary.h"

enum endpoint_kind {
	ENDPOINT_KIND_VERIFY,
	ENDPOINT_KIND_SIGN,
	ENDPOINT_KIND_SUBMIT,
	ENDPOINT_KIND_OTHER
};
#define ENDPOINT_KIND_COUNT (ENDPOINT_KIND_OTHER + 1)
#define LATENCY_BUCKETS 12

struct metrics {
	atomic_uint_least64_t valid, unsigned_objects, by_reason[REASON_COUNT];
	atomic_uint_least64_t signatures, refused_requests, fetch_failures;
	atomic_uint_least64_t failed_reloads, failed_syncs; /* copied from struct shared_status */
	struct {
		atomic_uint_least64_t buckets[LATENCY_BUCKETS + 1], microseconds;
	} latency[ENDPOINT_KIND_COUNT];

	/* The time of each task's last success.  The first two begin as the daemon's start time. */
	_Atomic(time_t) refreshed, anchor_reached, reverified;

	/* The start of the first reverify run since the last success, or 0 if there is none. */
	_Atomic(time_t) reverify_pending_since;
};

struct roa_status {
	bool is_wanted, is_loaded;
	uint64_t vrps; /* these two are set if ROAs are loaded */
	time_t fresh_until;
	const char *problem; /* why the daemon is unhealthy, or NULL */
};

void metrics_count_verdict(struct metrics *metrics, const struct verdict *verdict);
void metrics_count_latency(struct metrics *metrics, enum endpoint_kind kind, double seconds);

/* Notes that a reverify run is due.  If reverifying is off, no run is pending. */
void metrics_start_reverify(struct metrics *metrics, bool is_on);

/* Prints the metrics in Prometheus's text format.  `status` is the reply of /v1/status. */
void metrics_print(const struct metrics *metrics, const json_t *status, struct buf *out);

/* `sources` comes from mirroring_describe(). */
void metrics_print_mirrors(const json_t *sources, struct buf *out);

void metrics_print_roas(const struct roa_status *roas, struct buf *out);
void metrics_print_proofs(const struct proof_counts *proofs, struct buf *out);

/* `cas` comes from keyring_status_get(). */
void metrics_print_cas(const json_t *cas, struct buf *out);

/* The first two arguments come from stored_counts_get(). */
void metrics_print_stored(const json_t *sources, time_t counted_at, struct buf *out);

#endif
