/* Short messages between our own processes, which may carry descriptors. */
#ifndef BASE_CHANNEL_H
#define BASE_CHANNEL_H

#include "base/error.h"
#include "base/mem.h"

#define MAX_NOTE_SIZE 4096

/* An unused descriptor is -1. */
struct note {
	int kind;
	int fds[2];
	char text[MAX_NOTE_SIZE];
};

bool channel_open(int ends[2], struct error *err);

/* Does not wait for room, and leaves the descriptors open.  A longer text is cut. */
bool channel_send(int channel, int kind, const char *text, int first_fd, int second_fd);

/* Waits for a note, whose descriptors the caller closes.  Returns false if the other end is closed.
 */
bool channel_receive(int channel, struct note *note);

/* Closes the descriptor unless it is -1, and sets it to -1. */
void fd_close(int *fd);

#endif
