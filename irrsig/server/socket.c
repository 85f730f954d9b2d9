#include "irrsig/server/socket.h"

#include <errno.h>
#include <event2/util.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/limits.h"
#include "base/sandbox.h"
#include "base/terminal.h"

#ifndef SO_PEERPIDFD
#define SO_PEERPIDFD 77
#endif

static bool
unix_address(const char *path, struct sockaddr_un *address)
{
	*address = (struct sockaddr_un){ .sun_family = AF_UNIX };
	if (strlen(path) >= sizeof(address->sun_path))
		return false;
	memcpy(address->sun_path, path, strlen(path));
	return true;
}

static bool
is_stale_socket(const struct sockaddr *address, socklen_t len, const char *path)
{
	const int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
	struct stat info;
	const bool is_stale = fd >= 0 && lstat(path, &info) == 0 && S_ISSOCK(info.st_mode) &&
	    connect(fd, address, len) != 0 && errno == ECONNREFUSED;

	if (fd >= 0)
		close(fd);
	return is_stale;
}

/* The children of a daemon that has been killed still have its sockets for a moment. */
static bool
bind_when_free(int fd, const struct sockaddr *address, socklen_t len, const char *name)
{
	for (int waited_ms = 0;; waited_ms += CANCEL_CHECK_MS) {
		if (address->sa_family == AF_UNIX && is_stale_socket(address, len, name))
			unlink(name);
		if (bind(fd, address, len) == 0)
			return true;
		if (errno != EADDRINUSE || waited_ms >= MAX_BIND_WAIT * 1000)
			return false;
		if (waited_ms == 0)
			say("%s is in use; waiting up to %d seconds", name, MAX_BIND_WAIT);
		poll(NULL, 0, CANCEL_CHECK_MS);
	}
}

static int
listen_on(const struct sockaddr *address, socklen_t len, const char *name, struct error *err)
{
	const int fd = socket(address->sa_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0),
		  on = 1;

	if (fd >= 0 && address->sa_family != AF_UNIX) {
		setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on));
		setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on));
	}
	if (fd >= 0 && bind_when_free(fd, address, len, name) && listen(fd, SOMAXCONN) == 0)
		return fd;
	error_from_errno(err, "cannot listen on %s", name);
	if (fd >= 0)
		close(fd);
	return -1;
}

/* Anyone who can reach the file may connect.  What they may do depends on their credentials. */
int
socket_listen_unix(const char *path, struct error *err)
{
	struct sockaddr_un address;
	int fd;

	if (!unix_address(path, &address)) {
		error_set(err, REASON_USAGE, "%s: too long for a socket's path", path);
		return -1;
	}
	fd = listen_on((const struct sockaddr *)&address, sizeof(address), path, err);
	if (fd >= 0)
		chmod(path, 0666);
	return fd;
}

/* libevent also accepts an address without a port, and an IPv6 address without brackets. */
static bool
has_port(const char *text)
{
	const char *colon = strrchr(text, ':');

	if (colon == NULL)
		return false;
	return text[0] == '[' ? colon[-1] == ']' : colon == strchr(text, ':');
}

static bool
parse_address(const char *text, struct sockaddr_storage *address, int *len, struct error *err)
{
	*len = sizeof(*address);
	if (!has_port(text) ||
	    evutil_parse_sockaddr_port(text, (struct sockaddr *)address, len) != 0)
		return fail(err, REASON_USAGE,
		    "\"%s\" is not an address and port such as 127.0.0.1:8080", text);
	return true;
}

bool
socket_check_address(const char *address, struct error *err)
{
	struct sockaddr_storage parsed;
	int len;

	return parse_address(address, &parsed, &len, err);
}

int
socket_listen_tcp(const char *address, struct error *err)
{
	struct sockaddr_storage parsed;
	int len;

	if (!parse_address(address, &parsed, &len, err))
		return -1;
	return listen_on((const struct sockaddr *)&parsed, (socklen_t)len, address, err);
}

static void
read_credentials(int fd, struct peer *peer)
{
	struct ucred credentials;
	socklen_t len = sizeof(credentials);
	gid_t *more;

	if (getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &credentials, &len) != 0)
		return;
	peer->is_local = true;
	peer->uid = credentials.uid;
	peer->pid = credentials.pid;
	*PUSH(&peer->groups) = credentials.gid;

	/* The first call only learns the size. */
	len = 0;
	getsockopt(fd, SOL_SOCKET, SO_PEERGROUPS, NULL, &len);
	more = xcalloc(len, 1);
	if (getsockopt(fd, SOL_SOCKET, SO_PEERGROUPS, more, &len) == 0)
		for (size_t i = 0; i < len / sizeof(*more); i++)
			*PUSH(&peer->groups) = more[i];
	free(more);
}

void
socket_peer(int fd, struct peer *peer)
{
	struct sockaddr_storage address = { 0 };
	socklen_t len = sizeof(address);

	if (getpeername(fd, (struct sockaddr *)&address, &len) != 0)
		return;
	if (address.ss_family == AF_UNIX)
		read_credentials(fd, peer);
	else
		getnameinfo((struct sockaddr *)&address, len, peer->address, sizeof(peer->address),
		    NULL, 0, NI_NUMERICHOST);
}

bool
socket_was_accepted_on(int fd, const char *path)
{
	struct sockaddr_un address = { 0 };
	socklen_t len = sizeof(address);
	int is_listening = 1;
	socklen_t size = sizeof(is_listening);

	return getsockname(fd, (struct sockaddr *)&address, &len) == 0 &&
	    address.sun_family == AF_UNIX &&
	    strncmp(address.sun_path, path, sizeof(address.sun_path)) == 0 &&
	    getsockopt(fd, SOL_SOCKET, SO_ACCEPTCONN, &is_listening, &size) == 0 &&
	    is_listening == 0;
}

/*
 * Our own processes have our user, and lie within our namespace, outside which the ID is 0.  The ID
 * of a process that has ended may be another's by now, which Linux shows from version 6.5 on.
 */
bool
socket_peer_is_exposed(int fd, const struct peer *peer)
{
	struct pollfd process = { .fd = -1, .events = POLLIN };
	socklen_t len = sizeof(process.fd);
	bool is_exposed;

	if (peer->uid != geteuid() || peer->pid == 0)
		return false;
	if (process_is_exposed(peer->pid))
		return true;
	if (getsockopt(fd, SOL_SOCKET, SO_PEERPIDFD, &process.fd, &len) != 0)
		return errno != ENOPROTOOPT;
	is_exposed = poll(&process, 1, 0) != 0;
	close(process.fd);
	return is_exposed;
}

void
socket_notify(const char *state)
{
	const char *path = getenv("NOTIFY_SOCKET");
	struct sockaddr_un address;
	int fd;

	if (path == NULL || !unix_address(path, &address))
		return;
	fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	if (fd < 0)
		return;
	if (path[0] == '@')
		address.sun_path[0] = '\0';
	sendto(fd, state, strlen(state), MSG_DONTWAIT, (const struct sockaddr *)&address,
	    (socklen_t)(offsetof(struct sockaddr_un, sun_path) + strlen(path)));
	close(fd);
}
