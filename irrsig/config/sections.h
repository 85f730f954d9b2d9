/* The settings of each section.  A part of the program receives only the sections that it uses. */
#ifndef IRRSIG_CONFIG_SECTIONS_H
#define IRRSIG_CONFIG_SECTIONS_H

#include "base/strings.h"
#include "base/time.h"

enum coverage { COVERAGE_BOTH, COVERAGE_PREFIX, COVERAGE_EITHER };

/* An absolute time, or a duration from now.  All zeroes means that it is not set. */
struct moment {
	bool is_set, is_relative;
	time_t seconds;
};

static inline time_t
moment_resolve(struct moment moment, time_t now, time_t otherwise)
{
	if (!moment.is_set)
		return otherwise;
	return moment.is_relative ? earlier(now + moment.seconds, TIME_NEVER) : moment.seconds;
}

/* A section [anchor NAME]. */
struct anchor_config {
	char *name;
	int mode; /* enum roll_mode */
};

struct trust_config {
	struct strings tals;
	ARRAY(struct anchor_config) anchors;
	char *state, *mirror, *https_ca;
	bool offline, allow_private_hosts;
	struct strings allow_urls, deny_urls;
	time_t refresh, timeout;
	uint64_t cache_size;
	int route_coverage; /* enum coverage */
	int is_unconfined;
	struct moment at;
};

struct sign_config {
	char *key, *cert, *url;
	char *ca, *signer;
	const char *https_ca; /* copied from [trust], to reach a CA's repository */
	struct moment expires, renew;
	char *also;
	char *output; /* only the command uses it */
	int in_remarks;
	bool cosign, verbatim, per_object;
};

struct server_config {
	size_t workers; /* 0 means one for each core */
	uint64_t max_body;
	size_t max_connections, max_requests;
	time_t idle_time;
};

#define GATE_MODE_WORDS "if-present|require|off"

/* A line in a section [signer NAME] or [gate SOURCE], which only the daemon interprets. */
struct config_entry {
	enum { ENTRY_SIGNER, ENTRY_GATE } kind;
	char *subject, *name, *value;
	char *origin; /* file and line */
};

struct verify_config {
	bool json, explain, summary, allow_unsigned;
	struct moment expires_within;
};

struct canon_config {
	char *attrs;
};

struct inspect_config {
	char *issuer;
	bool json;
};

struct anchor_command_config {
	bool json;
	int which; /* 0, 1 or 2: a TAK's current, predecessor or successor key */
};

/*
 * A section [source NAME], or the section [roa].  A location is a URL if it has "://", and else the
 * path of a file.
 */
struct source_config {
	char *name;   /* in upper case */
	char *origin; /* the file and line of the section */
	struct strings dumps;
	char *serial, *nrtm3, *nrtm4, *nrtm4_key;
	struct strings classes; /* in lower case; none means all */
	time_t interval;        /* or 0 for the default */
	time_t max_age;         /* or 0 for no limit */

	/* Only [roa] has these. */
	char *vrps, *slurm;
};

/* In the order of the file, which is their order in queries. */
struct source_configs {
	struct source_config *at;
	size_t len, cap;
};

#define FILTER_WORDS "all|drop-invalid|prefer-signed|valid-only|holder-first"
enum route_filter {
	FILTER_ALL,
	FILTER_DROP_INVALID,
	FILTER_PREFER_SIGNED,
	FILTER_VALID_ONLY,
	FILTER_HOLDER_FIRST
};
#define FILTER_COUNT (FILTER_HOLDER_FIRST + 1)
#define NO_FILTER_CHOSEN (-1)

struct db_config {
	char *conninfo, *import_source, *table;
	char *source, *class_name, *match;
	unsigned int statuses; /* bit 0 is "all", and the next bits follow enum status */
	int filter;            /* enum route_filter */
	time_t lease;
	time_t grace; /* 0 keeps the value that the database has */
	bool force, forces_sync, all, json, signed_policy_only, allow_incomplete;
};

struct ca_config {
	char *name, *resources, *url, *listen, *public_key, *max_length;
	bool json, emergency, multi_key, new_key;
};

struct daemon_config {
	char *socket, *listen, *ca, *audit_log;
	time_t reverify_interval, sync_interval, stall_time, db_timeout;
	int skips_reverify;
	bool check;
};

struct whois_config {
	char *listen, *sources;
	int filter; /* enum route_filter, or NO_FILTER_CHOSEN */
};

static inline enum route_filter
whois_filter_of(const struct whois_config *config)
{
	return config->filter == NO_FILTER_CHOSEN ? FILTER_DROP_INVALID
						  : (enum route_filter)config->filter;
}

struct gate_config {
	char *irrd, *host, *trusted_proxies;
	int policy; /* an index into GATE_MODE_WORDS */
};

struct pubd_config {
	char *store, *listen, *service_url, *rsync_url, *rrdp_url;
};

#endif
