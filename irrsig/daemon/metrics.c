#include "irrsig/daemon/metrics.h"

#include <inttypes.h>

static const double bucket_bounds[LATENCY_BUCKETS] = { 0.0001, 0.00025, 0.0005, 0.001, 0.0025,
	0.005, 0.01, 0.05, 0.25, 1, 5, 30 };

void
metrics_count_verdict(struct metrics *metrics, const struct verdict *verdict)
{
	if (verdict->status == STATUS_VALID)
		metrics->valid++;
	else if (verdict->status == STATUS_UNSIGNED)
		metrics->unsigned_objects++;
	else
		metrics->by_reason[verdict->fault.reason]++;
}

void
metrics_count_latency(struct metrics *metrics, enum route_kind kind, double seconds)
{
	size_t bucket = 0;

	while (bucket < LATENCY_BUCKETS && seconds > bucket_bounds[bucket])
		bucket++;
	metrics->latency[kind].buckets[bucket]++;
	metrics->latency[kind].microseconds += (uint64_t)(seconds * 1e6);
}

static void
declare(struct buf *out, const char *name, const char *type, const char *help)
{
	buf_printf(out, "# HELP irrsig_%s %s\n# TYPE irrsig_%s %s\n", name, help, name, type);
}

static void
print_plain(struct buf *out, const char *name, const char *type, const char *help, uint64_t value)
{
	declare(out, name, type, help);
	buf_printf(out, "irrsig_%s %" PRIu64 "\n", name, value);
}

static void
print_verdict_count(struct buf *out, enum status status, const char *reason, uint64_t count)
{
	buf_printf(out, "irrsig_verdicts_total{status=\"%s\",reason=\"%s\"} %" PRIu64 "\n",
	    status_name(status), reason, count);
}

static void
print_verdicts(const struct metrics *metrics, struct buf *out)
{
	declare(out, "verdicts_total", "counter", "Objects verified for requests.");
	print_verdict_count(out, STATUS_VALID, "", metrics->valid);
	print_verdict_count(out, STATUS_UNSIGNED, "", metrics->unsigned_objects);
	for (enum reason reason = REASON_NONE + 1; reason < REASON_REFUSED; reason++)
		print_verdict_count(out, reason_status(reason), reason_name(reason),
		    metrics->by_reason[reason]);
}

static void
print_latency(const struct metrics *metrics, struct buf *out)
{
	static const char *const routes[ROUTE_KIND_COUNT] = { "verify", "sign", "submit", "other" };
	static const char name[] = "irrsig_request_duration_seconds";

	declare(out, "request_duration_seconds", "histogram", "From a whole request to its reply.");
	for (size_t i = 0; i < ROUTE_KIND_COUNT; i++) {
		uint64_t count = 0;

		for (size_t bucket = 0; bucket <= LATENCY_BUCKETS; bucket++) {
			count += metrics->latency[i].buckets[bucket];
			buf_printf(out, "%s_bucket{route=\"%s\",le=\"", name, routes[i]);
			if (bucket < LATENCY_BUCKETS)
				buf_printf(out, "%g", bucket_bounds[bucket]);
			buf_printf(out, "%s\"} %" PRIu64 "\n",
			    bucket < LATENCY_BUCKETS ? "" : "+Inf", count);
		}
		buf_printf(out, "%s_sum{route=\"%s\"} %.6f\n%s_count{route=\"%s\"} %" PRIu64 "\n",
		    name, routes[i], (double)metrics->latency[i].microseconds / 1e6, name,
		    routes[i], count);
	}
}

/* Prints one sample, with the item's name as its label. */
static void
print_named(struct buf *out, const char *metric, const char *label, const json_t *item,
    time_t value)
{
	buf_printf(out, "irrsig_%s{%s=\"", metric, label);
	for (const char *c = json_string_value(json_object_get(item, "name")); *c != '\0'; c++) {
		if (*c == '\n' || *c == '"' || *c == '\\')
			buf_add_char(out, '\\');
		buf_add_char(out, (char)(*c == '\n' ? 'n' : *c));
	}
	buf_printf(out, "\"} %lld\n", (long long)value);
}

static void
print_anchors(const json_t *anchors, struct buf *out)
{
	const json_t *anchor;
	time_t when;
	size_t i;

	declare(out, "anchor_age_seconds", "gauge", "Since the trust anchor was last validated.");
	json_array_foreach (anchors, i, anchor)
		if (json_to_time(json_object_get(anchor, "validated_at"), &when))
			print_named(out, "anchor_age_seconds", "anchor", anchor, time(NULL) - when);
	declare(out, "anchor_up", "gauge", "Whether the last look at the trust anchor succeeded.");
	json_array_foreach (anchors, i, anchor)
		print_named(out, "anchor_up", "anchor", anchor,
		    json_is_true(json_object_get(anchor, "up")));
	declare(out, "anchor_successor_pending", "gauge",
	    "Whether the timer of a successor key runs.");
	json_array_foreach (anchors, i, anchor)
		print_named(out, "anchor_successor_pending", "anchor", anchor,
		    json_is_object(json_object_get(anchor, "successor")));
}

void
metrics_print(const struct metrics *metrics, const json_t *status, struct buf *out)
{
	const json_t *signers = json_object_get(status, "signers"), *signer;
	time_t when;
	size_t i;

	print_verdicts(metrics, out);
	print_latency(metrics, out);
	print_plain(out, "signatures_total", "counter", "Objects signed.", metrics->signatures);
	print_plain(out, "sign_refusals_total", "counter", "Requests to sign that were refused.",
	    metrics->refused_requests);
	print_plain(out, "fetch_failures_total", "counter",
	    "Files and RRDP servers that could not be had.", metrics->fetch_failures);
	print_plain(out, "reload_failures_total", "counter",
	    "Reloads that left the old settings in force.", metrics->failed_reloads);
	print_plain(out, "sync_failures_total", "counter", "Syncs of a CA that failed.",
	    metrics->failed_syncs);
	print_plain(out, "refresh_timestamp_seconds", "gauge", "When the RPKI was last refreshed.",
	    (uint64_t)metrics->refreshed);
	print_plain(out, "reverify_timestamp_seconds", "gauge",
	    "When the database was last brought up to date.", (uint64_t)metrics->reverified);
	print_anchors(json_object_get(status, "anchors"), out);
	declare(out, "signer_expiry_timestamp_seconds", "gauge",
	    "When the signer's certificate ends.");
	json_array_foreach (signers, i, signer)
		if (json_to_time(json_object_get(signer, "expires"), &when))
			print_named(out, "signer_expiry_timestamp_seconds", "signer", signer, when);
}
