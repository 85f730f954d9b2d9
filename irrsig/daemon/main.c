#include <signal.h>
#include <unistd.h>

#include "base/terminal.h"
#include "irrsig/config/options.h"
#include "irrsig/daemon/background.h"
#include "irrsig/daemon/endpoints.h"
#include "irrsig/server/server.h"
#include "irrsig/signer/keyring_status.h"

static const struct command command = {
	.name = "",
	.operands = "",
	.summary = "Sign and verify RPSL objects over a socket, and guard IRRd's submissions",
	.example =
	    "irrsigd --socket /tmp/irrsigd.sock --tal lab/lab.tal --mirror lab/mirror --ca lab/holder",
	.sections = "daemon server whois gate db db-writer trust",
};

struct program {
	struct daemon daemon;
	struct background *background;
};

static void
handle(struct request *request, void *program)
{
	endpoints_handle(request, &((struct program *)program)->daemon);
}

static void
reload(void *program)
{
	background_reload(((struct program *)program)->background);
}

static enum exit_status
serve(struct program *program)
{
	const struct server_options plan = {
		.socket = program->daemon.socket,
		.address = program->daemon.listen,
		.limits = program->daemon.server_config,
		.handle = handle,
		.queue_count = QUEUE_COUNT,
		.choose_queue = endpoints_choose_queue,
		.on_sighup = reload,
		.arg = program,
	};
	enum exit_status status;
	struct error err;
	struct server *server = server_new(&plan, &err);

	if (server != NULL && daemon_start_whois(&program->daemon, &err)) {
		program->daemon.metrics.refreshed = program->daemon.metrics.anchor_reached =
		    time(NULL);
		say("listening on %s%s%s", plan.socket, plan.address != NULL ? " and " : "",
		    plan.address != NULL ? plan.address : "");
		program->background = background_start(&program->daemon, &err);
	}
	if (program->background == NULL) {
		server_free(server);
		status = print_error(&err);
		if (!whois_port_stop(program->daemon.whois))
			_exit((int)status);
		return status;
	}
	server_run(server);

	/*
	 * It is safe to exit during a background task, because its writes survive an interruption.
	 */
	if (!background_stop(program->background))
		_exit(EXIT_GOOD);
	server_free(server);
	if (!whois_port_stop(program->daemon.whois))
		_exit(EXIT_GOOD);
	return EXIT_GOOD;
}

static enum exit_status
check(const struct service *service)
{
	json_t *problems = must(json_object());
	struct error err;

	keyring_report_changes(&service->keyring, problems, terminal_notices());
	json_decref(problems);
	if (!service_check_database(service, &err)) {
		say("%s", err.text);
		return EXIT_TROUBLE;
	}
	say("the settings are good");
	return EXIT_GOOD;
}

int
main(int argc, char **argv)
{
	struct program program = {
		.daemon = { .command = &command,
		    .args = argv + (argc > 0),
		    .lock = PTHREAD_MUTEX_INITIALIZER },
	};
	struct invocation invocation;
	enum exit_status status;
	struct error err;

	program_start();
	signal(SIGHUP, SIG_IGN);
	if (!options_read(&command, program.daemon.args, &invocation, &status))
		return (int)status;
	if (options_load(&command, &invocation, &err))
		program.daemon.service = service_new(&program.daemon, &invocation, &err);
	else
		invocation_free(&invocation);
	if (program.daemon.service == NULL) {
		say("%s", err.text);
		status = EXIT_TROUBLE;
	} else if (program.daemon.service->daemon_config->check) {
		status = check(program.daemon.service);
	} else {
		status = serve(&program);
	}
	daemon_free(&program.daemon);
	return (int)status;
}
