#include <signal.h>
#include <unistd.h>

#include "irrsig/daemon/background.h"
#include "irrsig/daemon/routes.h"
#include "irrsig/report/terminal.h"
#include "irrsig/server/server.h"

#define DEFAULT_SOCKET "/run/irrsig/irrsigd.sock"

static const struct command command = {
	.name = "",
	.operands = "",
	.summary = "Sign and verify RPSL objects over a socket, and guard IRRd's submissions",
	.example =
	    "irrsigd --socket /tmp/irrsigd.sock --tal lab/lab.tal --mirror lab/mirror --ca lab/holder",
	.sections = "daemon server gate db trust",
};

struct running {
	struct daemon daemon;
	struct background *background;
};

static void
handle(struct request *request, void *running)
{
	routes_handle(request, &((struct running *)running)->daemon);
}

static void
hang_up(void *running)
{
	background_reload(((struct running *)running)->background);
}

/* The sockets and the limits are those of the first settings, whatever a reload says. */
static enum exit_status
serve(struct running *running, const struct daemon_config *config,
    const struct server_config *limits)
{
	const struct server_plan plan = {
		.socket = config->socket != NULL ? config->socket : DEFAULT_SOCKET,
		.address = config->listen,
		.limits = *limits,
		.handle = handle,
		.hang_up = hang_up,
		.arg = running,
	};
	struct error err;
	struct server *server = server_new(&plan, &err);

	if (server != NULL) {
		running->daemon.metrics.refreshed = running->daemon.metrics.anchor_reached =
		    time(NULL);
		say("listening on %s%s%s", plan.socket, plan.address != NULL ? " and " : "",
		    plan.address != NULL ? plan.address : "");
		running->background = background_start(&running->daemon, &err);
	}
	if (running->background == NULL) {
		server_free(server);
		return complain(&err);
	}
	server_run(server);

	/* All that a chore writes survives being cut short. */
	if (!background_stop(running->background))
		_exit(EXIT_GOOD);
	server_free(server);
	return EXIT_GOOD;
}

static enum exit_status
run(struct running *running)
{
	const struct service *service = running->daemon.service;

	if (!service->config->daemon.check)
		return serve(running, &service->config->daemon, &service->config->server);
	say("the settings are good");
	return EXIT_GOOD;
}

int
main(int argc, char **argv)
{
	struct running running = {
		.daemon = { .command = &command,
		    .args = argv + (argc > 0),
		    .lock = PTHREAD_MUTEX_INITIALIZER },
	};
	struct invocation invocation;
	enum exit_status status;
	struct error err;

	program_start();
	signal(SIGHUP, SIG_IGN);
	if (!options_read(&command, running.daemon.args, &invocation, &status))
		return (int)status;
	if (config_load(&invocation.config, invocation.config_path, &err))
		running.daemon.service = service_new(&running.daemon, &invocation, &err);
	else
		invocation_free(&invocation);
	if (running.daemon.service == NULL) {
		say("%s", err.text);
		return EXIT_TROUBLE;
	}
	status = run(&running);
	service_release(running.daemon.service);
	return (int)status;
}
