/* Keeps the cache within its bounds of age and size. */
#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/encoding.h"
#include "base/file.h"
#include "base/limits.h"
#include "base/url.h"
#include "rpki/fetch/cache_layout.h"

#define SWEEP_INTERVAL DAY

/* A file that is being written has such a name, and a process that is killed leaves it behind. */
#define TEMPORARY_MARK '.'

struct item {
	enum cache_area shelf;
	char *path;
	time_t used;
	uint64_t cost;
};

struct inventory {
	ARRAY(struct item) items;
	uint64_t total;
};

/* Leaves an RRDP server's folder alone while someone is using it. */
static bool
drop_replica(const struct cache *cache, const char *folder, const struct hash *name)
{
	char *state;
	int lock;

	if (!shelf_try_lock(cache, CACHE_RRDP, name, &lock))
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
drop(const struct cache *cache, const struct item *item)
{
	struct hash name;

	if (item->shelf == CACHE_RRDP &&
	    hex_decode(span_of(url_file_name(item->path)), name.bytes, HASH_SIZE))
		return drop_replica(cache, item->path, &name);
	folder_remove(item->path);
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
consider(const struct cache *cache, struct item item, struct inventory *inventory)
{
	const bool is_temporary =
	    item.shelf == CACHE_SCRATCH || url_file_name(item.path)[0] == TEMPORARY_MARK;
	struct stat info;

	if (lstat(item.path, &info) != 0) {
		free(item.path);
		return;
	}
	item.used = info.st_mtime;
	if (is_temporary ? time(NULL) - item.used > 2 * MAX_LARGE_TRANSFER_TIME
			 : clock_now(cache->clock) - item.used > MAX_UNUSED_TIME) {
		drop(cache, &item);
	} else if (!is_temporary) {
		item.cost = item.shelf == CACHE_RRDP ? cost_of_files(item.path)
						     : cache_cost((uint64_t)info.st_size);
		inventory->total += item.cost;
		*PUSH(&inventory->items) = item;
		return;
	}
	free(item.path);
}

static void
take_stock(const struct cache *cache, enum cache_area shelf, struct inventory *inventory)
{
	char *folder = shelf_folder(cache, shelf);
	struct strings names = { 0 };
	struct error ignored;

	folder_list(folder, &names, &ignored);
	for (size_t i = 0; i < names.len; i++)
		consider(cache,
		    (struct item){ shelf, xasprintf("%s/%s", folder, names.at[i]), 0, 0 },
		    inventory);
	strings_free(&names);
	free(folder);
}

/* The last good manifests go last, since they are what stops a replay. */
static int
compare_worth(const void *left, const void *right)
{
	const struct item *a = left, *b = right;

	if ((a->shelf == CACHE_PUBPOINTS) != (b->shelf == CACHE_PUBPOINTS))
		return a->shelf == CACHE_PUBPOINTS ? 1 : -1;
	if (a->used != b->used)
		return a->used < b->used ? -1 : 1;
	return (a->cost < b->cost) - (a->cost > b->cost);
}

/*
 * Returns the size to count on from.  It makes some room to spare, or each write would sweep.  For
 * the same reason it counts that room as made if copies that are in use could not be dropped.
 */
static uint64_t
sweep(const struct cache *cache)
{
	const uint64_t target = cache->max_size / 4 * 3;
	struct inventory inventory = { 0 };

	for (enum cache_area shelf = 0; shelf < CACHE_AREA_COUNT; shelf++)
		take_stock(cache, shelf, &inventory);
	if (inventory.items.len > 1)
		qsort(inventory.items.at, inventory.items.len, sizeof(struct item), compare_worth);
	for (size_t i = 0; i < inventory.items.len; i++) {
		const struct item *item = &inventory.items.at[i];

		if (inventory.total > target && drop(cache, item))
			inventory.total -= item->cost;
		free(item->path);
	}
	free(inventory.items.at);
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
