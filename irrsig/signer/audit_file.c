#include "irrsig/signer/audit_file.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "base/json.h"
#include "base/limits.h"
#include "base/terminal.h"

/* No record is as long as this. */
#define TAIL_SIZE ((off_t)(64 * KIB))

/*
 * Reads what follows the last line end.  It has its own descriptor, because the daemon need not be
 * allowed to read its log.  The result is then empty.
 */
static void
read_unended_line(const char *path, const struct stat *written, struct buf *line)
{
	const int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	const off_t start = written->st_size > TAIL_SIZE ? written->st_size - TAIL_SIZE : 0;
	struct buf tail = { 0 };
	struct error ignored;
	struct stat info;
	char last;

	if (fd < 0)
		return;

	/* Log rotation may have put another file at this path. */
	if (fstat(fd, &info) == 0 && info.st_dev == written->st_dev &&
	    info.st_ino == written->st_ino && pread(fd, &last, 1, written->st_size - 1) == 1 &&
	    last != '\n' && lseek(fd, start, SEEK_SET) == start &&
	    file_read_fd(fd, path, (size_t)(written->st_size - start), &tail, &ignored)) {
		const struct span text = buf_span(&tail);
		size_t from = text.len;

		while (from > 0 && text.ptr[from - 1] != '\n')
			from--;
		buf_set(line, span_skip(text, from));
	}
	buf_free(&tail);
	close(fd);
}

/* A power cut can leave zeroes in place of the text.  Other text is not ours to remove. */
static bool
is_torn_record(struct span line)
{
	static const char start[] = "{\"time\":";
	const size_t compared = strnlen(line.ptr, span_head(line, strlen(start)).len);
	json_t *whole = json_loadb(line.ptr, line.len, 0, NULL);
	const bool is_torn = whole == NULL && memcmp(line.ptr, start, compared) == 0;

	json_decref(whole);
	return is_torn;
}

/*
 * Removes a torn last line, and corrects the size in `info`.  No signature was given out for such a
 * line.  Returns false if the file still ends within a line.
 */
static bool
remove_torn_line(int fd, const char *path, struct stat *info)
{
	struct buf line = { 0 };
	bool is_ended;

	read_unended_line(path, info, &line);
	is_ended = line.len == 0;
	if (!is_ended && is_torn_record(buf_span(&line)) &&
	    ftruncate(fd, info->st_size - (off_t)line.len) == 0) {
		say("%s: removed a torn last line: %s", path, buf_str(&line));
		info->st_size -= (off_t)line.len;
		is_ended = true;
	}
	buf_free(&line);
	return is_ended;
}

static bool
write_durably(int fd, const char *path, struct span lines, struct error *err)
{
	if (!file_write_fd(fd, path, lines, err))
		return false;
	if (fdatasync(fd) != 0)
		return fail_errno(err, "cannot write %s", path);
	return true;
}

static void
undo_write(int fd, const char *path, off_t old_size)
{
	struct stat info;
	struct error err;

	/* Log rotation may have emptied the file, and ftruncate() would then fill it with zeroes.
	 */
	if (fstat(fd, &info) == 0 && info.st_size <= old_size)
		return;
	if (ftruncate(fd, old_size) == 0 && fdatasync(fd) == 0)
		return;
	error_from_errno(&err, "%s: cannot remove the records of a failed request, after byte %lld",
	    path, (long long)old_size);
	say("%s", err.text);
}

static bool
append_locked(int fd, const char *path, struct span lines, struct error *err)
{
	struct stat info;
	bool is_ended;

	if (fstat(fd, &info) != 0)
		return fail_errno(err, "cannot write %s", path);

	/* A pipe or a terminal can be neither synced nor mended. */
	if (!S_ISREG(info.st_mode))
		return file_write_fd(fd, path, lines, err);
	is_ended = remove_torn_line(fd, path, &info);
	if (lines.len == 0)
		return true;
	if (!is_ended && !file_write_fd(fd, path, SPAN("\n"), err))
		return false;
	if (write_durably(fd, path, lines, err))
		return true;
	undo_write(fd, path, info.st_size);
	return false;
}

/* The file is opened for each write, so that log rotation needs no signal to the daemon. */
bool
audit_file_append(const char *path, struct span lines, struct error *err)
{
	const int fd = open(path, O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0640);
	bool ok;

	if (fd < 0)
		return fail_errno(err, "cannot open the audit log %s", path);
	flock(fd, LOCK_EX);
	ok = append_locked(fd, path, lines, err);
	close(fd);
	return ok;
}

/* If a check by root made the file, the daemon's user could not write to it. */
bool
audit_file_check(const char *path, struct error *err)
{
	const int fd = open(path, O_WRONLY | O_APPEND | O_NONBLOCK | O_CLOEXEC);
	char *copy;
	bool ok;

	if (fd >= 0) {
		close(fd);
		return true;
	}
	if (errno != ENOENT)
		return fail_errno(err, "cannot open the audit log %s", path);
	copy = xstrdup(path);
	ok = access(dirname(copy), W_OK | X_OK) == 0;
	if (!ok)
		error_from_errno(err, "cannot make the audit log %s", path);
	free(copy);
	return ok;
}
