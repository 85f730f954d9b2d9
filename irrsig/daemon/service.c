#include "irrsig/daemon/service.h"

#include <string.h>

#include "base/terminal.h"
#include "irrsig/config/confinement.h"
#include "irrsig/config/options.h"
#include "irrsig/config/source.h"
#include "irrsig/server/socket.h"
#include "sql/schema.h"

#define DEFAULT_SOCKET "/run/irrsig/irrsigd.sock"

static const char *
socket_of(const struct daemon_config *config)
{
	return config->socket != NULL ? config->socket : DEFAULT_SOCKET;
}

static bool
check_whois(const struct config *config, struct error *err)
{
	if (config->whois.listen == NULL)
		return true;
	if (config->db.conninfo == NULL)
		return fail(err, REASON_USAGE, "the whois port needs a database; give --db");
	return socket_check_address(config->whois.listen, err);
}

bool
daemon_check_settings(const struct config *config, struct error *err)
{
	const struct {
		const char *section, *name;
		time_t value;
	} durations[] = {
		{ "server", "idle-time", config->server.idle_time },
		{ "daemon", "reverify-interval", config->daemon.reverify_interval },
		{ "db-writer", "lease", config->db.lease },
		{ "daemon", "db-timeout", config->daemon.db_timeout },
		{ "daemon", "sync-interval", config->daemon.sync_interval },
		{ "daemon", "stall-time", config->daemon.stall_time },
	};

	for (size_t i = 0; i < COUNT(durations); i++)
		if (durations[i].value == 0) {
			error_set(err, REASON_USAGE, "must be at least 1s");
			return config_add_origin(config, durations[i].section, durations[i].name,
			    err);
		}
	if (config->daemon.listen != NULL && !socket_check_address(config->daemon.listen, err))
		return config_add_origin(config, "daemon", "listen", err);
	if (!check_whois(config, err))
		return config_add_origin(config, "whois", "listen", err);
	if (config->whois.sources != NULL && !sources_check_list(config->whois.sources, err))
		return config_add_origin(config, "whois", "sources", err);
	return true;
}

static struct mirroring *
plan_mirroring(const struct service *service, const struct config *config)
{
	const struct sync_options options = {
		.database = { service->conninfo, service->lease, BACKGROUND_DB_TIMEOUT,
		    terminal_notices(), service->grace },
		.trust = service->trust,
		.trust_config = &config->trust,
	};

	return mirroring_new(&config->sources, &config->roa, &options,
	    !service_reverifies(service));
}

static void
count_verdict(const struct verdict *verdict, void *metrics)
{
	metrics_count_verdict(metrics, verdict);
}

/* The gate has its own connections, so that look-ups cannot hold up a submission. */
static void
set_up_gate(struct service *service, const struct config *config)
{
	struct gate *gate = &service->gate;

	gate->config = &config->gate;
	gate->trust_config = &config->trust;
	gate->trust = service->trust;
	gate->on_verdict = count_verdict;
	gate->arg = service->metrics;
	if (service->conninfo != NULL)
		gate->database = connections_new(service->conninfo, config->daemon.db_timeout,
		    terminal_notices());
}

static bool
start(struct service *service, const struct config *config, struct error *err)
{
	const struct trust_context with = {
		.notices = terminal_notices(),
		.fetch_failures = &service->metrics->fetch_failures,
		.renews_in_background = true,
	};

	service->daemon_config = &config->daemon;
	service->trust_config = &config->trust;
	service->conninfo = config->db.conninfo;
	service->lease = config->db.lease;
	service->grace = config->db.grace;
	service->filter = whois_filter_of(&config->whois);
	source_settings_init(&service->source_settings, &config->sources, config->whois.sources);
	service->started_at = time(NULL);
	service->has_roas = service->conninfo != NULL && config->roa.vrps != NULL;
	service->stored_counts = service->conninfo != NULL ? stored_counts_new() : NULL;
	if (!daemon_check_settings(config, err) ||
	    !gate_policy_load(&service->gate.policy, config, err))
		return false;
	if (config->db.conninfo != NULL)
		service->database =
		    connections_new(config->db.conninfo, config->daemon.db_timeout, with.notices);
	service->trust = trust_new(&config->trust, with, err);
	if (service->trust == NULL)
		return false;
	set_up_gate(service, config);
	if (service->conninfo != NULL)
		service->mirroring = plan_mirroring(service, config);
	return true;
}

void
daemon_keep_start_settings(struct daemon *daemon, const struct config *config)
{
	daemon->socket = xstrdup(socket_of(&config->daemon));
	daemon->listen = config->daemon.listen != NULL ? xstrdup(config->daemon.listen) : NULL;
	daemon->whois_listen = xstrdup_or_null(config->whois.listen);
	daemon->server_config = config->server;
	daemon->unconfined = confinement_obstacle(config);
	daemon->is_confinement_off = config->trust.is_unconfined != 0;
}

struct service *
service_new(struct daemon *daemon, struct invocation *invocation, struct error *err)
{
	struct service *service = xcalloc(1, sizeof(*service));

	service->references = 1;
	service->invocation = xcalloc(1, sizeof(*service->invocation));
	service->daemon = daemon;
	service->metrics = &daemon->metrics;
	service->whois = daemon->whois;
	service->server_config = &daemon->server_config;
	*service->invocation = *invocation;
	service->invocation->config.trust.is_unconfined = daemon->is_confinement_off;
	if (start(service, &service->invocation->config, err))
		return service;
	service_release(service);
	return NULL;
}

struct service *
service_load(struct daemon *daemon, struct error *err)
{
	struct invocation invocation;

	if (options_parse(daemon->command, daemon->args, &invocation, err))
		return service_new(daemon, &invocation, err);
	invocation_free(&invocation);
	return NULL;
}

void
service_release(struct service *service)
{
	if (service == NULL || --service->references > 0)
		return;
	mirroring_free(service->mirroring);
	trust_free(service->trust);
	connections_free(service->database);
	stored_counts_free(service->stored_counts);
	connections_free(service->gate.database);
	source_settings_free(&service->source_settings);
	gate_policy_free(&service->gate.policy);
	invocation_free(service->invocation);
	free(service->invocation);
	free(service);
}

bool
service_reverifies(const struct service *service)
{
	return service->conninfo != NULL && !service->daemon_config->skips_reverify;
}

static bool
try_database(const struct service *service, struct error *err)
{
	struct db *db = schema_connect_within(service->conninfo, service->daemon_config->db_timeout,
	    terminal_notices(), err);
	bool ok;

	if (db == NULL)
		return false;
	db_set_timeout(db, service->daemon_config->db_timeout);
	ok = !service_reverifies(service) || summary_check_writable(db, err);
	if (!ok)
		error_wrap(err, REASON_NONE, "reverify is on");
	db_close(db);
	return ok;
}

bool
service_check_database(const struct service *service, struct error *err)
{
	if (service->conninfo != NULL && !try_database(service, err))
		return config_add_origin(&service->invocation->config, "db", "db", err);
	return true;
}

static struct whois_options
whois_options_of(const struct service *service)
{
	const struct config *config = &service->invocation->config;

	return (struct whois_options){
		.conninfo = config->db.conninfo,
		.db_timeout = config->daemon.db_timeout,
		.filter = whois_filter_of(&config->whois),
		.sources = &config->sources,
		.default_sources = config->whois.sources,
		.notices = terminal_notices(),
	};
}

bool
daemon_start_whois(struct daemon *daemon, int fd, struct error *err)
{
	const struct whois_options options = whois_options_of(daemon->service);

	if (fd < 0 || options.conninfo == NULL)
		return true;
	if (daemon->service->invocation->config.whois.filter == NO_FILTER_CHOSEN)
		say("whois: no filter is set, so drop-invalid applies: it drops a route whose signature "
		    "has expired or been stripped, and protects no signed prefix; "
		    "we recommend filter holder-first");
	daemon->whois = whois_port_start(fd, daemon->whois_listen, &options, err);
	daemon->service->whois = daemon->whois;
	return daemon->whois != NULL;
}

static bool
differs(const char *a, const char *b)
{
	return a != NULL && b != NULL ? strcmp(a, b) != 0 : a != b;
}

void
daemon_report_ignored_settings(const struct daemon *daemon, const struct config *config)
{
	const struct server_config *used = &daemon->server_config;
	const struct server_config *wanted = &config->server;
	const struct {
		const char *name;
		bool has_changed;
	} settings[] = {
		{ "socket", differs(daemon->socket, socket_of(&config->daemon)) },
		{ "listen", differs(daemon->listen, config->daemon.listen) },
		{ "listen in [whois]", differs(daemon->whois_listen, config->whois.listen) },
		{ "db for the whois port",
		    daemon->whois_listen != NULL && config->db.conninfo == NULL },
		{ "confinement", daemon->is_confinement_off != (config->trust.is_unconfined != 0) },
		{ "workers", used->workers != wanted->workers },
		{ "max-body", used->max_body != wanted->max_body },
		{ "max-connections", used->max_connections != wanted->max_connections },
		{ "max-requests", used->max_requests != wanted->max_requests },
		{ "idle-time", used->idle_time != wanted->idle_time },
	};

	for (size_t i = 0; i < COUNT(settings); i++)
		if (settings[i].has_changed)
			say("the change of %s needs a restart; the old value stays in force",
			    settings[i].name);
}

void
daemon_free(struct daemon *daemon)
{
	service_release(daemon->service);
	free(daemon->socket);
	free(daemon->listen);
	free(daemon->whois_listen);
}

struct service *
daemon_acquire_service(struct daemon *daemon)
{
	struct service *service;

	pthread_mutex_lock(&daemon->lock);
	service = daemon->service;
	service->references++;
	pthread_mutex_unlock(&daemon->lock);
	return service;
}

void
daemon_replace_service(struct daemon *daemon, struct service *service)
{
	const struct whois_options options = whois_options_of(service);
	struct service *old;

	if (daemon->whois != NULL && options.conninfo != NULL)
		whois_port_configure(daemon->whois, &options);
	pthread_mutex_lock(&daemon->lock);
	old = daemon->service;
	daemon->service = service;
	pthread_mutex_unlock(&daemon->lock);
	service_release(old);
}
