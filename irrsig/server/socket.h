/* Listening sockets, the identity of their peers, and notifications to systemd. */
#ifndef IRRSIG_SERVER_SOCKET_H
#define IRRSIG_SERVER_SOCKET_H

#include "irrsig/server/request.h"

/*
 * Both return the descriptor, or -1.  A socket file that nobody listens on is replaced.  If the
 * address is in use, they wait for up to MAX_BIND_WAIT.
 */
int socket_listen_unix(const char *path, struct error *err);
int socket_listen_tcp(const char *address, struct error *err);

/* Checks that the text is ADDRESS:PORT. */
bool socket_check_address(const char *address, struct error *err);

/* The caller frees `groups`. */
void socket_peer(int fd, struct peer *peer);

/* Whether this is the server's end of a connection to the Unix socket with that path. */
bool socket_was_accepted_on(int fd, const char *path);

/* Whether a local peer is marked by process_mark_exposed(), or might have been. */
bool socket_peer_is_exposed(int fd, const struct peer *peer);

/* Sends the state to systemd, as sd_notify(3) does, if NOTIFY_SOCKET is set. */
void socket_notify(const char *state);

#endif
