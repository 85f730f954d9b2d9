#include "irrsig/config/config.h"

#include <stdlib.h>
#include <string.h>

#include "base/limits.h"
#include "irrsig/config/source.h"
#include "rpki/anchor/tracker.h"

#define AT(field) .offset = offsetof(struct config, field)
#define ONE_RUN .is_for_one_run = true

/* clang-format off */
static const struct setting settings[] = {
	{ "trust", "tal", SETTING_PATHS, AT(trust.tals), "FILE|DIR",
	    "use this trust anchor locator (TAL), or a folder of TALs; may be repeated" },
	{ "trust", "state", SETTING_PATH, AT(trust.state), "DIR",
	    "keep the cache and the state of the trust anchors in this folder" },
	{ "trust", "mirror", SETTING_PATH, AT(trust.mirror), "DIR",
	    "look for RPKI files in DIR/host/path before fetching them" },
	{ "trust", "offline", SETTING_FLAG, AT(trust.offline), NULL,
	    "fetch nothing: use only the mirror and the cache" },
	{ "trust", "allow-private-hosts", SETTING_FLAG, AT(trust.allow_private_hosts), NULL,
	    "fetch from loopback, private and other special addresses too" },
	{ "trust", "allow-url", SETTING_PATTERNS, AT(trust.allow_urls), "PATTERN",
	    "fetch only URLs that match this pattern; may be repeated" },
	{ "trust", "deny-url", SETTING_PATTERNS, AT(trust.deny_urls), "PATTERN",
	    "do not fetch URLs that match this pattern; may be repeated" },
	{ "trust", "https-ca", SETTING_PATH, AT(trust.https_ca), "FILE",
	    "trust these CA certificates for HTTPS, instead of the system's" },
	{ "trust", "refresh", SETTING_DURATION, AT(trust.refresh), "10m",
	    "fetch a cached file again when it is older than this" },
	{ "trust", "timeout", SETTING_DURATION, AT(trust.timeout), "20s",
	    "stop waiting for a server after this time" },
	{ "trust", "cache-size", SETTING_SIZE, AT(trust.cache_size), "4G",
	    "limit the cache to this size" },
	{ "trust", "route-coverage", SETTING_CHOICE, AT(trust.route_coverage), "both|prefix|either",
	    "who must sign a route: the holders of both prefix and origin AS, of the prefix, or of either" },
	{ "trust", "confinement", SETTING_CHOICE, AT(trust.is_unconfined), "on|off",
	    "keep the program and its rsync from files that the settings do not need" },
	{ "trust", "at", SETTING_TIME, AT(trust.at), "TIME",
	    "verify as if it were this RFC 3339 time, or this date (midnight UTC)", ONE_RUN },

	{ "verify", "json", SETTING_FLAG, AT(verify.json), NULL,
	    "print one line of JSON for each object" },
	{ "verify", "explain", SETTING_FLAG, AT(verify.explain), NULL,
	    "show each certificate path, the signed bytes, and the step that failed" },
	{ "verify", "summary", SETTING_FLAG, AT(verify.summary), NULL,
	    "print only the number of objects with each verdict" },
	{ "verify", "allow-unsigned", SETTING_FLAG, AT(verify.allow_unsigned), NULL,
	    "do not count unsigned objects as a failure in the exit status" },
	{ "verify", "expires-within", SETTING_DEADLINE, AT(verify.expires_within), "TIME|7d",
	    "exit with 1 if a valid object expires by this time, or within this period" },
	{ "run", "jobs", SETTING_COUNT, AT(jobs), "N",
	    "use N threads; the default is one for each CPU core" },

	{ "sign", "key", SETTING_TEXT, AT(sign.key), "PEM|URI", "sign with this private key" },
	{ "sign", "cert", SETTING_PATH, AT(sign.cert), "FILE",
	    "the certificate of that key, in DER or PEM" },
	{ "sign", "url", SETTING_TEXT, AT(sign.url), "URL",
	    "the URL at which that certificate is published" },
	{ "sign", "ca", SETTING_PATH, AT(sign.ca), "DIR",
	    "take the key, the certificate and the URL from this CA's folder" },
	{ "sign", "signer", SETTING_TEXT, AT(sign.signer), "NAME",
	    "use the signer with this name" },
	{ "sign", "per-object", SETTING_FLAG, AT(sign.per_object), NULL,
	    "have the CA issue a certificate for each object" },
	{ "sign", "expires", SETTING_DEADLINE, AT(sign.expires), "TIME|30d",
	    "make the signature expire at this time or date, or after this period" },
	{ "sign", "renew", SETTING_DEADLINE, AT(sign.renew), "TIME|30d",
	    "renew this signer's signatures that expire by then, and print only those objects", true },
	{ "sign", "also", SETTING_NAMES, AT(sign.also), "ATTR+ATTR", "sign these attributes too" },
	{ "sign", "carrier", SETTING_CHOICE, AT(sign.in_remarks), "attribute|remarks",
	    "where to put the signature; IRRd and the RIPE database need remarks" },
	{ "sign", "cosign", SETTING_FLAG, AT(sign.cosign), NULL,
	    "keep the existing signatures; implies --verbatim" },
	{ "sign", "verbatim", SETTING_FLAG, AT(sign.verbatim), NULL,
	    "do not rewrite values into the form that registries store" },
	{ "sign", "output", SETTING_PATH, AT(sign.output), "FILE",
	    "write to this file, which may be one of the inputs", ONE_RUN, .short_option = "-o" },

	{ "canon", "attrs", SETTING_NAMES, AT(canon.attrs), "ATTR+ATTR",
	    "print the canonical form of these attributes" },

	{ "inspect", "issuer", SETTING_PATH, AT(inspect.issuer), "CERT",
	    "check the signature, dates and resources against this issuer's certificate" },
	{ "inspect", "json", SETTING_FLAG, AT(inspect.json), NULL,
	    "print the result as one line of JSON" },
	{ "anchor-status", "json", SETTING_FLAG, AT(anchor.json), NULL,
	    "print one line of JSON for each trust anchor" },
	{ "anchor-tal", "key", SETTING_CHOICE, AT(anchor.which), "current|predecessor|successor",
	    "make the TAL for this key of the TAK object" },

	{ "db", "db", SETTING_TEXT, AT(db.conninfo), "CONNINFO",
	    "connect to PostgreSQL with this libpq string; the default is the PG* variables" },
	{ "db-writer", "lease", SETTING_DURATION, AT(db.lease), "10s",
	    "let other writers end this session if it blocks them and is silent for this time" },
	{ "db-writer", "grace", SETTING_PERIOD, AT(db.grace), "3d",
	    "keep a proof for this time after its path was last found good; the database keeps the value" },
	{ "db-import", "source", SETTING_TEXT, AT(db.import_source), "NAME",
	    "replace the objects of this source" },
	{ "db-import", "force", SETTING_FLAG, AT(db.force), NULL,
	    "import even if a file has no objects, or most objects of a class would be deleted", ONE_RUN },
	{ "db-sync", "force", SETTING_FLAG, AT(db.forces_sync), NULL,
	    "load each source again in full, even if most of its objects would be deleted", ONE_RUN },
	{ "db-attach", "table", SETTING_TEXT, AT(db.table), "NAME",
	    "the name of IRRd's table; the default is rpsl_objects on the search path" },
	{ "db-reverify", "all", SETTING_FLAG, AT(db.all), NULL,
	    "verify every object again", ONE_RUN },
	{ "db-filter", "source", SETTING_TEXT, AT(db.source), "NAME",
	    "select only objects of this source" },
	{ "db-filter", "class", SETTING_TEXT, AT(db.class_name), "NAME",
	    "select only objects of this class" },
	{ "db-export", "status", SETTING_CHOICES, AT(db.statuses),
	    "all|valid|unsigned|malformed|invalid|indeterminate",
	    "select only objects with these statuses, separated by commas; may be repeated" },
	{ "db-export", "filter", SETTING_CHOICE, AT(db.filter), FILTER_WORDS,
	    "select only the objects that this filter keeps" },
	{ "db-export", "match", SETTING_TEXT, AT(db.match), "PATTERN",
	    "select only objects whose key or text matches this pattern" },
	{ "db-export", "signed-policy-only", SETTING_FLAG, AT(db.signed_policy_only), NULL,
	    "leave out policy attributes that no valid signature covers" },
	{ "db-export", "allow-incomplete", SETTING_FLAG, AT(db.allow_incomplete), NULL,
	    "export with a warning even if verdicts are out of date, or IRRd has unverified objects" },
	{ "db-output", "json", SETTING_FLAG, AT(db.json), NULL,
	    "print the result as lines of JSON" },

	{ "roa", "vrps", SETTING_LOCATION, AT(roa.vrps), "FILE|URL",
	    "load ROAs from this JSON output of rpki-client, Routinator, FORT or StayRTR" },
	{ "roa", "slurm", SETTING_PATH, AT(roa.slurm), "FILE",
	    "apply these local exceptions (RFC 8416) to the ROAs" },
	{ "roa", "max-age", SETTING_PERIOD, AT(roa.max_age), "1d",
	    "let ROAs hide no route once their file is older than this" },

	{ "ca-init", "name", SETTING_TEXT, AT(ca.name), "NAME",
	    "the name of the CA; the default is the name of the folder" },
	{ "ca-resources", "resources", SETTING_RESOURCES, AT(ca.resources), "LIST",
	    "the prefixes, address ranges and AS numbers, separated by commas", ONE_RUN,
	    "ca signer|ca child add|ca child set|ca anchor init" },
	{ "ca-signer", "public-key", SETTING_PATH, AT(ca.public_key), "FILE",
	    "certify this public key (PEM or DER) instead of making a new key" },
	{ "ca-signer", "new-key", SETTING_FLAG, AT(ca.new_key), NULL,
	    "replace the signer's key; the old key's signatures stay valid until you revoke NAME/old", ONE_RUN },
	{ "ca-roa", "max-length", SETTING_TEXT, AT(ca.max_length), "N",
	    "let the ROA cover more specific prefixes up to this length", ONE_RUN },
	{ "ca-status", "json", SETTING_FLAG, AT(ca.json), NULL,
	    "print the status as a line of JSON" },
	{ "ca-roll", "emergency", SETTING_FLAG, AT(ca.emergency), NULL,
	    "do not wait for relying parties to learn of the new key", ONE_RUN,
	    "ca rollover finish|ca anchor retire" },
	{ "ca-anchor", "multi-key", SETTING_FLAG, AT(ca.multi_key), NULL,
	    "for tak: publish the key sets of draft 05 instead of RFC 9691 objects" },
	{ "ca-child", "url", SETTING_URL, AT(ca.url), "URL",
	    "for add: the URL at which the child reaches this CA" },
	{ "ca-child", "listen", SETTING_TEXT, AT(ca.listen), "ADDRESS:PORT",
	    "for serve: listen on this address" },

	{ "client", "socket", SETTING_PATH, AT(client_socket), "PATH",
	    "send the work to the irrsigd that listens on this Unix socket" },
	{ "daemon", "socket", SETTING_PATH, AT(daemon.socket), "PATH",
	    "listen on this Unix socket instead of /run/irrsig/irrsigd.sock" },
	{ "daemon", "listen", SETTING_TEXT, AT(daemon.listen), "ADDRESS:PORT",
	    "also listen on this TCP address; signing works only on the Unix socket" },
	{ "daemon", "ca", SETTING_PATH, AT(daemon.ca), "DIR", "sign with the signers of this CA" },
	{ "daemon", "audit-log", SETTING_PATH, AT(daemon.audit_log), "FILE",
	    "log signatures and refusals to this file instead of standard error" },
	{ "daemon", "reverify-interval", SETTING_DURATION, AT(daemon.reverify_interval), "5m",
	    "wait this long between runs that verify the database again" },
	{ "daemon", "reverify", SETTING_CHOICE, AT(daemon.skips_reverify), "on|off",
	    "keep the stored verdicts up to date; use off on a read-only replica" },
	{ "daemon", "db-timeout", SETTING_DURATION, AT(daemon.db_timeout), "10s",
	    "fail a request that has waited this long for the database" },
	{ "daemon", "sync-interval", SETTING_DURATION, AT(daemon.sync_interval), "10m",
	    "wait this long between syncs of the signers' CAs" },
	{ "daemon", "stall-time", SETTING_DURATION, AT(daemon.stall_time), "30m",
	    "make /healthz fail after this time without a refresh" },
	{ "daemon", "check", SETTING_FLAG, AT(daemon.check), NULL,
	    "check the settings, and exit", ONE_RUN },
	{ "server", "workers", SETTING_COUNT, AT(server.workers), "N",
	    "use N threads for requests, and more if some are blocked; the default is one for each CPU core" },
	{ "server", "max-body", SETTING_SIZE, AT(server.max_body), "32M",
	    "refuse a request that is larger than this (HTTP 413)" },
	{ "server", "max-connections", SETTING_NUMBER, AT(server.max_connections), "512",
	    "refuse more connections than this (HTTP 503)" },
	{ "server", "max-requests", SETTING_NUMBER, AT(server.max_requests), "256",
	    "refuse new requests while this many are in progress (HTTP 503)" },
	{ "server", "idle-time", SETTING_DURATION, AT(server.idle_time), "30s",
	    "close a connection that sends no complete request in this time (HTTP 408)" },
	{ "whois", "listen", SETTING_TEXT, AT(whois.listen), "ADDRESS:PORT",
	    "listen here for whois queries, such as bgpq4's, and answer from the database", .option = "whois" },
	{ "whois", "filter", SETTING_CHOICE, AT(whois.filter), FILTER_WORDS,
	    "apply this filter to whois answers; use holder-first, but the default is drop-invalid" },
	{ "whois", "sources", SETTING_TEXT, AT(whois.sources), "NAME,...",
	    "answer whois queries from these sources, in this order, unless the client selects others" },
	{ "gate", "irrd", SETTING_URL, AT(gate.irrd), "URL",
	    "forward accepted submissions to this URL, which is IRRd's /v1/submit/" },
	{ "gate", "host", SETTING_TEXT, AT(gate.host), "NAME[:PORT]",
	    "send this Host header to IRRd; the default is the one that the client sent" },
	{ "gate", "policy", SETTING_CHOICE, AT(gate.policy), GATE_MODE_WORDS,
	    "whether submitted objects must be signed" },
	{ "gate", "trusted-proxies", SETTING_RESOURCES, AT(gate.trusted_proxies), "PREFIX,...",
	    "trust X-Forwarded-For from these addresses; the default is loopback" },

	{ "pubd", "store", SETTING_PATH, AT(pubd.store), "DIR",
	    "keep the repository in this folder" },
	{ "pubd", "listen", SETTING_TEXT, AT(pubd.listen), "ADDRESS:PORT",
	    "listen for publishers on this address" },
	{ "pubd", "service-url", SETTING_TEXT, AT(pubd.service_url), "URL",
	    "the URL at which publishers reach this server; the default is http://ADDRESS:PORT/" },
	{ "pubd", "rsync-url", SETTING_TEXT, AT(pubd.rsync_url), "URL",
	    "the rsync URL at which you serve DIR/rsync/current" },
	{ "pubd", "rrdp-url", SETTING_TEXT, AT(pubd.rrdp_url), "URL",
	    "the https URL at which you serve DIR/rrdp" },
	{ 0 },
};
/* clang-format on */

_Static_assert(COUNT(settings) <= MAX_SETTINGS, "`overridden` needs a place for each setting");

const struct setting *
config_settings(void)
{
	return settings;
}

const struct setting *
config_find(const char *section, const char *name)
{
	for (const struct setting *setting = settings; setting->section != NULL; setting++)
		if (strcmp(setting->section, section) == 0 && strcmp(setting->name, name) == 0)
			return setting;
	return NULL;
}

static void *
field_of(struct config *config, const struct setting *setting)
{
	return (char *)config + setting->offset;
}

void
config_init(struct config *config)
{
	static char roa_source[] = "RPKI";

	*config = (struct config){
		.trust = { .refresh = 10 * MINUTE,
		    .timeout = 20,
		    .cache_size = (uint64_t)4096 * MIB },
		.db = { .lease = 10 },
		.roa = { .name = roa_source, .max_age = DAY },
		.whois = { .filter = NO_FILTER_CHOSEN },
		.server = { .max_body = 32 * MIB,
		    .max_connections = 512,
		    .max_requests = 256,
		    .idle_time = 30 },
		.daemon = { .reverify_interval = 5 * MINUTE,
		    .db_timeout = 10,
		    .sync_interval = 10 * MINUTE,
		    .stall_time = 30 * MINUTE },
	};
}

void
config_free(struct config *config)
{
	for (const struct setting *setting = settings; setting->section != NULL; setting++) {
		free(config->origins[setting - settings]);
		setting_free_value(setting, field_of(config, setting));
	}
	for (size_t i = 0; i < config->trust.anchors.len; i++)
		free(config->trust.anchors.at[i].name);
	free(config->trust.anchors.at);
	for (size_t i = 0; i < config->entries.len; i++) {
		free(config->entries.at[i].subject);
		free(config->entries.at[i].name);
		free(config->entries.at[i].value);
		free(config->entries.at[i].origin);
	}
	free(config->entries.at);
	sources_free(&config->sources);
	strings_free(&config->warnings);
	config_init(config);
}

bool
config_set(struct config *config, const struct setting *setting, const char *value,
    struct error *err)
{
	config->overridden[setting - settings] = true;
	return setting_parse(setting, value, field_of(config, setting), err);
}

bool
config_is_overridden(const struct config *config, const char *section, const char *name)
{
	return config->overridden[config_find(section, name) - settings];
}

const char *
config_origin_in_file(const struct config *config, const struct setting *setting)
{
	const void *field = (const char *)config + setting->offset;

	if (config->overridden[setting - settings])
		return NULL;
	if (setting->kind == SETTING_FLAG && !*(const bool *)field)
		return NULL;
	return config->origins[setting - settings];
}

bool
config_add_origin(const struct config *config, const char *section, const char *name,
    struct error *err)
{
	const ptrdiff_t index = config_find(section, name) - settings;

	if (config->overridden[index] || config->origins[index] == NULL)
		return fail_within(err, REASON_NONE, "--%s", setting_option(&settings[index]));
	return fail_within(err, REASON_NONE, "%s: %s", config->origins[index], name);
}

bool
config_set_from_file(struct config *config, const struct setting *setting, const char *value,
    const char *folder, struct error *err)
{
	const bool is_path = setting->kind == SETTING_PATH || setting->kind == SETTING_PATHS;
	char *full;
	bool ok;

	if (config->overridden[setting - settings])
		return true;
	if (setting->kind == SETTING_LOCATION)
		return setting_parse_location(field_of(config, setting), value, folder, err);
	full =
	    xasprintf("%s%s", is_path && value[0] != '/' && value[0] != '\0' ? folder : "", value);
	ok = setting_parse(setting, full, field_of(config, setting), err);
	free(full);
	return ok;
}

bool
config_set_anchor(struct config *config, const char *anchor, const char *name, const char *value,
    struct error *err)
{
	int mode;

	if (strcmp(name, "mode") != 0)
		return fail(err, REASON_USAGE, "an anchor's only setting is \"mode\"");
	if (!setting_parse_choice(span_of(value), ROLL_MODE_WORDS, &mode, err))
		return fail_within(err, REASON_NONE, "mode");
	*PUSH(&config->trust.anchors) = (struct anchor_config){ xstrdup(anchor), mode };
	return true;
}

struct sign_config
config_for_signer(const struct config *config)
{
	struct sign_config chosen = config->sign;
	const bool names_ca = config_is_overridden(config, "sign", "ca");
	const bool names_key = config_is_overridden(config, "sign", "key") ||
	    config_is_overridden(config, "sign", "cert") ||
	    config_is_overridden(config, "sign", "url");

	chosen.https_ca = config->trust.https_ca;
	if (names_ca && !names_key)
		chosen.key = chosen.cert = chosen.url = NULL;
	if (names_key && !names_ca) {
		chosen.ca = NULL;
		if (!config_is_overridden(config, "sign", "signer"))
			chosen.signer = NULL;
		if (!config_is_overridden(config, "sign", "per-object"))
			chosen.per_object = false;
	}
	return chosen;
}
