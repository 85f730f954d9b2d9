/*
 * The state that the daemon builds from its settings.  A reload builds a new service, and each
 * request keeps the service that it started with.
 */
#ifndef IRRSIG_DAEMON_SERVICE_H
#define IRRSIG_DAEMON_SERVICE_H

#include <pthread.h>
#include <stdatomic.h>

#include "irrsig/config/command.h"
#include "irrsig/config/config.h"
#include "irrsig/daemon/metrics.h"
#include "irrsig/daemon/mirroring.h"
#include "irrsig/daemon/stored_counts.h"
#include "irrsig/db/connections.h"
#include "irrsig/filter/view.h"
#include "irrsig/gate/gate.h"
#include "irrsig/trust/trust.h"
#include "irrsig/whois/port.h"

/* All three processes share this memory.  Nothing that guards a key depends on it. */
struct shared_status {
	atomic_uint_least64_t failed_reloads, failed_syncs;
	atomic_bool is_signer_running;
	atomic_bool is_reload_wanted; /* by the monitor, which then sends the verifier SIGHUP */
};

struct service {
	atomic_size_t references;

	/* Only service.c reads the whole configuration.  The pointers below point into it. */
	struct invocation *invocation;
	const struct daemon_config *daemon_config;
	const struct trust_config *trust_config;
	const char *conninfo; /* NULL if there is no database */
	time_t lease, grace;
	enum route_filter filter; /* these two are the whois port's, whether or not it is on */
	struct source_settings source_settings;
	time_t started_at; /* when the settings were read */
	bool has_roas;     /* the settings name a database and a file of VRPs */

	/* These are the limits from the daemon's start, whatever the configuration says now. */
	const struct server_config *server_config;

	struct trust *trust;
	struct gate gate;
	struct stored_counts *stored_counts; /* NULL if there is no database */
	struct connections *database;        /* likewise */
	struct mirroring *mirroring;         /* likewise */
	struct metrics *metrics;
	const struct daemon *daemon;
	struct whois_port *whois; /* the daemon's, or NULL if it is off */
};

/* The state that a reload does not replace. */
struct daemon {
	const struct command *command;
	char *const *args;
	struct metrics metrics;
	struct whois_port *whois; /* or NULL */

	struct shared_status *shared;
	int signer_calls; /* see irrsig/signer/link.h */

	/* The settings that only a restart changes. */
	const char *unconfined; /* why there is no sandbox, or NULL */
	bool is_confinement_off;
	bool has_started_marked; /* by process_mark_exposed(), as its clients may then be too */
	char *socket, *listen, *whois_listen;
	struct server_config server_config;

	pthread_mutex_t lock;
	struct service *service;
};

/* Checks what needs neither a key nor the RPKI. */
bool daemon_check_settings(const struct config *config, struct error *err);
void daemon_keep_start_settings(struct daemon *daemon, const struct config *config);

/* Takes the invocation over, even if it fails. */
struct service *service_new(struct daemon *daemon, struct invocation *invocation,
    struct error *err);

/* Reads the arguments and the file again, for a reload. */
struct service *service_load(struct daemon *daemon, struct error *err);
void service_release(struct service *service);

/* Whether there is a database, and this daemon keeps its verdicts true. */
bool service_reverifies(const struct service *service);

/* Checks that the database answers, has our schema, and can be written if we reverify it. */
bool service_check_database(const struct service *service, struct error *err);

/* Answers on the whois port's socket, unless that is -1.  Call it before other threads use the
 * service. */
bool daemon_start_whois(struct daemon *daemon, int fd, struct error *err);

/* Logs each setting that is not in force, because it needs a restart. */
void daemon_report_ignored_settings(const struct daemon *daemon, const struct config *config);

/* Releases the current service and the settings from the start. */
void daemon_free(struct daemon *daemon);

/* Returns the current service, which the caller must release. */
struct service *daemon_acquire_service(struct daemon *daemon);

/* Makes the service the current one, and takes over the caller's reference. */
void daemon_replace_service(struct daemon *daemon, struct service *service);

#endif
