/*
 * Many publishers may share one server.  Whatever one of them can choose, such as a URI or a file's
 * content, makes at most that one file unavailable.
 */
#include "rpki/fetch/staging.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "base/limits.h"
#include "rpki/fetch/replica_file.h"

static bool
open_folder(struct staging *staging, struct error *err)
{
	char *files;

	staging->folder = cache_scratch(staging->replica->cache, err);
	if (staging->folder == NULL)
		return false;
	files = xasprintf("%s/files", staging->folder);
	if (mkdir(files, 0755) == 0)
		staging->files = open(files, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (staging->files < 0)
		error_from_errno(err, "cannot make %s", files);
	free(files);
	return staging->files >= 0;
}

bool
staging_start(struct staging *staging, struct replica *replica, bool is_snapshot, struct error *err)
{
	*staging = (struct staging){
		.replica = replica,
		.is_snapshot = is_snapshot,
		.files = -1,
		.cost = is_snapshot ? 0 : replica->cost,
	};
	if (!open_folder(staging, err)) {
		replica->disk_fault = *err;
		return false;
	}

	/* A sweep that is due runs now, when it does not have the new files to count. */
	cache_charge(replica->cache, 0);
	return true;
}

void
staging_free(struct staging *staging, bool is_in_hurry)
{
	const bool is_left = is_in_hurry && staging->names.len > MAX_FILES_REMOVED_AT_CANCEL;

	if (staging->files >= 0)
		close(staging->files);
	if (staging->folder != NULL && !is_left)
		folder_remove(staging->folder);
	free(staging->folder);
	free(staging->names.at);
	buf_free(&staging->bytes);
}

/* ROAs and the like are most of a repository, and of no use to us. */
static bool
is_useful(const char *uri)
{
	const struct span text = span_of(uri);

	return span_ends(text, ".cer") || span_ends(text, ".crl") || span_ends(text, ".mft") ||
	    span_ends(text, ".tak");
}

/* Reads the file that an element replaces into `bytes`, and takes it off the cost. */
static enum replica_file
take_old(struct staging *staging, const char *folder, const struct hash *name)
{
	const enum replica_file old =
	    replica_file_read(staging->replica->folder, folder, name, &staging->bytes);
	uint64_t cost;

	if (old != REPLICA_FILE_GOOD && old != REPLICA_FILE_UNUSABLE)
		return REPLICA_FILE_NONE;
	cost = cache_cost(staging->bytes.len + HASH_SIZE);
	staging->cost -= cost < staging->cost ? cost : staging->cost;
	return old;
}

/* RFC 8182 section 3.4.2.  The hash of an unusable file is not known, so any hash will do. */
static bool
follows(const struct rrdp_element *element, enum replica_file old, struct span old_content)
{
	struct hash hash;

	if (old == REPLICA_FILE_UNUSABLE)
		return true;
	if (old == REPLICA_FILE_NONE)
		return !element->has_hash;
	hash = hash_of(old_content);
	return element->has_hash && hash_equal(&hash, &element->hash);
}

/* A URI may come again if it repeats the same content, or if a delta changes it step by step. */
static bool
may_come_again(struct staging *staging, const struct rrdp_element *element, const struct hash *name)
{
	const enum replica_file old = take_old(staging, staging->folder, name);

	if (old == REPLICA_FILE_GOOD && span_equal(buf_span(&staging->bytes), element->content))
		return true;
	if (staging->is_snapshot || old == REPLICA_FILE_UNUSABLE)
		return element->has_hash;
	return follows(element, old, buf_span(&staging->bytes));
}

/* A withdrawal is staged as a file without a checksum. */
static bool
write_element(struct staging *staging, int fd, const struct rrdp_element *element,
    const struct hash *name, bool is_usable, struct error *err)
{
	if (element->kind == RRDP_WITHDRAW)
		return true;
	replica_file_encode(staging->replica->folder, name, is_usable ? &element->content : NULL,
	    &staging->bytes);
	staging->cost += cache_cost(staging->bytes.len);
	return file_write_fd(fd, staging->folder, buf_span(&staging->bytes), err);
}

/* Nobody reads the staging folder, and a kill abandons it, so its files are written in place. */
static bool
stage_file(struct staging *staging, const struct rrdp_element *element, const struct hash *name,
    bool *is_new, struct error *err)
{
	const struct hash_text text = hash_text(name);
	int fd = openat(staging->files, text.str, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0644);
	bool is_usable = !element->is_unusable, ok;

	*is_new = fd >= 0;
	if (fd < 0 && errno == EEXIST) {
		if (!may_come_again(staging, element, name))
			is_usable = false;
		fd = openat(staging->files, text.str, O_WRONLY | O_TRUNC | O_CLOEXEC);
	}
	if (fd < 0)
		return fail_errno(err, "cannot write %s", staging->folder);
	ok = write_element(staging, fd, element, name, is_usable, err);
	close(fd);
	return ok;
}

/* RFC 8182 section 3.4.2: a delta may replace only what this server has given us. */
static bool
check_replaced(struct staging *staging, const struct rrdp_element *element, const struct hash *name,
    struct error *err)
{
	const enum replica_file old = take_old(staging, staging->replica->folder, name);

	if (!follows(element, old, buf_span(&staging->bytes)))
		return fail(err, REASON_FETCH_FAILED,
		    "%s is not what the delta takes it to be (RFC 8182 3.4.2)", element->uri);
	return true;
}

static bool
stage(const struct rrdp_element *element, void *arg, struct error *err)
{
	struct staging *staging = arg;
	struct hash name;
	bool is_new;

	if (!is_useful(element->uri) || !replica_file_name(element->uri, &name))
		return true;
	if (!stage_file(staging, element, &name, &is_new, err)) {
		staging->replica->disk_fault = *err;
		return false;
	}
	if (is_new)
		*PUSH(&staging->names) = name;
	if (is_new && !staging->is_snapshot && !check_replaced(staging, element, &name, err))
		return false;
	if (staging->cost > staging->replica->cache->max_size / 2)
		return fail(err, REASON_FETCH_FAILED,
		    "the repository would take more than half of cache-size");
	return true;
}

struct rrdp_handler
staging_handler(struct staging *staging)
{
	return (struct rrdp_handler){ is_useful, stage, staging };
}

/* The old files go to the staging folder, and so are removed with it. */
static bool
apply_snapshot(const struct staging *staging, struct error *err)
{
	char *files = xasprintf("%s/files", staging->replica->folder);
	char *old = xasprintf("%s/old", staging->folder);
	char *staged = xasprintf("%s/files", staging->folder);
	bool ok = true;

	rename(files, old);
	if (rename(staged, files) != 0)
		ok = fail_errno(err, "cannot write %s", files);
	free(staged);
	free(old);
	free(files);
	return ok;
}

static bool
apply_change(const struct staging *staging, const char *staged, const char *path)
{
	struct stat info;

	if (fstatat(staging->files, staged, &info, 0) != 0)
		return false;
	if (info.st_size == 0)
		return unlink(path) == 0 || errno == ENOENT;
	return renameat(staging->files, staged, AT_FDCWD, path) == 0;
}

static bool
apply_delta(const struct staging *staging, struct error *err)
{
	bool ok = true;

	for (size_t i = 0; ok && i < staging->names.len; i++) {
		char *path = replica_file_path(staging->replica->folder, &staging->names.at[i]);

		if (!apply_change(staging, url_file_name(path), path))
			ok = fail_errno(err, "cannot write %s", path);
		free(path);
	}
	return ok;
}

bool
staging_apply(struct staging *staging, struct error *err)
{
	struct replica *replica = staging->replica;
	bool ok;

	replica_remove_state(replica);
	ok = folder_make(replica->folder, 0755, err) &&
	    (staging->is_snapshot ? apply_snapshot(staging, err) : apply_delta(staging, err));
	if (!ok) {
		replica_forget(replica);
		replica->disk_fault = *err;
	}
	cache_touch(replica->cache, replica->folder);
	cache_charge(replica->cache,
	    staging->cost > replica->cost ? staging->cost - replica->cost : 0);
	replica->cost = staging->cost;
	return ok;
}
