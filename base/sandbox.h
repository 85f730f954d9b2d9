/*
 * Confines a process to the files that it needs, with Landlock.  The process may still list folders
 * and use sockets.  It can neither trace nor, from Linux 6.12 on, signal a process outside its
 * sandbox.
 */
#ifndef BASE_SANDBOX_H
#define BASE_SANDBOX_H

#include <sys/types.h>

#include "base/error.h"
#include "base/strings.h"

enum access {
	ACCESS_READ,
	ACCESS_RUN,   /* and read */
	ACCESS_WRITE, /* and read, make, rename and remove */
	ACCESS_LINK,  /* and write, and make symbolic links */

	/* It reads the file through a helper, even after a new file has taken that name; see
	   file_open(). */
	ACCESS_READ_BY_NAME,
};

struct sandbox_path {
	char *path;
	enum access access;
	dev_t device; /* sandbox_prepare() sets these two, if the path exists */
	ino_t inode;
};

/* All zeroes allows nothing. */
struct sandbox {
	ARRAY(struct sandbox_path) wanted;
	struct strings hidden, secrets;   /* as they were given, and as they were then resolved */
	ARRAY(struct sandbox_path) rules; /* what sandbox_prepare() has made of the two */
};

/* Returns NULL if the kernel can confine a process, and otherwise says what it lacks. */
const char *sandbox_missing(void);

/* A folder includes all below it.  A path that is NULL or does not exist allows nothing. */
void sandbox_allow(struct sandbox *sandbox, const char *path, enum access access);

/* Also allows what the folder's own symbolic links lead to. */
void sandbox_allow_with_links(struct sandbox *sandbox, const char *path, enum access access);

/* Allows the folder that holds the file, so that the file can be made or replaced. */
void sandbox_allow_beside(struct sandbox *sandbox, const char *path, enum access access);

/* Allows the system's libraries, and the files from which they learn of users, hosts and time
 * zones. */
void sandbox_allow_libraries(struct sandbox *sandbox, enum access access);

/* The same with all of /etc, and with the files that the environment names for OpenSSL. */
void sandbox_allow_system(struct sandbox *sandbox, enum access access);

/* Allows the program that PATH gives for this name, and the libraries that were installed with it.
 */
void sandbox_allow_program(struct sandbox *sandbox, const char *name);

/* Takes a file or a folder out of all that is allowed.  The files beside a file go too, as they may
 * be old or future keys. */
void sandbox_hide(struct sandbox *sandbox, const char *path);

/* Returns a descriptor for sandbox_enter(), which the caller closes, or -1. */
int sandbox_prepare(struct sandbox *sandbox, struct error *err);

/* Confines the calling thread and all that it starts.  It is safe between fork() and exec(). */
bool sandbox_enter(int ruleset);

/* Prepares and enters the sandbox.  Call it before starting a thread. */
bool sandbox_confine(struct sandbox *sandbox, struct error *err);

/*
 * Whether a process in the prepared sandbox has all that `next` wants, and none of its secrets.  A
 * rule holds for a file and not for its name, so this turns false when a file is replaced.
 */
bool sandbox_serves(const struct sandbox *prepared, const struct sandbox *next);

/* Opens a regular file that is allowed with ACCESS_READ_BY_NAME.  Returns -1 and sets errno
 * otherwise. */
int sandbox_open_by_name(const struct sandbox *sandbox, const char *path);

void sandbox_free(struct sandbox *sandbox);

/* Marks this process and all that it starts as readers of strangers' input.  They cannot undo this.
 */
void process_mark_exposed(void);

/* A process that has ended counts as marked.  A marked process can mark others, but never the
 * reverse. */
bool process_is_exposed(pid_t pid);

#endif
