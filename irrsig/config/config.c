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
	    "a trust anchor locator, or a folder of them; may be repeated" },
	{ "trust", "state", SETTING_PATH, AT(trust.state), "DIR",
	    "keep the cache and the anchors' state here" },
	{ "trust", "mirror", SETTING_PATH, AT(trust.mirror), "DIR",
	    "look for RPKI files in DIR/host/path first" },
	{ "trust", "offline", SETTING_FLAG, AT(trust.offline), NULL, "fetch nothing: use only the mirror and the cache" },
	{ "trust", "allow-private-hosts", SETTING_FLAG, AT(trust.allow_private_hosts), NULL,
	    "fetch from loopback, private and other special addresses too" },
	{ "trust", "allow-url", SETTING_PATTERNS, AT(trust.allow_urls), "PATTERN",
	    "fetch only URLs that match; may be repeated" },
	{ "trust", "deny-url", SETTING_PATTERNS, AT(trust.deny_urls), "PATTERN",
	    "fetch no URL that matches; may be repeated" },
	{ "trust", "https-ca", SETTING_PATH, AT(trust.https_ca), "FILE",
	    "trust these TLS certificates in place of the system's" },
	{ "trust", "refresh", SETTING_DURATION, AT(trust.refresh), "10m",
	    "ask again for a cached file after this long" },
	{ "trust", "timeout", SETTING_DURATION, AT(trust.timeout), "20s",
	    "give a server up after this long" },
	{ "trust", "cache-size", SETTING_SIZE, AT(trust.cache_size), "4G", "the most that the cache may take" },
	{ "trust", "route-coverage", SETTING_CHOICE, AT(trust.route_coverage), "both|prefix|either",
	    "which holders must have signed a route" },
	{ "trust", "at", SETTING_TIME, AT(trust.at), "TIME", "judge as of this RFC 3339 time", ONE_RUN },

	{ "verify", "json", SETTING_FLAG, AT(verify.json), NULL, "print a line of JSON an object" },
	{ "verify", "explain", SETTING_FLAG, AT(verify.explain), NULL,
	    "draw each path, with the signed bytes and the step that failed" },
	{ "verify", "summary", SETTING_FLAG, AT(verify.summary), NULL, "print only the counts" },
	{ "verify", "allow-unsigned", SETTING_FLAG, AT(verify.allow_unsigned), NULL,
	    "exit with 0 even if objects are unsigned" },
	{ "verify", "expires-within", SETTING_DEADLINE, AT(verify.expires_within), "TIME|7d",
"exit with 1 if a valid object ends by then" },
	{ "run", "jobs", SETTING_COUNT, AT(jobs), "N", "use N threads; the default is one a core" },

	{ "sign", "key", SETTING_TEXT, AT(sign.key), "PEM|URI", "the private key" },
	{ "sign", "cert", SETTING_PATH, AT(sign.cert), "FILE", "its certificate, in DER or PEM" },
	{ "sign", "url", SETTING_TEXT, AT(sign.url), "URL", "where that certificate is published" },
	{ "sign", "ca", SETTING_PATH, AT(sign.ca), "DIR", "take those three from a CA's folder" },
	{ "sign", "signer", SETTING_TEXT, AT(sign.signer), "NAME", "which of the CA's signers" },
	{ "sign", "per-object", SETTING_FLAG, AT(sign.per_object), NULL,
	    "have the CA issue a certificate for each object" },
	{ "sign", "expires", SETTING_DEADLINE, AT(sign.expires), "TIME|30d",
	    "let the signature end before its certificate does" },
	{ "sign", "renew", SETTING_DEADLINE, AT(sign.renew), "TIME|30d",
"print only this signer's unchanged objects that end by then, signed again", true },
	{ "sign", "also", SETTING_NAMES, AT(sign.also), "ATTR+ATTR", "sign these attributes too" },
	{ "sign", "carrier", SETTING_CHOICE, AT(sign.in_remarks), "attribute|remarks",
	    "where the signature goes; IRRd and the RIPE database need remarks" },
	{ "sign", "cosign", SETTING_FLAG, AT(sign.cosign), NULL,
	    "keep earlier signatures; implies --verbatim" },
	{ "sign", "verbatim", SETTING_FLAG, AT(sign.verbatim), NULL,
	    "do not put values into the forms that registries store" },

	{ "canon", "attrs", SETTING_NAMES, AT(canon.attrs), "ATTR+ATTR", "print these attributes" },

	{ "inspect", "issuer", SETTING_PATH, AT(inspect.issuer), "CERT",
	    "check signature, dates and resources against this certificate" },
	{ "inspect", "json", SETTING_FLAG, AT(inspect.json), NULL, "print a line of JSON" },
	{ "anchor-status", "json", SETTING_FLAG, AT(anchor.json), NULL, "print a line of JSON an anchor" },
	{ "anchor-tal", "key", SETTING_CHOICE, AT(anchor.which), "current|predecessor|successor",
	    "which of the TAK's keys" },
	
	{ "db", "db", SETTING_TEXT, AT(db.conninfo), "CONNINFO",
	    "a libpq connection string; the PG* variables are the default" },
	{ "db-writer", "lease", SETTING_DURATION, AT(db.lease), "10s",
	    "let other writers end our session if we hold them up and are silent this long" },
	{ "db-import", "source", SETTING_TEXT, AT(db.import_source), "NAME", "the source to replace" },
	{ "db-import", "force", SETTING_FLAG, AT(db.force), NULL,
	    "go ahead even if a file has no object, or most of a class would be deleted", ONE_RUN },
	{ "db-sync", "force", SETTING_FLAG, AT(db.forces_sync), NULL,
	    "load each source anew, even if most of it would be deleted", ONE_RUN },
	{ "db-attach", "table", SETTING_TEXT, AT(db.table), "NAME",
	    "IRRd's table, if it is not rpsl_objects on the search path" },
	{ "db-reverify", "all", SETTING_FLAG, AT(db.all), NULL, "verify every object again", ONE_RUN },
	{ "db-filter", "source", SETTING_TEXT, AT(db.source), "NAME", "only objects of this source" },
	{ "db-filter", "class", SETTING_TEXT, AT(db.class_name), "NAME", "only objects of this class" },
	{ "db-export", "status", SETTING_CHOICES, AT(db.statuses),
	    "all|valid|unsigned|malformed|invalid|indeterminate",
	    "only objects with these statuses, with commas between them; may be repeated" },
	{ "db-export", "filter", SETTING_CHOICE, AT(db.filter), FILTER_WORDS,
	    "only the objects that this filter keeps" },
	{ "db-export", "match", SETTING_TEXT, AT(db.match), "PATTERN",
	    "only objects whose key or text matches" },
	{ "db-export", "signed-policy-only", SETTING_FLAG, AT(db.signed_policy_only), NULL,
	    "drop policy attributes that no valid signature covers" },
	{ "db-export", "allow-incomplete", SETTING_FLAG, AT(db.allow_incomplete), NULL,
	    "only warn if verdicts have lapsed, or if IRRd's rows wait to be verified" },
	{ "db-output", "json", SETTING_FLAG, AT(db.json), NULL, "print lines of JSON" },
	
	{ "ca-init", "name", SETTING_TEXT, AT(ca.name), "NAME",
	    "what the CA calls itself; the default is the folder's name" },
	{ "ca-resources", "resources", SETTING_RESOURCES, AT(ca.resources), "LIST",
	    "prefixes, ranges and AS numbers, with commas between them", ONE_RUN,
	    "ca signer|ca child add|ca child set|ca anchor init" },
	{ "ca-signer", "public-key", SETTING_PATH, AT(ca.public_key), "FILE",
	    "certify this key, in PEM or DER, and make none" },
	{ "ca-status", "json", SETTING_FLAG, AT(ca.json), NULL, "print the status as a line of JSON" },
	{ "ca-roll", "emergency", SETTING_FLAG, AT(ca.emergency), NULL,
	    "do not wait for relying parties to learn of the new key", ONE_RUN,
	    "ca rollover finish|ca anchor retire" },
	{ "ca-anchor", "multi-key", SETTING_FLAG, AT(ca.multi_key), NULL,
	    "with tak: write draft 05's key sets in place of RFC 9691's objects" },
	{ "ca-child", "url", SETTING_URL, AT(ca.url), "URL", "with add: where the child reaches us" },
	{ "ca-child", "listen", SETTING_TEXT, AT(ca.listen), "ADDRESS:PORT", "with serve: where to listen" },

	{ "client", "socket", SETTING_PATH, AT(client_socket), "PATH", "have the irrsigd at this socket do it" },
	{ "daemon", "socket", SETTING_PATH, AT(daemon.socket), "PATH",
	    "listen here in place of /run/irrsig/irrsigd.sock" },
	{ "daemon", "listen", SETTING_TEXT, AT(daemon.listen), "ADDRESS:PORT",
	    "listen on TCP too, for all but signing" },
	{ "daemon", "ca", SETTING_PATH, AT(daemon.ca), "DIR", "sign with the signers of this CA" },
	{ "daemon", "audit-log", SETTING_PATH, AT(daemon.audit_log), "FILE",
	    "record signatures and refusals here, not on standard error" },
	{ "daemon", "reverify-interval", SETTING_DURATION, AT(daemon.reverify_interval), "5m",
	    "the pause between runs over the database" },
	{ "daemon", "reverify", SETTING_CHOICE, AT(daemon.skips_reverify), "on|off",
	    "whether to keep the stored verdicts true; off suits a read-only replica" },
	{ "daemon", "db-timeout", SETTING_DURATION, AT(daemon.db_timeout), "10s",
	    "give up a request that has waited so long for the database" },
	{ "daemon", "sync-interval", SETTING_DURATION, AT(daemon.sync_interval), "10m",
	    "the pause between syncs of the signers' CAs" },
	{ "daemon", "stall-time", SETTING_DURATION, AT(daemon.stall_time), "30m",
	    "fail /healthz after so long without a refresh" },
	{ "daemon", "check", SETTING_FLAG, AT(daemon.check), NULL, "only test the settings", ONE_RUN },
	{ "server", "workers", SETTING_COUNT, AT(server.workers), "N",
	    "threads for requests while none is stuck; the default is one a core" },
	{ "server", "max-body", SETTING_SIZE, AT(server.max_body), "32M", "answer 413 to a larger request" },
	{ "server", "max-connections", SETTING_NUMBER, AT(server.max_connections), "512",
	    "answer 503 to more connections" },
	{ "server", "max-requests", SETTING_NUMBER, AT(server.max_requests), "256",
	    "answer 503 while so many requests are under way" },
	{ "server", "idle-time", SETTING_DURATION, AT(server.idle_time), "30s",
	    "answer 408 if no whole request comes in this time" },
	{ "whois", "listen", SETTING_TEXT, AT(whois.listen), "ADDRESS:PORT",
	    "answer whois queries, such as bgpq4's, from the database", .option = "whois" },
	{ "whois", "filter", SETTING_CHOICE, AT(whois.filter), FILTER_WORDS,
	    "the objects that whois answers use; the default is drop-invalid" },
	{ "gate", "irrd", SETTING_URL, AT(gate.irrd), "URL",
	    "IRRd's own /v1/submit/, to which the gate forwards" },
	{ "gate", "host", SETTING_TEXT, AT(gate.host), "NAME[:PORT]",
	    "the Host header that IRRd expects; the default is the client's" },
	{ "gate", "policy", SETTING_CHOICE, AT(gate.policy), GATE_MODE_WORDS,
	    "whether submitted objects must be signed" },
	{ "gate", "trusted-proxies", SETTING_RESOURCES, AT(gate.trusted_proxies), "PREFIX,...",
	    "believe X-Forwarded-For from these; the default is loopback" },

	{ "pubd", "store", SETTING_PATH, AT(pubd.store), "DIR", "keep the repository here" },
	{ "pubd", "listen", SETTING_TEXT, AT(pubd.listen), "ADDRESS:PORT", "take publishers' queries here" },
	{ "pubd", "service-url", SETTING_TEXT, AT(pubd.service_url), "URL",
	    "where publishers reach that address; the default is http://ADDRESS:PORT/" },
	{ "pubd", "rsync-url", SETTING_TEXT, AT(pubd.rsync_url), "URL", "where DIR/rsync/current is served" },
	{ "pubd", "rrdp-url", SETTING_TEXT, AT(pubd.rrdp_url), "URL", "where DIR/rrdp is served, over https" },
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
	*config = (struct config){
		.trust = { .refresh = 10 * MINUTE,
		    .timeout = 20,
		    .cache_size = (uint64_t)4096 * MIB },
		.db = { .lease = 10 },
		.whois = { .filter = FILTER_DROP_INVALID },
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
