#include "rpki/fetch/sweep.h"

#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/encoding.h"
#include "base/file.h"
#include "base/url.h"
#include "rpki/fetch/store_batch.h"

#define SWEEP_INTERVAL DAY

/* What can be dropped: a record, an RRDP server's store, or an entry of version 1. */
struct item {
	char *path; /* NULL for a record */
	struct store_row *row;
	bool is_replica, is_manifest;
	time_t used;
	uint64_t cost;
};

struct inventory {
	ARRAY(struct item) items;
	uint64_t total;
};

/* Leaves an RRDP server's store alone while someone is updating it. */
static bool
drop_replica(const struct cache *cache, const char *folder, const struct hash *server)
{
	static const atomic_bool never_waits = true;
	struct error ignored;
	int lock;

	if (!cache_lock(cache, server, &never_waits, &lock, &ignored))
		return false;
	folder_remove(folder);
	close(lock);
	return true;
}

/* A record is only marked here. */
static bool
drop(const struct cache *cache, const struct item *item)
{
	struct hash server;

	if (item->path == NULL)
		item->row->size = 0;
	else if (item->is_replica &&
	    hex_decode(span_of(url_file_name(item->path)), server.bytes, HASH_SIZE))
		return drop_replica(cache, item->path, &server);
	else
		folder_remove(item->path);
	return true;
}

/* Takes the path over.  A time of use that lies in the future was written by a wrong clock. */
static void
add_item(const struct cache *cache, struct item item, struct inventory *inventory)
{
	item.used = earlier(item.used, clock_now(cache->clock));
	if (item.used < clock_now(cache->clock) - MAX_UNUSED_TIME && drop(cache, &item)) {
		free(item.path);
		return;
	}
	inventory->total += item.cost;
	*PUSH(&inventory->items) = item;
}

/* What a file or a tree of version 1 takes on disk. */
static uint64_t
size_of_tree(const char *path)
{
	struct strings names = { 0 };
	struct error ignored;
	struct stat info;
	uint64_t size;

	if (lstat(path, &info) != 0)
		return 0;
	size = (uint64_t)info.st_blocks * 512;
	if (S_ISDIR(info.st_mode))
		folder_list(path, &names, &ignored);
	for (size_t i = 0; i < names.len; i++) {
		char *below = xasprintf("%s/%s", path, names.at[i]);

		size += size_of_tree(below);
		free(below);
	}
	strings_free(&names);
	return size;
}

/* Takes the path over.  A scratch folder belongs to a transfer, unless its process was killed. */
static void
list_entry(const struct cache *cache, struct item item, bool is_scratch,
    struct inventory *inventory)
{
	struct stat info;
	const bool exists = lstat(item.path, &info) == 0;

	if (exists && !is_scratch) {
		item.used = info.st_mtime;
		item.cost =
		    item.is_replica ? store_size_on_disk(item.path) : size_of_tree(item.path);
		add_item(cache, item, inventory);
		return;
	}
	if (exists && time(NULL) - info.st_mtime > 2 * MAX_LARGE_TRANSFER_TIME)
		folder_remove(item.path);
	free(item.path);
}

/* Returns the number of its entries. */
static size_t
list_folder(const struct cache *cache, const char *version, const char *name,
    struct inventory *inventory)
{
	char *folder = xasprintf("%s/%s", version, name);
	struct item item = { .is_replica = version == cache->folder && strcmp(name, "rrdp") == 0,
		.is_manifest = strcmp(name, "points") == 0 };
	struct strings names = { 0 };
	struct error ignored;
	size_t count;

	folder_list(folder, &names, &ignored);
	count = names.len;
	for (size_t i = 0; i < count; i++) {
		item.path = xasprintf("%s/%s", folder, names.at[i]);
		list_entry(cache, item, strcmp(name, "scratch") == 0, inventory);
	}
	strings_free(&names);
	free(folder);
	return count;
}

static void
list_v1(const struct cache *cache, struct inventory *inventory)
{
	static const char *const names[] = { "scratch", "hosts", "urls", "rrdp", "objects",
		"points", "indexes" };
	size_t count = 0;

	for (size_t i = 0; i < COUNT(names); i++)
		count += list_folder(cache, cache->v1_folder, names[i], inventory);
	if (count == 0)
		folder_remove(cache->v1_folder);
}

/* The last good manifests go last, since they are what stops a replay. */
static int
compare_drop_order(const void *left, const void *right)
{
	const struct item *a = left, *b = right;

	if (a->is_manifest != b->is_manifest)
		return a->is_manifest ? 1 : -1;
	if (a->used != b->used)
		return a->used < b->used ? -1 : 1;
	return (a->cost < b->cost) - (a->cost > b->cost);
}

static void
drop_least_recently_used(const struct cache *cache, struct inventory *inventory, uint64_t target)
{
	if (inventory->items.len > 1)
		qsort(inventory->items.at, inventory->items.len, sizeof(struct item),
		    compare_drop_order);
	for (size_t i = 0; i < inventory->items.len; i++) {
		const struct item *item = &inventory->items.at[i];

		if (inventory->total > target && drop(cache, item))
			inventory->total -= item->cost;
		free(item->path);
	}
	free(inventory->items.at);
}

/* Rewrites the store without the dropped records, and without those that have been replaced. */
static void
rewrite_records(const struct cache *cache, struct store_row *rows, size_t count)
{
	const struct store_status status = store_status(cache->records);
	struct error ignored;
	size_t kept = 0;
	char *scratch;

	for (size_t i = 0; i < count; i++)
		if (rows[i].size > 0)
			rows[kept++] = rows[i];
	if (kept == count && !status.is_damaged &&
	    store_size_on_disk(store_folder(cache->records)) <= status.cost + status.cost / 8)
		return;
	scratch = cache_scratch(cache, &ignored);
	if (scratch != NULL)
		store_rewrite(cache->records, scratch, rows, kept, &ignored);
}

/*
 * Shrinks the cache to three quarters of its bound, so that the next write need not sweep again.
 * Returns its size, but about that target even if copies in use could not be dropped.
 */
static uint64_t
sweep(const struct cache *cache)
{
	const uint64_t target = cache->max_size / 4 * 3;
	struct inventory inventory = { 0 };
	struct store_row *rows = NULL;
	struct error ignored;
	size_t count = 0;
	int lock;

	list_folder(cache, cache->folder, "scratch", &inventory);
	list_folder(cache, cache->folder, "rrdp", &inventory);
	if (cache->v1_folder != NULL)
		list_v1(cache, &inventory);
	if (cache_lock(cache, NULL, NULL, &lock, &ignored)) {
		store_save_marks(cache->records);
		rows = store_list(cache->records, &count);
	}
	for (size_t i = 0; i < count; i++)
		add_item(cache,
		    (struct item){ NULL, &rows[i], false, rows[i].key[0] == CACHE_PUBPOINT,
			rows[i].used, store_row_cost(&rows[i]) },
		    &inventory);
	drop_least_recently_used(cache, &inventory, target);
	cache_close_replicas(cache);
	if (rows != NULL)
		rewrite_records(cache, rows, count);
	if (lock >= 0)
		close(lock);
	free(rows);

	/* The store may keep replaced records that take an eighth of the room of the others. */
	return (inventory.total < target ? inventory.total : target) / 8 * 9;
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
