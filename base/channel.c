#include "base/channel.h"

#include <errno.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

union control {
	struct cmsghdr header;
	char room[CMSG_SPACE(2 * sizeof(int))];
};

bool
channel_open(int ends[2], struct error *err)
{
	return socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) == 0 ||
	    fail_errno(err, "cannot make a pair of sockets");
}

bool
channel_send(int channel, int kind, const char *text, int first_fd, int second_fd)
{
	const int fds[] = { first_fd, second_fd };
	const size_t size = ((size_t)(first_fd >= 0) + (second_fd >= 0)) * sizeof(int);
	struct iovec parts[] = { { &kind, sizeof(kind) },
		{ (void *)text, strnlen(text, MAX_NOTE_SIZE - 1) } };
	union control control = { .room = { 0 } };
	const struct msghdr message = { .msg_iov = parts,
		.msg_iovlen = COUNT(parts),
		.msg_control = &control,
		.msg_controllen = size > 0 ? CMSG_SPACE(size) : 0 };

	control.header = (struct cmsghdr){
		.cmsg_len = CMSG_LEN(size), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS
	};
	memcpy(control.room + CMSG_LEN(0), fds, size);
	return sendmsg(channel, &message, MSG_DONTWAIT | MSG_NOSIGNAL) > 0;
}

bool
channel_receive(int channel, struct note *note)
{
	struct iovec parts[] = { { &note->kind, sizeof(note->kind) },
		{ note->text, sizeof(note->text) - 1 } };
	union control control = { .room = { 0 } };
	struct msghdr message = { .msg_iov = parts,
		.msg_iovlen = COUNT(parts),
		.msg_control = &control,
		.msg_controllen = CMSG_LEN(sizeof(note->fds)) };
	ssize_t got;

	*note = (struct note){ .fds = { -1, -1 } };
	do
		got = recvmsg(channel, &message, MSG_CMSG_CLOEXEC);
	while (got < 0 && errno == EINTR);
	if (got >= 0 && message.msg_controllen > 0 && control.header.cmsg_type == SCM_RIGHTS)
		memcpy(note->fds, control.room + CMSG_LEN(0),
		    control.header.cmsg_len - CMSG_LEN(0));
	if (got > 0)
		return true;
	fd_close(&note->fds[0]);
	fd_close(&note->fds[1]);
	return false;
}

void
fd_close(int *fd)
{
	if (*fd >= 0)
		close(*fd);
	*fd = -1;
}
