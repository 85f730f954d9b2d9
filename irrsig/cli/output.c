#include "irrsig/cli/output.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "base/limits.h"
#include "base/terminal.h"
#include "canon/line.h"

/* More output than this waits in a temporary file. */
#define HELD_SIZE (8 * MIB)

/* Enough to see whether the text ends with an empty line. */
#define TAIL_SIZE (sizeof("\n\r\n") - 1)

struct output {
	char *path; /* NULL for standard output */
	bool exists;
	struct stat info; /* if the file exists */

	FILE *spilled; /* the start of the text, or NULL */
	size_t spilled_size;
	struct buf held; /* the rest, which has at least the tail */
	bool is_after_file;
	bool has_only_cr; /* the lines end with CR, as in a file from a classic Mac */
};

static bool
is_same_file(const struct stat *a, const struct stat *b)
{
	return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

static bool
check_folder(const char *path, struct error *err)
{
	char *copy = xstrdup(path);
	const char *folder = dirname(copy);
	const bool ok = access(folder, W_OK | X_OK) == 0;

	if (!ok)
		error_from_errno(err, "cannot write %s: %s", path, folder);
	free(copy);
	return ok;
}

static bool
choose_file(struct output *output, const char *path, struct error *err)
{
	struct stat standard;

	output->exists = lstat(path, &output->info) == 0;
	if (!output->exists &&
	    (errno != ENOENT || path[0] == '\0' || span_ends(span_of(path), "/")))
		return fail_errno(err, "cannot write %s", path);
	if (!output->exists) {
		output->path = xstrdup(path);
		return check_folder(path, err);
	}
	if (stat(path, &output->info) != 0)
		return fail_errno(err, "cannot write %s", path);
	if (S_ISDIR(output->info.st_mode))
		return fail(err, REASON_SYSTEM, "cannot write %s: it is a folder", path);

	/* /dev/stdout can lead to a file that the shell appends to, which must not be replaced. */
	if (fstat(STDOUT_FILENO, &standard) == 0 && is_same_file(&standard, &output->info))
		return true;
	if (access(path, W_OK) != 0)
		return fail_errno(err, "cannot write %s", path);
	if (!S_ISREG(output->info.st_mode)) {
		output->path = xstrdup(path);
		return true;
	}

	/* A symbolic link stays, and the file behind it is replaced. */
	output->path = realpath(path, NULL);
	if (output->path == NULL)
		return fail_errno(err, "cannot write %s", path);
	return check_folder(output->path, err);
}

struct output *
output_new(const char *path, struct error *err)
{
	struct output *output = xcalloc(1, sizeof(*output));

	if (path != NULL && strcmp(path, "-") != 0 && !choose_file(output, path, err)) {
		output_free(output);
		return NULL;
	}
	return output;
}

void
output_free(struct output *output)
{
	if (output == NULL)
		return;
	if (output->spilled != NULL)
		fclose(output->spilled);
	buf_free(&output->held);
	free(output->path);
	free(output);
}

bool
output_replaces_input(const struct output *output, const struct strings *files)
{
	if (!output->exists || !S_ISREG(output->info.st_mode))
		return false;
	for (size_t i = 0; i == 0 || i < files->len; i++) {
		const bool is_stdin = files->len == 0 || strcmp(files->at[i], "-") == 0;
		struct stat info;
		const int result =
		    is_stdin ? fstat(STDIN_FILENO, &info) : stat(files->at[i], &info);

		if (result == 0 && is_same_file(&info, &output->info))
			return true;
	}
	return false;
}

/* Moves the first `size` bytes of the held text to the temporary file. */
static bool
spill(struct output *output, size_t size, struct error *err)
{
	if (output->spilled == NULL && (output->spilled = tmpfile()) == NULL)
		return fail_errno(err, "cannot make a temporary file");
	if (!file_write_fd(fileno(output->spilled), "a temporary file",
		span_head(buf_span(&output->held), size), err))
		return false;
	output->spilled_size += size;
	buf_consume(&output->held, size);
	return true;
}

static void
end_with_empty_line(struct output *output)
{
	struct buf *held = &output->held;
	const char *newline = span_ends(buf_span(held), "\r\n") ? "\r\n" : "\n";

	if (output->has_only_cr) {
		while (!span_ends(buf_span(held), "\r\r"))
			buf_add_char(held, '\r');
		return;
	}
	while (!span_ends(buf_span(held), "\n\n") && !span_ends(buf_span(held), "\n\r\n"))
		buf_add_str(held, newline);
}

bool
output_add(struct output *output, const char *name, struct span text, struct error *err)
{
	const bool has_only_cr = line_find_newline(text) == '\r';

	if (text.len == 0)
		return true;
	if (output->held.len == 0) {
		output->has_only_cr = has_only_cr;
	} else if (output->is_after_file) {
		/* A reader takes only one of CR and LF as the line end of a file. */
		if (has_only_cr != output->has_only_cr)
			return fail(err, REASON_USAGE,
			    "%s: files with CR line ends cannot be joined to files with LF line ends",
			    name);
		end_with_empty_line(output);
	}
	output->is_after_file = false;
	buf_add(&output->held, text);
	return output->held.len < HELD_SIZE || spill(output, output->held.len - TAIL_SIZE, err);
}

void
output_end_file(struct output *output)
{
	output->is_after_file = true;
}

/* A device or a pipe cannot be replaced. */
static bool
write_in_place(const char *path, struct span text, struct error *err)
{
	const int fd = open(path, O_WRONLY | O_CLOEXEC | O_NOCTTY);
	bool ok;

	if (fd < 0)
		return fail_errno(err, "cannot write %s", path);
	ok = file_write_fd(fd, path, text, err);
	close(fd);
	return ok;
}

static mode_t
mode_of_new_files(void)
{
	const mode_t mask = umask(077);

	umask(mask);
	return 0666 & ~mask;
}

static bool
write_text(const struct output *output, struct span text, struct error *err)
{
	if (output->path == NULL)
		return put_verbatim(text, err);
	if (output->exists && !S_ISREG(output->info.st_mode))
		return write_in_place(output->path, text, err);
	return file_write(output->path, text,
	    output->exists ? output->info.st_mode & 0777 : mode_of_new_files(), FILE_DURABLE, err);
}

/* The temporary file is mapped, so that a large output need not fit in the heap. */
bool
output_commit(struct output *output, struct error *err)
{
	void *text;
	bool ok;

	if (output->spilled == NULL)
		return write_text(output, buf_span(&output->held), err);
	if (!spill(output, output->held.len, err))
		return false;
	text = mmap(NULL, output->spilled_size, PROT_READ, MAP_SHARED, fileno(output->spilled), 0);
	if (text == MAP_FAILED)
		return fail_errno(err, "cannot read a temporary file");
	ok = write_text(output, span_bytes(text, output->spilled_size), err);
	munmap(text, output->spilled_size);
	return ok;
}
