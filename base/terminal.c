#include "base/terminal.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <openssl/evp.h>
#include <signal.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/resource.h>
#include <unistd.h>

#include "base/file.h"
#include "base/text.h"
#include "base/time.h"

#define PROGRESS_DELAY 0.5
#define PROGRESS_INTERVAL 0.1
#define ERASE_LINE "\r\033[K"

void
program_start(void)
{
	struct rlimit files;

	/* Each client, and each server that we wait for, takes some descriptors. */
	if (getrlimit(RLIMIT_NOFILE, &files) == 0) {
		files.rlim_cur = files.rlim_max;
		setrlimit(RLIMIT_NOFILE, &files);
	}

	/*
	 * These signals would end the program before it releases its locks and cleans up its files.
	 */
	signal(SIGPIPE, SIG_IGN);
	signal(SIGXFSZ, SIG_IGN);

	/*
	 * If a standard stream is closed, the next opened file would take its number and receive
	 * its output.  So /dev/null takes the number.  It is opened in the wrong direction, so that
	 * using the stream still fails.
	 */
	for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
		if (fcntl(fd, F_GETFD) < 0 &&
		    open("/dev/null", fd == STDIN_FILENO ? O_WRONLY : O_RDONLY) != fd)
			_exit(EXIT_TROUBLE);
}

const char *
program_name(void)
{
	return program_invocation_short_name;
}

enum exit_status
print_version(void)
{
	struct buf text = { 0 };

	buf_printf(&text, "%s " PACKAGE_VERSION "\n", program_name());
	return print_and_free(&text, EXIT_GOOD);
}

void
say(const char *format, ...)
{
	struct buf text = { 0 }, line = { 0 };
	va_list args;

	va_start(args, format);
	buf_vprintf(&text, format, args);
	va_end(args);
	text_escape(buf_span(&text), &line);
	fprintf(stderr, "%s: %s\n", program_name(), buf_str(&line));
	buf_free(&line);
	buf_free(&text);
}

static void
say_notice(const char *text, void *arg)
{
	(void)arg;
	say("%s", text);
}

struct notices
terminal_notices(void)
{
	return (struct notices){ say_notice, NULL };
}

enum exit_status
print_error(const struct error *err)
{
	say("%s", err->text);
	return err->reason == REASON_USAGE || err->reason == REASON_SYSTEM ? EXIT_TROUBLE
									   : EXIT_BAD;
}

enum exit_status
say_none_signed(uint64_t refused, uint64_t total)
{
	if (total > 1)
		say("refused %" PRIu64 " of %" PRIu64 " objects, and so signed none", refused,
		    total);
	return EXIT_BAD;
}

bool
read_operand(const char *path, size_t limit, struct buf *out, struct error *err)
{
	return strcmp(path, "-") == 0 ? file_read_fd(STDIN_FILENO, "stdin", limit, out, err)
				      : file_read(path, limit, out, err);
}

bool
put(struct span text, struct error *err)
{
	return file_write_fd(STDOUT_FILENO, "the output", text, err);
}

bool
put_verbatim(struct span text, struct error *err)
{
	struct buf escaped = { 0 };
	bool ok;

	if (!isatty(STDOUT_FILENO))
		return put(text, err);
	text_escape_lines(text, &escaped);
	ok = put(buf_span(&escaped), err);
	buf_free(&escaped);
	return ok;
}

enum exit_status
print_and_free(struct buf *text, enum exit_status status)
{
	struct error err;

	if (!put(buf_span(text), &err))
		status = print_error(&err);
	buf_free(text);
	return status;
}

static bool
is_smart_terminal(int fd)
{
	const char *type = getenv("TERM");

	return isatty(fd) && (type == NULL || strcmp(type, "dumb") != 0);
}

bool
wants_colour(void)
{
	const char *no_colour = getenv("NO_COLOR");

	return is_smart_terminal(STDOUT_FILENO) && (no_colour == NULL || no_colour[0] == '\0');
}

size_t
terminal_width(void)
{
	struct winsize size;

	return isatty(STDOUT_FILENO) && ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) == 0 ? size.ws_col
										     : 0;
}

/* Reads one byte at a time, because the objects to sign may follow on standard input. */
static bool
read_first_line(char *line, size_t size)
{
	size_t len = 0;

	while (len + 1 < size && read(STDIN_FILENO, line + len, 1) == 1 && line[len] != '\n')
		len++;
	line[len] = '\0';
	return len > 0;
}

bool
ask_passphrase(const char *key_name, char *passphrase, size_t size, void *arg)
{
	const int terminal = open("/dev/tty", O_RDWR | O_CLOEXEC);
	struct buf prompt = { 0 };
	bool ok;

	(void)arg;
	if (terminal < 0 && !isatty(STDIN_FILENO))
		return read_first_line(passphrase, size);
	if (terminal >= 0)
		close(terminal);
	buf_add_str(&prompt, "Passphrase for ");
	text_escape(span_of(key_name), &prompt);
	buf_add_str(&prompt, ": ");
	ok = EVP_read_pw_string(passphrase, (int)size - 1, buf_str(&prompt), 0) == 0;
	buf_free(&prompt);
	return ok;
}

void
progress_start(struct progress *progress)
{
	*progress = (struct progress){ .enabled = is_smart_terminal(STDERR_FILENO) };
	progress->started = clock_monotonic();
	progress->due = progress->started + PROGRESS_DELAY;
}

void
progress_update(struct progress *progress, uint64_t objects, uint64_t position)
{
	const double now = progress->enabled ? clock_monotonic() : 0;

	if (!progress->enabled || now < progress->due)
		return;
	progress->due = now + PROGRESS_INTERVAL;
	progress->shown = true;
	fprintf(stderr, ERASE_LINE "%" PRIu64 " objects, %.0f a second", objects,
	    (double)objects / (now - progress->started));
	if (position <= progress->size && progress->size > 0)
		fprintf(stderr, ", %" PRIu64 "%% of this file", position * 100 / progress->size);
}

void
progress_clear(struct progress *progress)
{
	if (progress->shown)
		fputs(ERASE_LINE, stderr);
	progress->shown = false;
}
