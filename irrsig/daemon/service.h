/* All that one reading of the settings gives.  A request keeps the one that it started with. */
#ifndef IRRSIG_DAEMON_SERVICE_H
#define IRRSIG_DAEMON_SERVICE_H

#include <pthread.h>
#include <stdatomic.h>

#include "irrsig/config/options.h"
#include "irrsig/daemon/keyring.h"
#include "irrsig/daemon/metrics.h"
#include "irrsig/daemon/policy.h"
#include "irrsig/db/connections.h"
#include "irrsig/trust/trust.h"

struct service {
	atomic_size_t holders;
	struct invocation invocation;
	const struct config *config;
	struct trust *trust;
	struct keyring keyring;
	struct gate_policy policy;
	struct connections *database; /* or NULL */
	struct metrics *metrics;
};

/* What outlives a reload. */
struct daemon {
	const struct command *command;
	char *const *args;
	struct metrics metrics;

	pthread_mutex_t lock;
	struct service *service;
};

/* Takes the invocation over, even if it fails. */
struct service *service_new(struct daemon *daemon, struct invocation *invocation,
    struct error *err);

/* Reads the arguments and the file again, for a reload. */
struct service *service_load(struct daemon *daemon, struct error *err);
void service_release(struct service *service);

/* The current one, for the caller to release. */
struct service *daemon_service(struct daemon *daemon);

/* Takes the service over. */
void daemon_replace_service(struct daemon *daemon, struct service *service);

#endif
