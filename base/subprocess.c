#include "base/subprocess.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/limits.h"
#include "base/sandbox.h"
#include "base/time.h"

/* Other threads may hold locks at the fork, so nothing here allocates. */
static void __attribute__((noreturn))
exec_program(const struct subprocess *process, char *const *environment, int errors, int ruleset)
{
	const struct rlimit size = { process->max_file_size, process->max_file_size },
			    no_core = { 0, 0 };
	const int null = open("/dev/null", O_RDWR);
	sigset_t none;

	sigemptyset(&none);
	sigprocmask(SIG_SETMASK, &none, NULL);
	signal(SIGPIPE, SIG_DFL);
	process_mark_exposed();
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	if (null >= 0 && (ruleset < 0 || sandbox_enter(ruleset)) && setsid() >= 0 &&
	    dup2(errors, STDERR_FILENO) >= 0 && dup2(null, STDIN_FILENO) >= 0 &&
	    dup2(null, STDOUT_FILENO) >= 0) {
		/* These fail only where a lower limit is in force already. */
		setrlimit(RLIMIT_FSIZE, &size);
		setrlimit(RLIMIT_CORE, &no_core);
		closefrom(STDERR_FILENO + 1);
		execvpe(process->argv[0], (char *const *)process->argv, environment);
	}
	_exit(SUBPROCESS_NOT_RUN);
}

/* Reads until the process and all its children have ended, or the time is up. */
static bool
read_errors(struct subprocess *process, int fd)
{
	const double deadline = clock_monotonic() + process->seconds;

	for (;;) {
		struct pollfd input = { .fd = fd, .events = POLLIN };
		char chunk[1024];
		ssize_t got;

		if (clock_monotonic() >= deadline || cancel_is_set(process->is_cancelled))
			return false;
		if (poll(&input, 1, CANCEL_CHECK_MS) <= 0)
			continue;
		got = read(fd, chunk, sizeof(chunk));
		if (got == 0 || (got < 0 && errno != EINTR))
			return true;
		if (got > 0 && process->output.len < MAX_SUBPROCESS_OUTPUT)
			buf_add(&process->output, span_bytes(chunk, (size_t)got));
	}
}

static bool
supervise(struct subprocess *process, pid_t pid, int errors, struct error *err)
{
	int status;

	process->timed_out = !read_errors(process, errors);
	if (process->timed_out && kill(-pid, SIGKILL) != 0)
		kill(pid, SIGKILL);
	while (waitpid(pid, &status, 0) < 0)
		if (errno != EINTR)
			return fail_errno(err, "cannot wait for %s", process->argv[0]);
	process->status = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
	return true;
}

static bool
run(struct subprocess *process, int ruleset, struct error *err)
{
	struct strings environment = { 0 };
	int ends[2];
	pid_t pid;
	bool ok;

	if (pipe2(ends, O_CLOEXEC) != 0)
		return fail_errno(err, "cannot start %s", process->argv[0]);
	for (const char *const *name = process->inherited; *name != NULL; name++)
		if (getenv(*name) != NULL)
			*PUSH(&environment) = xasprintf("%s=%s", *name, getenv(*name));
	*PUSH(&environment) = NULL;
	pid = fork();
	if (pid == 0)
		exec_program(process, environment.at, ends[1], ruleset);
	if (pid < 0)
		error_from_errno(err, "cannot start %s", process->argv[0]);
	close(ends[1]);
	ok = pid > 0 && supervise(process, pid, ends[0], err);
	close(ends[0]);
	strings_free(&environment);
	return ok;
}

bool
subprocess_run(struct subprocess *process, struct error *err)
{
	struct sandbox sandbox = { 0 };
	int ruleset;
	bool ok;

	if (!process->is_confined || sandbox_missing() != NULL)
		return run(process, -1, err);
	sandbox_allow_libraries(&sandbox, ACCESS_RUN);
	sandbox_allow_program(&sandbox, process->argv[0]);
	sandbox_allow(&sandbox, process->folder, ACCESS_WRITE);
	ruleset = sandbox_prepare(&sandbox, err);
	ok = ruleset >= 0 && run(process, ruleset, err);
	if (ruleset >= 0)
		close(ruleset);
	sandbox_free(&sandbox);
	return ok;
}
