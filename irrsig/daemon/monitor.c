#include "irrsig/daemon/monitor.h"

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/channel.h"
#include "base/terminal.h"
#include "irrsig/config/confinement.h"
#include "irrsig/daemon/child.h"
#include "irrsig/daemon/roles.h"
#include "irrsig/daemon/sandboxes.h"
#include "irrsig/server/socket.h"

/* These are in seconds. */
#define CHECK_INTERVAL 1
#define RESTART_INTERVAL 10
#define LOAD_TIMEOUT 60
#define STOP_TIMEOUT (MAX_STOP_TIME + 10)
#define SIGNER_STOP_TIMEOUT 6

enum role { ROLE_SIGNER, ROLE_VERIFIER, ROLE_COUNT };

struct leaving_child {
	pid_t pid;
	double kill_at;
};

struct monitor {
	struct daemon *daemon;
	struct invocation settings;
	int listeners[LISTENER_COUNT];
	int signer_calls; /* the signer's end.  The monitor keeps both, so that a new child finds
			     them. */
	int signals;

	/* A child in `next` takes the place of the one in `children` once it has loaded its
	 * settings. */
	struct child children[ROLE_COUNT], next[ROLE_COUNT];
	struct sandbox plans[ROLE_COUNT], next_plans[ROLE_COUNT];

	ARRAY(struct leaving_child) leaving;
	double check_at;
	bool has_children, is_reload_due, is_stopping;
};

static void
plan_sandbox(const struct monitor *monitor, enum role role, const struct invocation *settings,
    struct sandbox *sandbox)
{
	sandbox_free(sandbox);
	if (monitor->daemon->unconfined == NULL)
		(role == ROLE_SIGNER ? sandbox_plan_signer : sandbox_plan_verifier)(settings,
		    sandbox);
}

/* Sends the signal, if it is not 0, and has the child killed later if it has not ended by then. */
static void
dismiss(struct monitor *monitor, pid_t pid, int signal)
{
	if (pid != 0 && kill(pid, signal) == 0)
		*PUSH(&monitor->leaving) =
		    (struct leaving_child){ pid, clock_monotonic() + STOP_TIMEOUT };
}

/* An ID is not used again before waitpid() has returned it. */
static void
check_leaving(struct monitor *monitor, pid_t ended)
{
	for (size_t i = monitor->leaving.len; i-- > 0;)
		if (monitor->leaving.at[i].pid == ended)
			REMOVE(&monitor->leaving, &monitor->leaving.at[i]);
		else if (clock_monotonic() > monitor->leaving.at[i].kill_at)
			kill(monitor->leaving.at[i].pid, SIGKILL);
}

static void
reap(struct monitor *monitor)
{
	pid_t pid;
	int status;

	check_leaving(monitor, 0);
	while ((pid = waitpid(-1, &status, WNOHANG)) > 0) {
		check_leaving(monitor, pid);
		for (size_t i = 0; i < 2 * (size_t)ROLE_COUNT; i++) {
			struct child *child =
			    i < ROLE_COUNT ? &monitor->children[i] : &monitor->next[i - ROLE_COUNT];

			if (child->pid != pid)
				continue;
			child->pid = 0;
			child->exit_status =
			    WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
			if (i == ROLE_SIGNER && !monitor->is_stopping) {
				monitor->daemon->shared->is_signer_running = false;
				monitor->check_at = clock_monotonic() + CHECK_INTERVAL;
				say("the signer's process has ended with status %d; starting it again",
				    child->exit_status);
			}
		}
	}
	monitor->has_children = pid == 0;
}

/* Waits a short time for a signal or a child's call. */
static void
serve_once(struct monitor *monitor)
{
	struct child *const children[] = { &monitor->children[ROLE_VERIFIER],
		&monitor->next[ROLE_VERIFIER], &monitor->next[ROLE_SIGNER] };
	struct pollfd wanted[COUNT(children) + 1] = { [COUNT(children)] = {
							  monitor->signals, POLLIN, 0 } };
	struct signalfd_siginfo signal;

	for (size_t i = 0; i < COUNT(children); i++)
		wanted[i] = (struct pollfd){ children[i]->has_channel ? children[i]->channel : -1,
			POLLIN, 0 };
	poll(wanted, COUNT(wanted), CHECK_INTERVAL * 1000);
	for (size_t i = 0; i < COUNT(children); i++)
		if (wanted[i].revents != 0)
			child_take_call(children[i], &monitor->plans[ROLE_VERIFIER],
			    &monitor->next_plans[ROLE_VERIFIER]);
	while (read(monitor->signals, &signal, sizeof(signal)) == sizeof(signal)) {
		monitor->is_reload_due = monitor->is_reload_due || signal.ssi_signo == SIGHUP;
		monitor->is_stopping = monitor->is_stopping || signal.ssi_signo == SIGTERM ||
		    signal.ssi_signo == SIGINT;
	}
	reap(monitor);
}

static bool
await_report(struct monitor *monitor, const struct child *child, struct error *err)
{
	const double deadline = clock_monotonic() + LOAD_TIMEOUT;

	while (child->state == CHILD_LOADING && child->pid != 0 && !monitor->is_stopping &&
	    clock_monotonic() < deadline)
		serve_once(monitor);
	if (child->state == CHILD_LOADING)
		return fail(err, REASON_SYSTEM,
		    "a process has %s while it was loading the settings",
		    child->pid != 0 ? "hung" : "ended");
	*err = child->failure;
	return child->state == CHILD_READY;
}

static void __attribute__((noreturn))
run_child(struct monitor *monitor, enum role role, struct invocation *settings, bool is_reload)
{
	fd_close(&monitor->signals);
	for (enum role other = ROLE_SIGNER; other < ROLE_COUNT; other++) {
		child_release(&monitor->children[other]);
		if (other != role)
			child_release(&monitor->next[other]);
	}
	if (role == ROLE_VERIFIER) {
		fd_close(&monitor->signer_calls);
		exit((int)run_verifier(monitor->daemon, settings, monitor->listeners));
	}
	for (size_t i = 0; i < LISTENER_COUNT; i++)
		fd_close(&monitor->listeners[i]);
	fd_close(&monitor->daemon->signer_calls);
	exit((int)run_signer(monitor->daemon, &settings->config, is_reload, monitor->signer_calls,
	    monitor->next[role].channel));
}

/* Starts the next child of a role, and waits until it is ready. */
static bool
start_next(struct monitor *monitor, enum role role, struct invocation *settings, struct error *err)
{
	struct child *child = &monitor->next[role];

	plan_sandbox(monitor, role, settings, &monitor->next_plans[role]);
	plan_sandbox(monitor, role, settings, &child->sandbox);
	if (!child_fork(child, role == ROLE_SIGNER ? "irrsigd-signer" : "irrsigd-verify",
		monitor->daemon->unconfined == NULL, err))
		return false;
	if (child->pid == 0)
		run_child(monitor, role, settings, settings != &monitor->settings);
	return await_report(monitor, child, err);
}

/* An old child stops taking requests, and finishes those that it has. */
static void
end_change(struct monitor *monitor, bool is_accepted)
{
	for (enum role role = ROLE_SIGNER; role < ROLE_COUNT; role++) {
		struct child *child = &monitor->children[role], *next = &monitor->next[role];

		if (is_accepted && next->state == CHILD_READY) {
			dismiss(monitor, child->pid, role == ROLE_VERIFIER ? SIGTERM : 0);
			child_release(child);
			*child = *next;
			*next = (struct child){ 0 };
			if (role == ROLE_SIGNER)
				monitor->daemon->shared->is_signer_running = child->pid != 0;
		}
		if (is_accepted && child->state != CHILD_RUNNING) {
			sandbox_free(&monitor->plans[role]);
			monitor->plans[role] = monitor->next_plans[role];
			monitor->next_plans[role] = (struct sandbox){ 0 };
		}
		sandbox_free(&monitor->next_plans[role]);
		dismiss(monitor, next->pid, 0);
		child_release(next);
		child_resume(child);
	}
}

/* If the verifier can stay, it keeps its connections and its copy of the routes. */
static bool
reload_verifier(struct monitor *monitor, struct invocation *settings, struct error *err)
{
	struct child *verifier = &monitor->children[ROLE_VERIFIER];

	plan_sandbox(monitor, ROLE_VERIFIER, settings, &monitor->next_plans[ROLE_VERIFIER]);
	if (verifier->pid == 0 ||
	    !sandbox_serves(&verifier->sandbox, &monitor->next_plans[ROLE_VERIFIER]))
		return start_next(monitor, ROLE_VERIFIER, settings, err);
	verifier->state = CHILD_LOADING;
	monitor->daemon->shared->is_reload_wanted = true;
	kill(verifier->pid, SIGHUP);
	return await_report(monitor, verifier, err);
}

static void
reload(struct monitor *monitor)
{
	struct daemon *daemon = monitor->daemon;
	struct invocation settings;
	struct error err;
	const bool ok = options_parse(daemon->command, daemon->args, &settings, &err) &&
	    daemon_check_settings(&settings.config, &err) &&
	    start_next(monitor, ROLE_SIGNER, &settings, &err) &&
	    reload_verifier(monitor, &settings, &err);

	end_change(monitor, ok);
	if (!ok) {
		daemon->shared->failed_reloads++;
		say("%s; the old settings stay in force", err.text);
		invocation_free(&settings);
		return;
	}
	invocation_free(&monitor->settings);
	monitor->settings = settings;
	daemon_report_ignored_settings(daemon, &settings.config);
	say("reloaded the settings");
}

/* Replaces a signer that has ended, and a child whose files have been replaced under it. */
static void
check_children(struct monitor *monitor)
{
	monitor->check_at = clock_monotonic() + CHECK_INTERVAL;
	for (enum role role = ROLE_SIGNER; role < ROLE_COUNT; role++) {
		const struct child *child = &monitor->children[role];
		struct error err;
		bool ok;

		if (child->pid != 0 && sandbox_serves(&child->sandbox, &monitor->plans[role]))
			continue;
		if (child->pid != 0)
			say("a file or folder has been replaced, so the %s gets a new process",
			    role == ROLE_SIGNER ? "signer" : "verifier");
		ok = start_next(monitor, role, &monitor->settings, &err);
		end_change(monitor, ok);
		if (!ok) {
			say("%s; trying again in %d seconds", err.text, RESTART_INTERVAL);
			monitor->check_at = clock_monotonic() + RESTART_INTERVAL;
		}
	}
}

static bool
listen_on_all(struct monitor *monitor, struct error *err)
{
	const struct daemon *daemon = monitor->daemon;
	const char *const addresses[LISTENER_COUNT] = { daemon->listen, daemon->socket,
		daemon->whois_listen };

	for (enum listener i = LISTENER_TCP; i < LISTENER_COUNT; i++) {
		if (addresses[i] == NULL)
			continue;
		monitor->listeners[i] = (i == LISTENER_UNIX ? socket_listen_unix
							    : socket_listen_tcp)(addresses[i], err);
		if (monitor->listeners[i] < 0)
			return false;
	}
	return true;
}

static bool
start(struct monitor *monitor, struct error *err)
{
	struct daemon *daemon = monitor->daemon;
	sigset_t signals;
	int ends[2];

	sigemptyset(&signals);
	sigaddset(&signals, SIGHUP);
	sigaddset(&signals, SIGINT);
	sigaddset(&signals, SIGTERM);
	sigaddset(&signals, SIGCHLD);
	signal(SIGCHLD, SIG_DFL);
	sigprocmask(SIG_BLOCK, &signals, NULL);
	monitor->signals = signalfd(-1, &signals, SFD_NONBLOCK | SFD_CLOEXEC);
	daemon->shared = mmap(NULL, sizeof(*daemon->shared), PROT_READ | PROT_WRITE,
	    MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	if (monitor->signals < 0 || daemon->shared == MAP_FAILED)
		return fail_errno(err, "cannot start the monitor");
	if (!daemon_check_settings(&monitor->settings.config, err) || !channel_open(ends, err))
		return false;
	daemon->signer_calls = ends[0];
	monitor->signer_calls = ends[1];
	fcntl(monitor->signer_calls, F_SETFL, O_NONBLOCK);
	confinement_check(&monitor->settings.config);
	daemon->has_started_marked = process_is_exposed(getpid());
	if (daemon->has_started_marked)
		say("warning: the limit on file locks is 0, so the signer cannot tell the verifier from a client");
	return start_next(monitor, ROLE_SIGNER, &monitor->settings, err) &&
	    listen_on_all(monitor, err) &&
	    start_next(monitor, ROLE_VERIFIER, &monitor->settings, err);
}

/* The verifier has its own deadline.  The signer stops after it, because requests may still need
 * it. */
static int
stop(struct monitor *monitor)
{
	struct child *verifier = &monitor->children[ROLE_VERIFIER],
		     *signer = &monitor->children[ROLE_SIGNER];
	const bool is_wanted = monitor->is_stopping;
	int status;

	monitor->is_stopping = true;
	if (monitor->listeners[LISTENER_UNIX] >= 0)
		unlink(monitor->daemon->socket);
	for (size_t i = 0; i < LISTENER_COUNT; i++)
		fd_close(&monitor->listeners[i]);
	dismiss(monitor, verifier->pid, SIGTERM);
	while (verifier->pid != 0)
		serve_once(monitor);
	if (signer->has_channel)
		fd_close(&signer->channel);
	signer->has_channel = false;
	reap(monitor);
	for (const double deadline = clock_monotonic() + SIGNER_STOP_TIMEOUT;
	     monitor->has_children && clock_monotonic() < deadline;)
		serve_once(monitor);
	status =
	    is_wanted && verifier->exit_status == 128 + SIGTERM ? EXIT_GOOD : verifier->exit_status;
	if (!is_wanted && status > 128)
		say("the verifier's process has ended with status %d", status);
	return status;
}

int
monitor_run(struct daemon *daemon, struct invocation *settings)
{
	struct monitor monitor = {
		.daemon = daemon, .settings = *settings, .listeners = { -1, -1, -1 }
	};
	const struct child *verifier = &monitor.children[ROLE_VERIFIER];
	struct error err;
	const bool has_started = start(&monitor, &err);
	const bool has_failed = !has_started && !monitor.is_stopping;
	int status;

	end_change(&monitor, has_started);
	if (has_failed)
		say("%s", err.text);
	if (has_started)
		socket_notify("READY=1");
	while (verifier->pid != 0 && !monitor.is_stopping)
		if (monitor.is_reload_due) {
			monitor.is_reload_due = false;
			reload(&monitor);
		} else if (clock_monotonic() >= monitor.check_at) {
			check_children(&monitor);
		} else {
			serve_once(&monitor);
		}
	socket_notify("STOPPING=1");
	status = stop(&monitor);
	for (enum role role = ROLE_SIGNER; role < ROLE_COUNT; role++) {
		child_release(&monitor.children[role]);
		sandbox_free(&monitor.plans[role]);
	}
	free(monitor.leaving.at);
	invocation_free(&monitor.settings);
	return has_failed ? EXIT_TROUBLE : status;
}
