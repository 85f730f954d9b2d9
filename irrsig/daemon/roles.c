#include "irrsig/daemon/roles.h"

#include <signal.h>
#include <unistd.h>

#include "base/file.h"
#include "base/sandbox.h"
#include "base/terminal.h"
#include "irrsig/daemon/background.h"
#include "irrsig/daemon/endpoints.h"
#include "irrsig/daemon/monitor_calls.h"
#include "irrsig/server/server.h"
#include "irrsig/signer/process.h"

struct verifier {
	struct daemon *daemon;
	struct background *background;
};

static void
handle(struct request *request, void *verifier)
{
	endpoints_handle(request, ((struct verifier *)verifier)->daemon);
}

/* A SIGHUP that went to all our processes must not reload this one by itself. */
static void
reload(void *arg)
{
	const struct verifier *verifier = arg;

	if (atomic_exchange(&verifier->daemon->shared->is_reload_wanted, false))
		background_reload(verifier->background);
}

/* It is safe to exit during a background task, because its writes survive an interruption. */
static enum exit_status
serve(struct verifier *verifier, struct server *server, int whois)
{
	struct daemon *daemon = verifier->daemon;
	enum exit_status status = EXIT_GOOD;
	struct error err;

	if (daemon_start_whois(daemon, whois, &err)) {
		daemon->metrics.refreshed = daemon->metrics.anchor_reached = time(NULL);
		say("listening on %s%s%s", daemon->socket, daemon->listen != NULL ? " and " : "",
		    daemon->listen != NULL ? daemon->listen : "");
		verifier->background = background_start(daemon, &err);
	}
	if (verifier->background == NULL) {
		status = print_error(&err);
	} else {
		server_run(server);
		if (!background_stop(verifier->background))
			_exit(EXIT_GOOD);
	}
	return status;
}

enum exit_status
run_verifier(struct daemon *daemon, struct invocation *settings,
    const int listeners[LISTENER_COUNT])
{
	struct verifier verifier = { .daemon = daemon };
	const struct server_options plan = {
		.sockets = listeners,
		.path_with_socket = "/v1/sign",
		.limits = daemon->server_config,
		.handle = handle,
		.queue_count = QUEUE_COUNT,
		.choose_queue = endpoints_choose_queue,
		.on_sighup = reload,
		.arg = &verifier,
	};
	enum exit_status status = EXIT_TROUBLE;
	struct server *server = NULL;
	struct error err;

	process_mark_exposed();
	if (daemon->unconfined == NULL)
		file_set_helper(monitor_open);
	daemon->service = service_new(daemon, settings, &err);
	if (daemon->service != NULL)
		server = server_new(&plan, &err);
	if (monitor_report(server != NULL ? NULL : &err))
		status = serve(&verifier, server, listeners[LISTENER_WHOIS]);
	server_free(server);
	if (!whois_port_stop(daemon->whois))
		_exit((int)status);
	daemon_free(daemon);
	return status;
}

enum exit_status
run_signer(const struct daemon *daemon, const struct config *config, bool is_reload, int calls,
    int control)
{
	struct signing signing = { config, daemon->server_config.max_body,
		{ .allows_missing_signers = !is_reload } };
	struct error err;
	const bool ok = (daemon->is_confinement_off || signer_process_restrict(&err)) &&
	    signing_load(&signing, &err);

	/* After Ctrl-C, the requests that are under way still need this process. */
	signal(SIGINT, SIG_IGN);
	if (monitor_report(ok ? NULL : &err) &&
	    !signer_process_serve(&signing,
		(struct signer_sockets){
		    daemon->socket, !daemon->has_started_marked, calls, control },
		&daemon->shared->failed_syncs))
		_exit(EXIT_GOOD);
	keyring_free(&signing.keyring);
	return ok ? EXIT_GOOD : EXIT_TROUBLE;
}
