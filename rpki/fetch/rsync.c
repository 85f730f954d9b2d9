#include "rpki/fetch/rsync.h"

#include <libgen.h>
#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "base/limits.h"
#include "base/subprocess.h"
#include "base/time.h"

/* From rsync(1). */
#define EXIT_SOCKET 10
#define EXIT_PARTIAL 23
#define EXIT_IO_TIMEOUT 30
#define EXIT_CONNECT_TIMEOUT 35

/* The daemon expands wildcards, and an old one splits its arguments at spaces. */
static bool
check_path(struct span path, struct error *err)
{
	struct span module, file;

	for (const char *c = "*?[]\\ "; *c != '\0'; c++)
		if (span_has(path, *c))
			return fail(err, REASON_FETCH_REFUSED,
			    "rsync would not take the \"%c\" in this path literally", *c);
	if (!span_cut(span_skip(path, 1), '/', &module, &file) || module.len == 0 ||
	    file.len == 0 || span_ends(file, "/") || module.ptr[0] == '-' || module.ptr[0] == '#')
		return fail(err, REASON_FETCH_REFUSED,
		    "names no file in an rsync module (RFC 5781 2)");
	return true;
}

/* rsync's first line has the cause, after a prefix or two. */
static struct span
first_error_line(const struct buf *output)
{
	struct span line, rest;

	span_cut(buf_span(output), '\n', &line, &rest);
	return span_starts(line, "rsync: ") ? span_skip(line, strlen("rsync: ")) : line;
}

static enum transfer
result_of_exit(struct subprocess *process, struct error *err)
{
	if (cancel_is_set(process->is_cancelled))
		return transfer_cancelled(err);
	if (process->timed_out || process->status == EXIT_IO_TIMEOUT ||
	    process->status == EXIT_CONNECT_TIMEOUT) {
		error_set(err, REASON_FETCH_FAILED, "rsync timed out");
		return TRANSFER_TIMED_OUT;
	}
	if (process->status == 0)
		return TRANSFER_DONE;
	if (process->status == SUBPROCESS_NOT_RUN) {
		error_set(err, REASON_FETCH_FAILED,
		    "cannot run rsync; on Debian, install the package rsync");
		return TRANSFER_UNREACHABLE;
	}
	error_set(err, REASON_FETCH_FAILED, "rsync exited with %d: %.*s", process->status,
	    QUOTE(first_error_line(&process->output)));
	if (process->status == EXIT_PARTIAL &&
	    strstr(buf_str(&process->output), "No such file or directory") != NULL)
		return TRANSFER_ABSENT;
	return process->status == EXIT_SOCKET ? TRANSFER_UNREACHABLE : TRANSFER_FAILED;
}

/*
 * The source names the address that was checked, so that rsync resolves nothing.  If the target is
 * NULL, rsync only lists the source.
 */
static enum transfer
run(const struct network *network, const char *source, const char *target, double seconds,
    struct error *err)
{
	static const char *const inherited[] = { "PATH", "RSYNC_PROXY", NULL };
	char *size = xasprintf("--max-size=%zu", MAX_RPKI_FILE_SIZE);

	/* rsync's own time-outs end it even if we are killed. */
	char *idle = xasprintf("--timeout=%d", (int)seconds + 1);
	char *connect = xasprintf("--contimeout=%d", (int)seconds + 1);
	char *folder = xstrdup_or_null(target);
	const char *const argv[] = { "rsync", "--no-motd", "--chmod=F600", size, idle, connect,
		"--", source, target, NULL };
	struct subprocess process = {
		.argv = argv,
		.inherited = inherited,
		.seconds = seconds,
		.max_file_size = MAX_RPKI_FILE_SIZE,
		.is_confined = !network->is_unconfined,
		.folder = folder != NULL ? dirname(folder) : NULL,
		.is_cancelled = network->is_cancelled,
	};
	enum transfer result = TRANSFER_FAILED;

	if (subprocess_run(&process, err))
		result = result_of_exit(&process, err);
	else
		err->reason = REASON_FETCH_FAILED;
	buf_free(&process.output);
	free(folder);
	free(connect);
	free(idle);
	free(size);
	return result;
}

/* The addresses share the time-out. */
static enum transfer
try_addresses(const struct network *network, const struct url *url, const char *path,
    const char *target, struct error *err)
{
	const double deadline = clock_monotonic() + (double)network->timeout;
	enum transfer result = TRANSFER_UNREACHABLE;
	struct strings addresses = { 0 };
	size_t count = 0;

	if (cancel_is_set(network->is_cancelled))
		return transfer_cancelled(err);
	if (guard_resolve(&network->guard, url, &addresses, err))
		count = addresses.len < MAX_RSYNC_ADDRESSES ? addresses.len : MAX_RSYNC_ADDRESSES;
	for (size_t i = 0; i < count && result >= TRANSFER_UNREACHABLE; i++) {
		char *source = xasprintf("rsync://%s:%u%s", addresses.at[i], url->port, path);

		result = run(network, source, target,
		    (deadline - clock_monotonic()) / (i + 1 < count ? 2 : 1), err);
		free(source);
	}
	strings_free(&addresses);
	return result;
}

enum transfer
rsync_get(const struct network *network, const char *url, const char *scratch, struct buf *out,
    struct error *err)
{
	/* Without the "./", a colon in the folder's name would make it a remote host. */
	char *target = xasprintf("%s%s/file", scratch[0] == '/' ? "" : "./", scratch);
	enum transfer result = TRANSFER_FAILED;
	struct buf path = { 0 };
	struct url parts;

	if (guard_check_url(&network->guard, url, &parts, err)) {
		url_decode(parts.path, &path);
		if (check_path(buf_span(&path), err))
			result = try_addresses(network, &parts, buf_str(&path), target, err);
	}
	if (result == TRANSFER_DONE && !file_read_regular(target, MAX_RPKI_FILE_SIZE, out, err)) {
		error_set(err, REASON_FETCH_FAILED,
		    "not a regular file within the limit of %zu bytes", MAX_RPKI_FILE_SIZE);
		result = TRANSFER_FAILED;
	}
	buf_free(&path);
	free(target);
	return result;
}

enum transfer
rsync_probe(const struct network *network, const struct url *url, struct error *err)
{
	return try_addresses(network, url, "/", NULL, err);
}
