/*
 * usage: repositories
 *
 * The servers of database_model.sh, on loopback.  It prints a line "ROLE ADDRESS" for each, then
 * the line "ready", and runs until it is killed.
 *
 *	honest		rsync, with the settings in honest/rsyncd.conf
 *	stranger	the same with stranger/, but it never answers once "stranger/hangs" exists
 *	slow		HTTP, which answers 404 after the milliseconds that the path starts with
 *	refusing	keeps its port, and refuses connections
 */
#include <arpa/inet.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "tests/support/require.h"

/* Each of these runs in a process of its own, with the connection as its input and output. */
static void
answer_by_rsync(const char *role)
{
	char config[64];

	snprintf(config, sizeof(config), "--config=%s/rsyncd.conf", role);
	signal(SIGCHLD, SIG_DFL);
	require(execlp("rsync", "rsync", "--daemon", config, (char *)NULL) == 0, "rsync");
}

static void
answer_or_hang(const char *role)
{
	char ignored[512];

	if (access("stranger/hangs", F_OK) != 0)
		answer_by_rsync(role);
	while (read(STDIN_FILENO, ignored, sizeof(ignored)) > 0)
		continue;
}

static void
answer_slowly(const char *role)
{
	char request[1024] = "";

	(void)role;
	if (read(STDIN_FILENO, request, sizeof(request) - 1) <= 0 || strchr(request, '/') == NULL)
		return;
	poll(NULL, 0, (int)strtol(strchr(request, '/') + 1, NULL, 10));
	dprintf(STDOUT_FILENO, "HTTP/1.1 404 -\r\nContent-Length: 0\r\n\r\n");
}

static const struct {
	const char *role;
	void (*answer)(const char *role);
} servers[] = {
	{ "honest", answer_by_rsync },
	{ "stranger", answer_or_hang },
	{ "slow", answer_slowly },
	{ "slow", answer_slowly },
	{ "slow", answer_slowly },
	{ "slow", answer_slowly },
};

#define SERVER_COUNT (sizeof(servers) / sizeof(servers[0]))

static int
take_port(const char *role)
{
	struct sockaddr_in address = { .sin_family = AF_INET,
		.sin_addr.s_addr = htonl(INADDR_LOOPBACK) };
	socklen_t len = sizeof(address);
	const int fd = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);

	require(fd >= 0 && bind(fd, (struct sockaddr *)&address, len) == 0 &&
		getsockname(fd, (struct sockaddr *)&address, &len) == 0,
	    "bind");
	printf("%s 127.0.0.1:%u\n", role, ntohs(address.sin_port));
	return fd;
}

static void
take_call(int listener, size_t server)
{
	const int fd = accept4(listener, NULL, NULL, SOCK_CLOEXEC);
	const pid_t parent = getpid();
	pid_t pid;

	if (fd < 0)
		return;
	pid = fork();
	require(pid >= 0, "fork");
	if (pid == 0) {
		/* The rsync of a killed verifier waits for as long as its connection stays open. */
		if (prctl(PR_SET_PDEATHSIG, SIGKILL) != 0 || getppid() != parent)
			_exit(1);
		require(dup2(fd, STDIN_FILENO) >= 0 && dup2(fd, STDOUT_FILENO) >= 0, "dup2");
		servers[server].answer(servers[server].role);
		_exit(0);
	}
	close(fd);
}

int
main(void)
{
	struct pollfd listeners[SERVER_COUNT];

	signal(SIGCHLD, SIG_IGN);
	for (size_t i = 0; i < SERVER_COUNT; i++) {
		listeners[i] = (struct pollfd){ take_port(servers[i].role), POLLIN, 0 };
		require(listen(listeners[i].fd, SOMAXCONN) == 0, "listen");
	}
	take_port("refusing");
	puts("ready");
	fflush(stdout);
	while (poll(listeners, SERVER_COUNT, -1) > 0)
		for (size_t i = 0; i < SERVER_COUNT; i++)
			if (listeners[i].revents != 0)
				take_call(listeners[i].fd, i);
	return 1;
}
