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
metrics_count_latency(struct metrics *metrics, enum endpoint_kind kind, double seconds)
{
	size_t bucket = 0;

	while (bucket < LATENCY_BUCKETS && seconds > bucket_bounds[bucket])
		bucket++;
	metrics->latency[kind].buckets[bucket]++;
	metrics->latency[kind].microseconds += (uint64_t)(seconds * 1e6);
}

void
metrics_start_reverify(struct metrics *metrics, bool is_on)
{
	if (!is_on)
		metrics->reverify_pending_since = 0;
	else if (metrics->reverify_pending_since == 0)
		metrics->reverify_pending_since = time(NULL);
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
	static const char *const routes[ENDPOINT_KIND_COUNT] = { "verify", "sign", "submit",
		"other" };
	static const char name[] = "irrsig_request_duration_seconds";

	declare(out, "request_duration_seconds", "histogram", "From a whole request to its reply.");
	for (size_t i = 0; i < ENDPOINT_KIND_COUNT; i++) {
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

/* Prints a sample up to the end of its first label, which is the item's name. */
static void
start_sample(struct buf *out, const char *metric, const char *label, const json_t *item)
{
	buf_printf(out, "irrsig_%s{%s=\"", metric, label);
	for (const char *c = json_string_value(json_object_get(item, "name")); *c != '\0'; c++) {
		if (*c == '\n' || *c == '"' || *c == '\\')
			buf_add_char(out, '\\');
		buf_add_char(out, (char)(*c == '\n' ? 'n' : *c));
	}
	buf_add_char(out, '"');
}

static void
print_named(struct buf *out, const char *metric, const char *label, const json_t *item,
    long long value)
{
	start_sample(out, metric, label, item);
	buf_printf(out, "} %lld\n", value);
}

/* Prints a gauge that is 1 for each item whose field is true, and 0 for the others. */
static void
print_flags(struct buf *out, const char *metric, const char *label, const json_t *items,
    const char *field, const char *help)
{
	const json_t *item;
	size_t i;

	declare(out, metric, "gauge", help);
	json_array_foreach (items, i, item)
		print_named(out, metric, label, item, json_is_true(json_object_get(item, field)));
}

/* Prints a gauge with the time in the field, for each item that has one. */
static void
print_times(struct buf *out, const char *metric, const char *label, const json_t *items,
    const char *field, const char *help)
{
	const json_t *item;
	time_t when;
	size_t i;

	declare(out, metric, "gauge", help);
	json_array_foreach (items, i, item)
		if (json_to_time(json_object_get(item, field), &when))
			print_named(out, metric, label, item, when);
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
	print_flags(out, "anchor_up", "anchor", anchors, "up",
	    "Whether the last look at the trust anchor succeeded.");
	declare(out, "anchor_successor_pending", "gauge",
	    "Whether the timer of a successor key runs.");
	json_array_foreach (anchors, i, anchor)
		print_named(out, "anchor_successor_pending", "anchor", anchor,
		    json_is_object(json_object_get(anchor, "successor")));
}

static void
print_whois(const json_t *whois, struct buf *out)
{
	static const struct {
		const char *member, *name, *type, *help;
	} numbers[] = {
		{ "age", "whois_age_seconds", "gauge",
		    "Since the whois port last read the database." },
		{ "routes", "whois_routes", "gauge", "Routes that the whois port's filter keeps." },
		{ "connections", "whois_connections", "gauge", "Open whois connections." },
		{ "queries", "whois_queries_total", "counter", "Whois queries." },
		{ "refusals", "whois_refusals_total", "counter",
		    "Whois queries and connections that got an error." },
	};
	const char *rule;
	json_t *count;

	if (!json_is_object(whois))
		return;
	print_plain(out, "whois_ready", "gauge",
	    "Whether the whois port answers queries for routes.",
	    json_is_true(json_object_get(whois, "ready")));
	for (size_t i = 0; i < COUNT(numbers); i++) {
		const json_t *value = json_object_get(whois, numbers[i].member);

		if (json_is_integer(value))
			print_plain(out, numbers[i].name, numbers[i].type, numbers[i].help,
			    (uint64_t)json_integer_value(value));
	}
	declare(out, "whois_dropped_routes", "gauge",
	    "Routes that each rule of the whois port's filter drops.");
	json_object_foreach (json_object_get(whois, "dropped"), rule, count)
		buf_printf(out, "irrsig_whois_dropped_routes{rule=\"%s\"} %" PRIu64 "\n", rule,
		    (uint64_t)json_integer_value(count));
}

void
metrics_print(const struct metrics *metrics, const json_t *status, struct buf *out)
{
	const json_t *signers = json_object_get(status, "signers");

	print_plain(out, "healthy", "gauge", "Whether /healthz gives 200.",
	    json_is_true(json_object_get(status, "healthy")));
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
	print_whois(json_object_get(status, "whois"), out);
	print_anchors(json_object_get(status, "anchors"), out);
	print_flags(out, "signer_usable", "signer", signers, "usable",
	    "Whether the signer has its key and a current certificate.");
	print_times(out, "signer_expiry_timestamp_seconds", "signer", signers, "expires",
	    "When the signer's certificate ends.");
}

void
metrics_print_cas(const json_t *cas, struct buf *out)
{
	const json_t *ca;
	time_t when;
	size_t i;

	print_flags(out, "ca_readable", "ca", cas, "readable",
	    "Whether the CA's state can be read.");
	print_flags(out, "ca_published", "ca", cas, "published",
	    "Whether the repository has the CA's latest files.");
	declare(out, "ca_manifest_remaining_seconds", "gauge",
	    "Until the first of the CA's manifests is stale.");
	json_array_foreach (cas, i, ca)
		if (json_to_time(json_object_get(ca, "next_update"), &when))
			print_named(out, "ca_manifest_remaining_seconds", "ca", ca,
			    when - time(NULL));
}

/* A source that has not been tried yet has no samples. */
void
metrics_print_mirrors(const json_t *sources, struct buf *out)
{
	const json_t *source;
	size_t i;

	declare(out, "source_up", "gauge",
	    "Whether the last sync of a mirrored source has succeeded.");
	json_array_foreach (sources, i, source)
		if (json_is_boolean(json_object_get(source, "up")))
			print_named(out, "source_up", "source", source,
			    json_is_true(json_object_get(source, "up")));
	declare(out, "source_serial", "gauge", "Its NRTM 3 serial or NRTM 4 version.");
	json_array_foreach (sources, i, source)
		if (json_is_integer(json_object_get(source, "serial")))
			print_named(out, "source_serial", "source", source,
			    json_integer_value(json_object_get(source, "serial")));
	print_times(out, "source_published_timestamp_seconds", "source", sources, "published_at",
	    "When its NRTM 4 server last signed a notification.");
}

void
metrics_print_roas(const struct roa_status *roas, struct buf *out)
{
	if (roas->is_wanted || roas->is_loaded)
		print_plain(out, "roa_stale", "gauge",
		    "Whether the ROAs are older than max-age, or could not be loaded at all.",
		    roas->problem != NULL);
	if (!roas->is_loaded)
		return;
	print_plain(out, "roa_vrps", "gauge", "VRPs at the last load, after SLURM.", roas->vrps);
	print_plain(out, "roa_fresh_until_timestamp_seconds", "gauge",
	    "When the file of VRPs becomes older than max-age.",
	    (uint64_t)later(roas->fresh_until, 0));
}

void
metrics_print_proofs(const struct proof_counts *proofs, struct buf *out)
{
	print_plain(out, "proofs", "gauge", "Proofs that count now.", proofs->live);
	print_plain(out, "proofs_near_end_of_grace", "gauge",
	    "Proofs that have less than a third of grace left.", proofs->near_end_of_grace);
}

void
metrics_print_stored(const json_t *sources, time_t counted_at, struct buf *out)
{
	const json_t *source;
	time_t when;
	size_t i;

	print_plain(out, "stored_timestamp_seconds", "gauge",
	    "When the stored verdicts were last counted, or 0.", (uint64_t)counted_at);
	declare(out, "stored_verdicts", "gauge", "Objects in the database.");
	json_array_foreach (sources, i, source)
		for (enum status status = 0; status < STATUS_COUNT; status++) {
			const char *name = status_name(status);

			start_sample(out, "stored_verdicts", "source", source);
			buf_printf(out, ",status=\"%s\"} %" JSON_INTEGER_FORMAT "\n", name,
			    json_integer_value(json_object_get(source, name)));
		}
	declare(out, "stored_alerts", "gauge",
	    "Objects whose signature was stripped or rolled back.");
	json_array_foreach (sources, i, source)
		print_named(out, "stored_alerts", "source", source,
		    json_integer_value(json_object_get(source, "alerts")));
	declare(out, "source_age_seconds", "gauge",
	    "Since the source was last imported or synced.");
	json_array_foreach (sources, i, source)
		if (json_to_time(json_object_get(source, "synced_at"), &when) ||
		    json_to_time(json_object_get(source, "imported_at"), &when))
			print_named(out, "source_age_seconds", "source", source, time(NULL) - when);
}
