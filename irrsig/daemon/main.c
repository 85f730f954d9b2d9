#include <signal.h>

#include "base/terminal.h"
#include "irrsig/daemon/monitor.h"
#include "irrsig/signer/keyring_status.h"
#include "irrsig/signer/process.h"

static const struct command command = {
	.name = "",
	.operands = "",
	.summary = "Sign and verify RPSL objects over a socket, and guard IRRd's submissions",
	.example =
	    "irrsigd --socket /tmp/irrsigd.sock --tal lab/lab.tal --mirror lab/mirror --ca lab/holder",
	.sections = "daemon server whois gate db db-writer trust",
};

/* Takes the settings over.  It listens nowhere and fetches nothing, and so needs only one process.
 */
static enum exit_status
check(struct daemon *daemon, struct invocation *settings)
{
	struct signing signing = { 0 };
	json_t *problems = must(json_object());
	struct error err;
	bool ok;

	daemon->service = service_new(daemon, settings, &err);
	ok = daemon->service != NULL;
	if (ok) {
		signing.config = &daemon->service->invocation->config;
		ok = signing_load(&signing, &err);
	}
	if (ok)
		keyring_report_changes(&signing.keyring, problems, terminal_notices());
	ok = ok && service_check_database(daemon->service, &err);
	say("%s", ok ? "the settings are good" : err.text);
	keyring_free(&signing.keyring);
	json_decref(problems);
	return ok ? EXIT_GOOD : EXIT_TROUBLE;
}

int
main(int argc, char **argv)
{
	struct daemon daemon = {
		.command = &command, .args = argv + (argc > 0), .lock = PTHREAD_MUTEX_INITIALIZER
	};
	struct invocation settings;
	enum exit_status usage_status;
	struct error err;
	int status;

	program_start();
	signal(SIGHUP, SIG_IGN);
	if (!options_read(&command, daemon.args, &settings, &usage_status))
		return (int)usage_status;
	if (!options_load(&command, &settings, &err)) {
		say("%s", err.text);
		invocation_free(&settings);
		return EXIT_TROUBLE;
	}
	daemon_keep_start_settings(&daemon, &settings.config);
	status = settings.config.daemon.check ? (int)check(&daemon, &settings)
					      : monitor_run(&daemon, &settings);
	daemon_free(&daemon);
	return status;
}
