#include "base/file.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/limits.h"

bool
file_read_fd(int fd, const char *name, size_t limit, struct buf *out, struct error *err)
{
	out->len = 0;
	for (;;) {
		const size_t step = out->len > 4096 ? out->len : 4096;
		const ssize_t got = read(fd, buf_room(out, step), step);

		if (got == 0)
			return true;
		if (got < 0 && errno != EINTR)
			return fail_errno(err, "%s", name);
		if (got > 0)
			out->len += (size_t)got;
		if (out->len > limit) {
			errno = EFBIG;
			return fail(err, REASON_SYSTEM, "%s: larger than the limit of %zu bytes",
			    name, limit);
		}
	}
}

static int (*open_with_help)(const char *path);

void
file_set_helper(int (*helper)(const char *path))
{
	open_with_help = helper;
}

int
file_open(const char *path, int flags)
{
	const int fd = open(path, O_RDONLY | O_CLOEXEC | flags);

	return fd < 0 && errno == EACCES && open_with_help != NULL ? open_with_help(path) : fd;
}

int
file_open_temporary(struct error *err)
{
	const char *folder = getenv("TMPDIR");
	char *path;
	int fd;

	if (folder == NULL || folder[0] == '\0')
		folder = "/tmp";
	path = xasprintf("%s/irrsig.XXXXXX", folder);
	fd = open_with_help != NULL ? open_with_help(NULL) : mkostemp(path, O_CLOEXEC);
	if (fd < 0)
		error_from_errno(err, "cannot make a temporary file in %s", folder);
	else if (open_with_help == NULL)
		unlink(path);
	free(path);
	return fd;
}

bool
file_read(const char *path, size_t limit, struct buf *out, struct error *err)
{
	const int fd = file_open(path, 0);
	bool ok;

	if (fd < 0)
		return fail_errno(err, "%s", path);
	ok = file_read_fd(fd, path, limit, out, err);
	close(fd);
	return ok;
}

/* This reads one byte more than the size, so that a single read also shows that the file ends. */
static bool
read_sized(int fd, const char *path, off_t size, size_t limit, struct buf *out, struct error *err)
{
	out->len = 0;
	if (size > 0 && (uint64_t)size <= limit &&
	    pread(fd, buf_room(out, (size_t)size + 1), (size_t)size + 1, 0) == size) {
		out->len = (size_t)size;
		return true;
	}
	return file_read_fd(fd, path, limit, out, err);
}

bool
file_read_regular(const char *path, size_t limit, struct buf *out, struct error *err)
{
	const int fd = file_open(path, O_NONBLOCK);
	struct stat info;
	bool ok;

	if (fd < 0)
		return fail_errno(err, "%s", path);
	if (fstat(fd, &info) != 0 || !S_ISREG(info.st_mode)) {
		errno = EINVAL;
		ok = fail(err, REASON_SYSTEM, "%s: not a regular file", path);
	} else {
		ok = read_sized(fd, path, info.st_size, limit, out, err);
	}
	close(fd);
	return ok;
}

bool
file_write_fd(int fd, const char *name, struct span content, struct error *err)
{
	while (content.len > 0) {
		const ssize_t written = write(fd, content.ptr, content.len);

		if (written < 0 && errno != EINTR)
			return fail_errno(err, "cannot write %s", name);
		if (written > 0)
			content = span_skip(content, (size_t)written);
	}
	return true;
}

static char *
parent_of(const char *path)
{
	const char *slash = strrchr(path, '/');

	if (slash == NULL)
		return xstrdup(".");
	return span_dup(span_bytes(path, slash > path ? (size_t)(slash - path) : 1));
}

static bool
sync_folder(const char *path, struct error *err)
{
	const int fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	bool ok = true;

	if (fd < 0)
		return fail_errno(err, "cannot sync %s", path);
	if (fsync(fd) != 0)
		ok = fail_errno(err, "cannot sync %s", path);
	close(fd);
	return ok;
}

static int
open_temporary(const char *folder, char **path)
{
	free(*path);
	*path = xasprintf("%s/.new.XXXXXX", folder);
	return mkostemp(*path, O_CLOEXEC);
}

/* The folder nearly always exists, so it is made only after the first attempt has failed. */
static bool
create_temporary(const char *folder, const char *path, char **temporary, int *fd, struct error *err)
{
	*fd = open_temporary(folder, temporary);
	if (*fd >= 0)
		return true;
	if (!folder_make(folder, 0755, err))
		return false;
	*fd = open_temporary(folder, temporary);
	if (*fd < 0)
		return fail_errno(err, "cannot write %s", path);
	return true;
}

static bool
fill_and_rename(int fd, const char *temporary, const char *path, struct span content, mode_t mode,
    enum durability durability, struct error *err)
{
	if (!file_write_fd(fd, path, content, err))
		return false;
	if (fchmod(fd, mode) != 0)
		return fail_errno(err, "cannot write %s", path);
	if (durability == FILE_DURABLE && fsync(fd) != 0)
		return fail_errno(err, "cannot write %s", path);
	if (rename(temporary, path) != 0)
		return fail_errno(err, "cannot write %s", path);
	return true;
}

bool
file_write(const char *path, struct span content, mode_t mode, enum durability durability,
    struct error *err)
{
	char *folder = parent_of(path);
	char *temporary = NULL;
	int fd;
	bool ok = create_temporary(folder, path, &temporary, &fd, err);

	if (ok) {
		ok = fill_and_rename(fd, temporary, path, content, mode, durability, err);
		close(fd);
		if (!ok)
			unlink(temporary);
	}
	if (ok && durability == FILE_DURABLE)
		ok = sync_folder(folder, err);
	free(temporary);
	free(folder);
	return ok;
}

uint64_t
file_size(int fd)
{
	struct stat info;

	return fstat(fd, &info) == 0 && S_ISREG(info.st_mode) ? (uint64_t)info.st_size : 0;
}

bool
file_exists(const char *path)
{
	return access(path, F_OK) == 0;
}

static bool
take_lock(const char *path, int operation, int *fd, struct error *err)
{
	*fd = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
	if (*fd < 0)
		return fail_errno(err, "cannot lock %s", path);
	while (flock(*fd, operation) != 0)
		if (errno != EINTR) {
			error_from_errno(err, "cannot lock %s", path);
			close(*fd);
			*fd = -1;
			return false;
		}
	return true;
}

bool
file_lock(const char *path, int *fd, struct error *err)
{
	return take_lock(path, LOCK_EX, fd, err);
}

bool
file_try_lock(const char *path, int *fd)
{
	struct error ignored;

	return take_lock(path, LOCK_EX | LOCK_NB, fd, &ignored);
}

/* The lock belongs to the open file, so it also keeps the threads of one process apart. */
static bool
lock_byte(int fd, int command, off_t offset)
{
	struct flock range = {
		.l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = offset, .l_len = 1
	};

	return fcntl(fd, command, &range) == 0;
}

/* Only a signal can interrupt a blocking lock, so a wait that can be cancelled polls instead. */
static bool
wait_for_byte_lock(int fd, off_t offset, const atomic_bool *is_cancelled)
{
	int pause_ms = 1;

	while (!lock_byte(fd, is_cancelled != NULL ? F_OFD_SETLK : F_OFD_SETLKW, offset)) {
		if (errno != EINTR && errno != EAGAIN && errno != EACCES)
			return false;
		if (cancel_is_set(is_cancelled)) {
			errno = ECANCELED;
			return false;
		}
		poll(NULL, 0, pause_ms);
		if (2 * pause_ms <= CANCEL_CHECK_MS)
			pause_ms *= 2;
	}
	return true;
}

bool
file_lock_byte(const char *path, off_t offset, const atomic_bool *is_cancelled, int *fd,
    struct error *err)
{
	*fd = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
	if (*fd >= 0 && wait_for_byte_lock(*fd, offset, is_cancelled))
		return true;
	error_from_errno(err, "cannot lock %s", path);
	if (*fd >= 0)
		close(*fd);
	*fd = -1;
	return false;
}

bool
folder_make(const char *path, mode_t mode, struct error *err)
{
	char *partial;

	if (mkdir(path, mode) == 0 || errno == EEXIST)
		return true;
	partial = xstrdup(path);
	for (char *slash = strchr(partial, '/'); slash != NULL; slash = strchr(slash + 1, '/')) {
		*slash = '\0';
		mkdir(partial, 0755);
		*slash = '/';
	}
	free(partial);
	if (mkdir(path, mode) != 0 && errno != EEXIST)
		return fail_errno(err, "cannot make %s", path);
	return true;
}

bool
folder_list(const char *path, struct strings *names, struct error *err)
{
	DIR *folder = opendir(path);
	const struct dirent *entry;

	if (folder == NULL)
		return fail_errno(err, "%s", path);
	while ((entry = readdir(folder)) != NULL)
		if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0)
			strings_add(names, span_of(entry->d_name));
	closedir(folder);
	strings_sort(names);
	return true;
}

static int
remove_entry(const char *path, const struct stat *info, int type, struct FTW *where)
{
	(void)info;
	(void)type;
	(void)where;
	remove(path);
	return 0;
}

void
folder_remove(const char *path)
{
	nftw(path, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
}
