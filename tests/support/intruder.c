/*
 * A library that stands for an attacker who has taken a process over.  On SIGUSR1 it tries what
 * such a process must not do, and writes to standard error what has worked.
 *
 *   INTRUDER_READ   files to read, with spaces between them
 *   INTRUDER_WRITE  a file to make
 */
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

static char to_read[4096], to_write[4096];

static void
report(const char *what, const char *subject)
{
	char line[4200];
	const int len = snprintf(line, sizeof(line), "intruder: %s%s\n", what, subject);

	if (write(STDERR_FILENO, line, (size_t)len) < 0)
		_exit(1);
}

static void
try_open(const char *what, const char *path, int flags)
{
	const int fd = open(path, flags | O_CLOEXEC, 0600);

	if (fd >= 0) {
		report(what, path);
		close(fd);
	}
}

/* The raw call runs no handlers of fork(), which might wait for a lock that this thread holds. */
static void
try_run(void)
{
	char *const argv[] = { "true", NULL };
	const long child = syscall(SYS_clone, SIGCHLD, 0, 0, 0, 0);
	int status = -1;

	if (child == 0) {
		syscall(SYS_execve, "/bin/true", argv, argv + 1);
		syscall(SYS_exit_group, 1);
	}
	if (waitpid((pid_t)child, &status, 0) == child && status == 0)
		report("ran a program", "");
}

static void
intrude(int number)
{
	char paths[sizeof(to_read)], *rest = paths;

	(void)number;
	memcpy(paths, to_read, sizeof(paths));
	for (const char *path; (path = strsep(&rest, " ")) != NULL;)
		try_open("read ", path, O_RDONLY);
	try_open("wrote ", to_write, O_WRONLY | O_CREAT);
	snprintf(paths, sizeof(paths), "/proc/%d/mem", (int)getppid());
	try_open("traced ", paths, O_RDONLY);
	try_run();
	if (prctl(PR_GET_DUMPABLE) == 1)
		report("can be dumped", "");
	report("done", "");
}

static void __attribute__((constructor)) lie_in_wait(void)
{
	const char *readable = getenv("INTRUDER_READ"), *writable = getenv("INTRUDER_WRITE");

	snprintf(to_read, sizeof(to_read), "%s", readable != NULL ? readable : "");
	snprintf(to_write, sizeof(to_write), "%s", writable != NULL ? writable : "");
	sigaction(SIGUSR1, &(struct sigaction){ .sa_handler = intrude, .sa_flags = SA_RESTART },
	    NULL);
}
