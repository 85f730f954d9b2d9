#include "rpki/fetch/cache.h"

#include <fcntl.h>
#include <stdlib.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "base/file.h"
#include "base/limits.h"
#include "rpki/fetch/cache_v1.h"
#include "rpki/fetch/store_batch.h"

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

bool
cache_check_room(const struct cache *cache, struct error *err)
{
	char *path = xasprintf("%s/scratch/XXXXXX", cache->folder);
	bool ok = cache_prepare(cache, err);
	const int fd = ok ? mkostemp(path, O_CLOEXEC) : -1;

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

static bool
read_record(const struct cache *cache, const struct store_name *name, struct buf *out)
{
	return store_read(cache->records, name, clock_now(cache->clock), out) == STORE_GOOD;
}

/* `held` is room for what the cache has now. */
static bool
is_to_be_written(const struct cache *cache, const struct cache_entry *entry, struct buf *held)
{
	if (read_record(cache, &entry->name, held)) {
		if (span_equal(buf_span(held), entry->bytes))
			return false;
	} else if (!cache_v1_read(cache, &entry->name, held) ||
	    span_equal(buf_span(held), entry->bytes)) {
		return true;
	}
	return entry->may_replace == NULL ||
	    entry->may_replace(cache, buf_span(held), entry->bytes);
}

/* The caller holds the lock. */
static bool
write_entries(const struct cache *cache, struct store_batch *batch,
    const struct cache_entry *entries, size_t count, struct error *err)
{
	struct buf held = { 0 };
	bool ok = store_batch_start(batch, cache->records, NULL, err);

	for (size_t i = 0; ok && i < count; i++)
		if (entries[i].may_replace == NULL || is_to_be_written(cache, &entries[i], &held))
			ok = store_batch_put(batch, &entries[i].name, &entries[i].bytes,
			    clock_now(cache->clock), err);
	buf_free(&held);
	if (!ok || !store_batch_commit(batch, err))
		return false;
	for (size_t i = 0; batch->rows.len == count && i < count; i++)
		cache_v1_remove(cache, &entries[i].name);
	return true;
}

/*
 * Gives the growth in whole steps of the store's size, which spares most writes the lock of the
 * total.  A lock that cannot be had is no failure here: offline the cache may be read-only, and
 * online cache_check_room() reports it.
 */
static bool
lock_and_write(const struct cache *cache, const struct cache_entry *entries, size_t count,
    uint64_t *growth, struct error *err)
{
	const uint64_t step = cache->max_size / 1024 + 1;
	struct store_batch batch;
	bool ok;
	int lock;

	if (!cache_lock(cache, NULL, NULL, &lock, err))
		return true;
	ok = write_entries(cache, &batch, entries, count, err);
	*growth =
	    ((batch.old_size + store_batch_size(&batch)) / step - batch.old_size / step) * step;
	store_batch_free(&batch);
	close(lock);
	return ok;
}

/* Nothing is locked if all entries are there already. */
void
cache_write(const struct cache *cache, const struct cache_entry *entries, size_t count)
{
	struct buf held = { 0 };
	uint64_t growth = 0;
	struct error err;

	while (count > 0 && !is_to_be_written(cache, entries, &held)) {
		entries++;
		count--;
	}
	buf_free(&held);
	if (count > 0 && !lock_and_write(cache, entries, count, &growth, &err))
		notice(cache->notices, "%s", err.text);
	if (growth > 0)
		cache_charge(cache, growth);
}

static bool
replaces_nothing(const struct cache *cache, struct span held, struct span bytes)
{
	(void)cache, (void)held, (void)bytes;
	return false;
}

/*
 * An entry of version 1 moves to the store when it is used, unless the cache is read-only.  That
 * takes no more room, and so starts no sweep.
 */
bool
cache_read(const struct cache *cache, enum cache_kind kind, const struct hash *name,
    struct buf *out)
{
	struct cache_entry entry = { .name = { kind, *name }, .may_replace = replaces_nothing };
	struct error ignored;
	uint64_t growth;

	cache_save_marks(cache, clock_now(cache->clock) - MINUTE);
	if (read_record(cache, &entry.name, out))
		return true;

	/* Another process may have moved it just now. */
	if (!cache_v1_read(cache, &entry.name, out))
		return cache->v1_folder != NULL && read_record(cache, &entry.name, out);
	entry.bytes = buf_span(out);
	lock_and_write(cache, &entry, 1, &growth, &ignored);
	return true;
}

bool
cache_read_object(const struct cache *cache, const struct hash *hash, struct buf *out)
{
	struct hash found;

	if (!cache_read(cache, CACHE_OBJECT, hash, out))
		return false;
	found = hash_of(buf_span(out));
	return hash_equal(&found, hash);
}

bool
cache_has_object(const struct cache *cache, const struct hash *hash)
{
	const struct store_name name = { CACHE_OBJECT, *hash };
	const struct store_row wanted = store_row_new(&name, 0, 0, 0);

	if (cache_v1_has(cache, &name))
		return true;
	store_status(cache->records);
	return store_find(cache->records, wanted.key).size > 0;
}

static bool
has_replicas_in(const char *version_folder)
{
	char *folder = xasprintf("%s/rrdp", version_folder);
	struct strings names = { 0 };
	struct error ignored;
	const bool has_some = folder_list(folder, &names, &ignored) && names.len > 0;

	strings_free(&names);
	free(folder);
	return has_some;
}

bool
cache_has_replicas(const struct cache *cache)
{
	return has_replicas_in(cache->folder) ||
	    (cache->v1_folder != NULL && has_replicas_in(cache->v1_folder));
}
