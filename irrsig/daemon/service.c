#include "irrsig/daemon/service.h"

#include "irrsig/config/options.h"
#include "irrsig/daemon/audit.h"
#include "irrsig/report/terminal.h"
#include "irrsig/server/socket.h"

static bool
check_settings(const struct config *config, struct error *err)
{
	const struct {
		const char *section, *name;
		time_t value;
	} durations[] = {
		{ "server", "idle-time", config->server.idle_time },
		{ "daemon", "reverify-interval", config->daemon.reverify_interval },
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
	if (!config->daemon.check && !audit_check(config->daemon.audit_log, err))
		return config_add_origin(config, "daemon", "audit-log", err);
	return true;
}

static bool
load_rules(struct service *service, const struct config *config, struct error *err)
{
	const struct config_entry *entries = config->entries.at;
	const size_t count = config->entries.len;

	if (!gate_policy_load(&service->policy, &config->gate, entries, count, err))
		return false;
	if (!keyring_set_ca(&service->keyring, config->daemon.ca, err))
		return config_add_origin(config, "daemon", "ca", err);
	return keyring_load(&service->keyring, entries, count, err);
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
	service->server_config = &config->server;
	service->gate_config = &config->gate;
	service->trust_config = &config->trust;
	service->conninfo = config->db.conninfo;
	if (!check_settings(config, err) || !load_rules(service, config, err))
		return false;
	if (config->db.conninfo != NULL)
		service->database = connections_new(config->db.conninfo, with.notices);
	service->trust = trust_new(&config->trust, with, err);
	return service->trust != NULL;
}

struct service *
service_new(struct daemon *daemon, struct invocation *invocation, struct error *err)
{
	struct service *service = xcalloc(1, sizeof(*service));

	service->references = 1;
	service->invocation = xcalloc(1, sizeof(*service->invocation));
	service->metrics = &daemon->metrics;
	*service->invocation = *invocation;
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
	trust_free(service->trust);
	connections_free(service->database);
	keyring_free(&service->keyring);
	gate_policy_free(&service->policy);
	invocation_free(service->invocation);
	free(service->invocation);
	free(service);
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
	struct service *old;

	pthread_mutex_lock(&daemon->lock);
	old = daemon->service;
	daemon->service = service;
	pthread_mutex_unlock(&daemon->lock);
	service_release(old);
}
