#include "rpki/fetch/cache.h"

#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "base/file.h"
#include "base/limits.h"

/* Only a write shows a quota, or a lack of inodes. */
static bool
probe_disk(const struct cache *cache, int fd, const char *path, struct error *err)
{
	struct statvfs disk;

	if (!file_write_fd(fd, path, SPAN("probe"), err))
		return false;
	if (fstatvfs(fd, &disk) == 0 && disk.f_blocks > 0 &&
	    (uint64_t)disk.f_bavail * disk.f_frsize < MAX_RPKI_FILE_SIZE)
		return fail(err, REASON_SYSTEM, "%s: less than %zu MiB is free", cache->folder,
		    MAX_RPKI_FILE_SIZE / MIB);
	return true;
}

static char *
scratch_template(const struct cache *cache)
{
	char *folder = cache_area_folder(cache, CACHE_SCRATCH);
	char *template = xasprintf("%s/XXXXXX", folder);

	free(folder);
	return template;
}

/* Returns the open file, or -1.  The caller frees *path. */
static int
open_probe(const struct cache *cache, char **path)
{
	free(*path);
	*path = scratch_template(cache);
	return mkostemp(*path, O_CLOEXEC);
}

bool
cache_check_room(const struct cache *cache, struct error *err)
{
	char *path = NULL;
	int fd = open_probe(cache, &path);
	bool ok = fd >= 0 || cache_prepare(cache, err);

	if (ok && fd < 0)
		fd = open_probe(cache, &path);
	if (ok && fd < 0)
		ok = fail_errno(err, "cannot write to %s", cache->folder);
	if (ok) {
		unlink(path);
		ok = probe_disk(cache, fd, path, err);
		close(fd);
	}
	free(path);
	return ok;
}

static char *
make_scratch(const struct cache *cache)
{
	char *path = scratch_template(cache);

	if (mkdtemp(path) != NULL)
		return path;
	free(path);
	return NULL;
}

char *
cache_scratch(const struct cache *cache, struct error *err)
{
	char *path = make_scratch(cache);

	if (path != NULL || !cache_prepare(cache, err))
		return path;
	path = make_scratch(cache);
	if (path == NULL)
		error_from_errno(err, "cannot write to %s", cache->folder);
	return path;
}

/* The time of last use is kept only to the minute, which saves most writes. */
static void
mark_used(const struct cache *cache, const char *path, time_t modified)
{
	const struct timespec now = { .tv_sec = clock_now(cache->clock) };
	const struct timespec times[2] = { now, now };

	if (llabs((long long)(now.tv_sec - modified)) > MINUTE)
		utimensat(AT_FDCWD, path, times, 0);
}

void
cache_touch(const struct cache *cache, const char *path)
{
	struct stat info;

	if (stat(path, &info) == 0)
		mark_used(cache, path, info.st_mtime);
}

static bool
read_path(const struct cache *cache, const char *path, struct buf *out)
{
	struct error ignored;
	time_t modified;

	if (!file_read_dated(path, 2 * MAX_RPKI_FILE_SIZE, out, &modified, &ignored))
		return false;
	mark_used(cache, path, modified);
	return true;
}

static bool
read_entry(const struct cache *cache, enum cache_area area, const struct hash *name,
    struct buf *out)
{
	char *path = cache_path(cache, area, name);
	const bool ok = read_path(cache, path, out);

	free(path);
	return ok;
}

json_t *
cache_read_record(const struct cache *cache, enum cache_area area, const struct hash *name)
{
	struct buf text = { 0 };
	json_t *record = read_entry(cache, area, name, &text)
	    ? json_loadb(buf_str(&text), text.len, 0, NULL)
	    : NULL;

	buf_free(&text);
	if (json_check_checksum(record, hash_span(name)))
		return record;
	json_decref(record);
	return NULL;
}

bool
cache_read_object(const struct cache *cache, const struct hash *hash, struct buf *out)
{
	struct hash found;

	if (!read_entry(cache, CACHE_OBJECTS, hash, out))
		return false;
	found = hash_of(buf_span(out));
	return hash_equal(&found, hash);
}

bool
cache_has_object(const struct cache *cache, const struct hash *hash)
{
	char *path = cache_path(cache, CACHE_OBJECTS, hash);
	const bool exists = file_exists(path);

	free(path);
	return exists;
}

/* An entry that already has these bytes is only marked as used. */
static void
write_entry(const struct cache *cache, enum cache_area area, const struct hash *name,
    struct span bytes)
{
	char *path = cache_path(cache, area, name);
	struct buf old = { 0 };
	const bool exists = read_path(cache, path, &old);
	struct error err;

	if (!exists || !span_equal(buf_span(&old), bytes)) {
		if (!file_write(path, bytes, 0644, FILE_ATOMIC, &err))
			notice(cache->notices, "%s", err.text);
		mark_used(cache, path, time(NULL));
		cache_charge(cache, exists ? 0 : cache_cost(bytes.len));
	}
	buf_free(&old);
	free(path);
}

void
cache_write_record(const struct cache *cache, enum cache_area area, const struct hash *name,
    json_t *record)
{
	struct buf text = { 0 };

	json_print(json_add_checksum(record, hash_span(name)), &text);
	write_entry(cache, area, name, buf_span(&text));
	buf_free(&text);
}

void
cache_write_object(const struct cache *cache, struct span bytes)
{
	const struct hash hash = hash_of(bytes);

	write_entry(cache, CACHE_OBJECTS, &hash, bytes);
}

/* The entry has the bytes, its own name, and the hash of both. */
void
cache_write_bytes(const struct cache *cache, enum cache_area area, const struct hash *name,
    struct span bytes)
{
	struct buf entry = { 0 };
	struct hash checksum;

	buf_add(&entry, bytes);
	buf_add(&entry, hash_span(name));
	checksum = hash_of(buf_span(&entry));
	buf_add(&entry, hash_span(&checksum));
	write_entry(cache, area, name, buf_span(&entry));
	buf_free(&entry);
}

bool
cache_read_bytes(const struct cache *cache, enum cache_area area, const struct hash *name,
    struct buf *out)
{
	struct hash checksum;

	if (!read_entry(cache, area, name, out) || out->len < 2 * HASH_SIZE)
		return false;
	checksum = hash_of(span_head(buf_span(out), out->len - HASH_SIZE));
	out->len -= 2 * HASH_SIZE;
	return memcmp(out->ptr + out->len, name->bytes, HASH_SIZE) == 0 &&
	    memcmp(out->ptr + out->len + HASH_SIZE, checksum.bytes, HASH_SIZE) == 0;
}

bool
cache_is_empty(const struct cache *cache, enum cache_area area)
{
	char *folder = cache_area_folder(cache, area);
	struct strings names = { 0 };
	struct error ignored;
	const bool is_empty = !folder_list(folder, &names, &ignored) || names.len == 0;

	strings_free(&names);
	free(folder);
	return is_empty;
}
