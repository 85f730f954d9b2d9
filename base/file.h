/* Whole files and folders.  Errors name the path, and errno still holds the cause. */
#ifndef BASE_FILE_H
#define BASE_FILE_H

#include <sys/types.h>

#include "base/buf.h"
#include "base/cancel.h"
#include "base/error.h"
#include "base/strings.h"

enum durability {
	FILE_ATOMIC,  /* a reader sees the old content or the new, even after kill -9 */
	FILE_DURABLE, /* and the new content survives a power cut */
};

/*
 * A process in a sandbox can have another process open files for it.  The helper gets a path to
 * read, or NULL for a temporary file.  It returns a descriptor, or -1 with errno.  Set it before
 * any thread starts.
 */
void file_set_helper(int (*helper)(const char *path));

/* Opens a file for reading, with the helper if that is forbidden.  `flags` is 0 or O_NONBLOCK. */
int file_open(const char *path, int flags);

/* Makes a file without a name.  Unlike tmpfile(), it follows TMPDIR, since a dump may be too large
 * for /tmp. */
int file_open_temporary(struct error *err);

/* These replace what `out` holds, and refuse more than `limit` bytes. */
bool file_read_fd(int fd, const char *name, size_t limit, struct buf *out, struct error *err);
bool file_read(const char *path, size_t limit, struct buf *out, struct error *err);

/* For paths that a stranger chose: anything but a regular file is refused without blocking. */
bool file_read_regular(const char *path, size_t limit, struct buf *out, struct error *err);

bool file_write_fd(int fd, const char *name, struct span content, struct error *err);

/* Replaces the file, and makes the folders above it. */
bool file_write(const char *path, struct span content, mode_t mode, enum durability durability,
    struct error *err);

bool file_exists(const char *path);

/* Returns 0 for anything but a regular file. */
uint64_t file_size(int fd);

/* Waits for an exclusive lock on a file, which it creates if needed.  Closing *fd releases it. */
bool file_lock(const char *path, int *fd, struct error *err);

/* Like file_lock(), but fails instead of waiting. */
bool file_try_lock(const char *path, int *fd);

/*
 * Locks one byte of a file, so that one file can hold many locks.  The byte need not exist.
 * The wait fails with ECANCELED when *is_cancelled becomes true.  That pointer may be NULL.
 */
bool file_lock_byte(const char *path, off_t offset, const atomic_bool *is_cancelled, int *fd,
    struct error *err);

bool folder_make(const char *path, mode_t mode, struct error *err);

/* The names in a folder, sorted. */
bool folder_list(const char *path, struct strings *names, struct error *err);

/* Removes a file or a whole tree, as far as it can.  Links are not followed. */
void folder_remove(const char *path);

#endif
