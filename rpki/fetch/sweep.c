#include "rpki/fetch/sweep.h"

#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/encoding.h"
#include "base/file.h"
#include "base/limits.h"
#include "base/url.h"

#define SWEEP_INTERVAL DAY

/* A file that is being written has such a name, and a process that is killed leaves it behind. */
#define TEMPORARY_MARK '.'

struct cache_entry {
	enum cache_area area;
	char *path;
	time_t used;
	uint64_t cost;
};

struct inventory {
	ARRAY(struct cache_entry) entries;
	uint64_t total;
};

/* Leaves an RRDP server's folder alone while someone is using it. */
static bool
drop_replica(const struct cache *cache, const char *folder, const struct hash *name)
{
	char *state;
	int lock;

	if (!cache_try_lock(cache, CACHE_RRDP, name, &lock))
		return false;

	/* The state goes first, so that a kill cannot leave half a copy that passes for whole. */
	state = xasprintf("%s/" REPLICA_STATE, folder);
	unlink(state);
	folder_remove(folder);
	close(lock);
	free(state);
	return true;
}

static bool
drop(const struct cache *cache, const struct cache_entry *entry)
{
	struct hash name;

	if (entry->area == CACHE_RRDP &&
	    hex_decode(span_of(url_file_name(entry->path)), name.bytes, HASH_SIZE))
		return drop_replica(cache, entry->path, &name);
	folder_remove(entry->path);
	return true;
}

static uint64_t
cost_of_files(const char *server)
{
	char *folder = xasprintf("%s/files", server);
	struct strings names = { 0 };
	struct error ignored;
	uint64_t cost = 0;

	folder_list(folder, &names, &ignored);
	for (size_t i = 0; i < names.len; i++) {
		char *path = xasprintf("%s/%s", folder, names.at[i]);
		struct stat info;

		if (lstat(path, &info) == 0)
			cost += cache_cost((uint64_t)info.st_size);
		free(path);
	}
	strings_free(&names);
	free(folder);
	return cost;
}

/* Takes the path over. */
static void
list_or_drop(const struct cache *cache, struct cache_entry entry, struct inventory *inventory)
{
	const bool is_temporary =
	    entry.area == CACHE_SCRATCH || url_file_name(entry.path)[0] == TEMPORARY_MARK;
	struct stat info;

	if (lstat(entry.path, &info) != 0) {
		free(entry.path);
		return;
	}
	entry.used = info.st_mtime;
	if (is_temporary ? time(NULL) - entry.used > 2 * MAX_LARGE_TRANSFER_TIME
			 : clock_now(cache->clock) - entry.used > MAX_UNUSED_TIME) {
		drop(cache, &entry);
	} else if (!is_temporary) {
		entry.cost = entry.area == CACHE_RRDP ? cost_of_files(entry.path)
						      : cache_cost((uint64_t)info.st_size);
		inventory->total += entry.cost;
		*PUSH(&inventory->entries) = entry;
		return;
	}
	free(entry.path);
}

static void
list_area(const struct cache *cache, enum cache_area area, struct inventory *inventory)
{
	char *folder = cache_area_folder(cache, area);
	struct strings names = { 0 };
	struct error ignored;

	folder_list(folder, &names, &ignored);
	for (size_t i = 0; i < names.len; i++)
		list_or_drop(cache,
		    (struct cache_entry){ area, xasprintf("%s/%s", folder, names.at[i]), 0, 0 },
		    inventory);
	strings_free(&names);
	free(folder);
}

/* The last good manifests go last, since they are what stops a replay. */
static int
compare_drop_order(const void *left, const void *right)
{
	const struct cache_entry *a = left, *b = right;

	if ((a->area == CACHE_PUBPOINTS) != (b->area == CACHE_PUBPOINTS))
		return a->area == CACHE_PUBPOINTS ? 1 : -1;
	if (a->used != b->used)
		return a->used < b->used ? -1 : 1;
	return (a->cost < b->cost) - (a->cost > b->cost);
}

/*
 * Shrinks the cache to three quarters of its bound, so that the next write need not sweep again.
 * Returns its size, but no more than that target even if copies in use could not be dropped.
 */
static uint64_t
sweep(const struct cache *cache)
{
	const uint64_t target = cache->max_size / 4 * 3;
	struct inventory inventory = { 0 };

	for (enum cache_area area = 0; area < CACHE_AREA_COUNT; area++)
		list_area(cache, area, &inventory);
	if (inventory.entries.len > 1)
		qsort(inventory.entries.at, inventory.entries.len, sizeof(struct cache_entry),
		    compare_drop_order);
	for (size_t i = 0; i < inventory.entries.len; i++) {
		const struct cache_entry *entry = &inventory.entries.at[i];

		if (inventory.total > target && drop(cache, entry))
			inventory.total -= entry->cost;
		free(entry->path);
	}
	free(inventory.entries.at);
	return inventory.total < target ? inventory.total : target;
}

/* The content of locks/usage. */
struct usage {
	int64_t swept;
	uint64_t size;
};

/* Fails if a sweep is due. */
static bool
read_usage(const struct cache *cache, int fd, struct usage *usage)
{
	const time_t now = clock_now(cache->clock);

	if (pread(fd, usage, sizeof(*usage), 0) != sizeof(*usage))
		return false;
	return usage->swept <= now && usage->swept > now - SWEEP_INTERVAL &&
	    usage->size <= cache->max_size;
}

/* It takes no lock, since a torn read at worst leads to a second look or puts a sweep off. */
static bool
is_sweep_due(const struct cache *cache, const char *path)
{
	const int fd = open(path, O_RDONLY | O_CLOEXEC);
	struct usage usage;
	bool is_due;

	if (fd < 0)
		return true;
	is_due = !read_usage(cache, fd, &usage);
	close(fd);
	return is_due;
}

void
cache_charge(const struct cache *cache, uint64_t cost)
{
	char *path = xasprintf("%s/locks/usage", cache->folder);
	struct error ignored;
	struct usage usage;
	int fd;

	if ((cost > 0 || is_sweep_due(cache, path)) && file_lock(path, &fd, &ignored)) {
		if (read_usage(cache, fd, &usage) && cost <= cache->max_size - usage.size) {
			usage.size += cost;
		} else {
			usage.swept = clock_now(cache->clock);
			usage.size = sweep(cache);
		}
		file_write_fd(fd, path, span_bytes(&usage, sizeof(usage)), &ignored);
		close(fd);
	}
	free(path);
}
