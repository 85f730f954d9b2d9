#include "irrsig/daemon/child.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "base/channel.h"
#include "base/file.h"
#include "base/terminal.h"
#include "irrsig/daemon/monitor_calls.h"

static void
become_child(const char *name, pid_t monitor, int channel, int ruleset)
{
	struct error err;
	sigset_t none;

	/* The monitor may have died before the kernel knew of our wish. */
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	if (getppid() != monitor)
		_exit(EXIT_TROUBLE);
	prctl(PR_SET_NAME, name);
	sigemptyset(&none);
	sigprocmask(SIG_SETMASK, &none, NULL);
	unsetenv("NOTIFY_SOCKET");
	monitor_connect(channel);
	if (ruleset >= 0 && !sandbox_enter(ruleset)) {
		error_from_errno(&err, "cannot enter the sandbox");
		monitor_report(&err);
		_exit(EXIT_TROUBLE);
	}
}

bool
child_fork(struct child *child, const char *name, bool is_confined, struct error *err)
{
	const pid_t monitor = getpid();
	int ruleset = is_confined ? sandbox_prepare(&child->sandbox, err) : -1;
	int ends[2] = { -1, -1 };
	const pid_t pid = (!is_confined || ruleset >= 0) && channel_open(ends, err) ? fork() : -1;

	if (pid < 0 && ends[0] >= 0)
		error_from_errno(err, "cannot start %s", name);
	if (pid == 0)
		become_child(name, monitor, ends[1], ruleset);
	fd_close(&ruleset);
	fd_close(&ends[pid == 0 ? 0 : 1]);
	child->channel = ends[pid == 0 ? 1 : 0];
	child->has_channel = child->channel >= 0;
	child->pid = pid > 0 ? pid : 0;
	return pid >= 0;
}

static int
open_for(const struct note *call, const struct sandbox *plan, const struct sandbox *next_plan)
{
	struct error ignored;
	int fd;

	if (call->kind == MONITOR_OPEN_TEMPORARY)
		return file_open_temporary(&ignored);
	fd = sandbox_open_by_name(next_plan, call->text);
	return fd >= 0 ? fd : sandbox_open_by_name(plan, call->text);
}

void
child_take_call(struct child *child, const struct sandbox *plan, const struct sandbox *next_plan)
{
	struct note call;

	if (!channel_receive(child->channel, &call)) {
		fd_close(&child->channel);
		child->has_channel = false;
	} else if (call.kind == MONITOR_OPEN || call.kind == MONITOR_OPEN_TEMPORARY) {
		int fd = open_for(&call, plan, next_plan);

		channel_send(child->channel, fd >= 0 ? 0 : errno, "", fd, -1);
		fd_close(&fd);
	} else if (child->state == CHILD_LOADING) {
		child->state = call.kind == MONITOR_READY ? CHILD_READY : CHILD_FAILED;
		error_set(&child->failure, REASON_USAGE, "%s", call.text);
	} else {
		channel_send(child->channel, ECANCELED, "", -1, -1);
	}
	fd_close(&call.fds[0]);
	fd_close(&call.fds[1]);
}

void
child_resume(struct child *child)
{
	if (child->has_channel && (child->state == CHILD_READY || child->state == CHILD_FAILED))
		channel_send(child->channel, 0, "", -1, -1);
	child->state = CHILD_RUNNING;
}

void
child_release(struct child *child)
{
	if (child->has_channel)
		close(child->channel);
	sandbox_free(&child->sandbox);
	*child = (struct child){ 0 };
}
