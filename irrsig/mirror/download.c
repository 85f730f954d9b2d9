#include "irrsig/mirror/download.h"

#include <curl/curl.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <openssl/evp.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "base/limits.h"

/* The content goes to `buf` if that is set, and else to `fd`. */
struct sink {
	struct buf *buf;
	int fd;
	EVP_MD_CTX *digest; /* or NULL */
};

struct network
download_network(const struct target *target)
{
	return (struct network){
		.guard.ignores_options = true,
		.https_ca = target->https_ca,
		.timeout = target->timeout,
		.is_cancelled = target->is_cancelled,
	};
}

static bool
take_bytes(struct span bytes, void *arg, struct error *err)
{
	const struct sink *sink = arg;

	if (sink->digest != NULL && EVP_DigestUpdate(sink->digest, bytes.ptr, bytes.len) != 1)
		return fail(err, REASON_SYSTEM, "cannot compute a hash");
	if (sink->buf != NULL)
		return http_sink_buf(bytes, sink->buf, err);
	return file_write_fd(sink->fd, "a temporary file", bytes, err);
}

static enum transfer
get_url(const struct network *network, const struct download *download, const char *name,
    struct sink *sink, struct error *err)
{
	const struct span login = url_login(download->location);
	const struct http_request request = {
		.url = download->is_guarded ? download->location : name,
		.login = span_head(login, login.len > 0 ? login.len - 1 : 0),
		.limit = download->limit,
		.is_large = sink->buf == NULL,
		.takes_ftp = true,
		.trusts_first_host = !download->is_guarded,
		.validators = download->validators,
		.sink = take_bytes,
		.arg = sink,
	};
	const enum transfer result = http_get(network, &request, err);

	if (result == TRANSFER_DONE && download->changed_at != NULL && download->validators != NULL)
		*download->changed_at = curl_getdate(download->validators->last_modified, NULL);
	return result;
}

static bool
describe_file(int fd, struct validators *validators, time_t *changed_at, struct error *err)
{
	struct stat info;

	if (fstat(fd, &info) != 0)
		return fail_errno(err, "cannot read");
	if (!S_ISREG(info.st_mode))
		return fail(err, REASON_FETCH_FAILED, "is not a regular file");
	if (changed_at != NULL)
		*changed_at = info.st_mtim.tv_sec;
	*validators = (struct validators){ 0 };
	snprintf(validators->etag, sizeof(validators->etag), "%jd %ju %jd.%09ld",
	    (intmax_t)info.st_size, (uintmax_t)info.st_ino, (intmax_t)info.st_mtim.tv_sec,
	    info.st_mtim.tv_nsec);
	return true;
}

static bool
copy_file(const struct network *network, int fd, uint64_t limit, struct sink *sink,
    struct error *err)
{
	char block[32 * KIB];

	for (uint64_t total = 0; !cancel_is_set(network->is_cancelled);) {
		const ssize_t len = read(fd, block, sizeof(block));

		if (len == 0)
			return true;
		if (len < 0)
			return fail_errno(err, "cannot read");
		total += (uint64_t)len;
		if (total > limit)
			return fail(err, REASON_FETCH_FAILED,
			    "larger than the limit of %" PRIu64 " bytes", limit);
		if (!take_bytes(span_bytes(block, (size_t)len), sink, err))
			return false;
	}
	transfer_cancelled(err);
	return false;
}

/* A file is copied too, so that it cannot change between its hash and its use. */
static enum transfer
read_file(const struct network *network, const struct download *download, int fd, struct sink *sink,
    struct error *err)
{
	struct validators before, after;

	if (!describe_file(fd, &before, NULL, err))
		return TRANSFER_FAILED;
	if (download->validators != NULL && strcmp(before.etag, download->validators->etag) == 0)
		return TRANSFER_UNCHANGED;
	if (!copy_file(network, fd, download->limit, sink, err) ||
	    !describe_file(fd, &after, download->changed_at, err))
		return TRANSFER_FAILED;
	if (strcmp(before.etag, after.etag) != 0) {
		error_set(err, REASON_FETCH_FAILED, "changed while it was read");
		return TRANSFER_FAILED;
	}
	if (download->validators != NULL)
		*download->validators = after;
	return TRANSFER_DONE;
}

static enum transfer
get_file(const struct network *network, const struct download *download, struct sink *sink,
    struct error *err)
{
	const int fd = file_open(download->location, O_NONBLOCK);
	enum transfer result;

	if (fd < 0) {
		result = errno == ENOENT ? TRANSFER_ABSENT : TRANSFER_FAILED;
		error_from_errno(err, "cannot open");
		return result;
	}
	result = read_file(network, download, fd, sink, err);
	close(fd);
	return result;
}

static enum transfer
get(const struct network *network, const struct download *download, struct sink *sink,
    struct error *err)
{
	char *name = url_without_login(download->location);
	enum transfer result;

	if (download->hash != NULL) {
		sink->digest = must(EVP_MD_CTX_new());
		EVP_DigestInit_ex(sink->digest, hash_algorithm(), NULL);
	}
	result = strstr(name, "://") != NULL ? get_url(network, download, name, sink, err)
					     : get_file(network, download, sink, err);
	if (result == TRANSFER_DONE && download->hash != NULL &&
	    EVP_DigestFinal_ex(sink->digest, download->hash->bytes, NULL) != 1) {
		error_set(err, REASON_SYSTEM, "cannot compute a hash");
		result = TRANSFER_FAILED;
	}
	if (result >= TRANSFER_FAILED)
		error_wrap(err, REASON_NONE, "%s", name);
	EVP_MD_CTX_free(sink->digest);
	free(name);
	return result;
}

enum transfer
download_to_file(const struct network *network, const struct download *download, int *fd,
    struct error *err)
{
	struct sink sink = { .fd = file_open_temporary(err) };
	enum transfer result;

	*fd = -1;
	if (sink.fd < 0)
		return TRANSFER_FAILED;
	result = get(network, download, &sink, err);
	if (result == TRANSFER_DONE && lseek(sink.fd, 0, SEEK_SET) != 0) {
		error_from_errno(err, "cannot read a temporary file");
		result = TRANSFER_FAILED;
	}
	if (result == TRANSFER_DONE)
		*fd = sink.fd;
	else
		close(sink.fd);
	return result;
}

enum transfer
download_to_buf(const struct network *network, const struct download *download, struct buf *out,
    struct error *err)
{
	struct sink sink = { .buf = out };

	out->len = 0;
	return get(network, download, &sink, err);
}
