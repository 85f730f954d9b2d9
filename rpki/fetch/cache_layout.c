#include "rpki/fetch/cache_layout.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"

_Static_assert(sizeof(off_t) >= 8, "the offset of a lock has 60 bits");

struct open_replica {
	struct hash server;
	struct store *store;
	time_t touched_at;
};

/* The most recently used is the first. */
struct open_replicas {
	pthread_mutex_t lock;
	struct open_replica at[MAX_OPEN_REPLICAS];
	size_t len;
};

void
url_record_print(const struct url_record *record, const char *etag, const char *last_modified,
    struct buf *out)
{
	buf_set(out, span_bytes(record, sizeof(*record)));
	buf_add(out, span_bytes(etag, strlen(etag) + 1));
	buf_add_str(out, last_modified);
}

void
cache_init(struct cache *cache, const char *state, uint64_t max_size, struct clock clock,
    struct notices notices)
{
	*cache = (struct cache){
		.folder = xasprintf("%s/cache/v2", state),
		.v1_folder = xasprintf("%s/cache/v1", state),
		.max_size = max_size,
		.clock = clock,
		.notices = notices,
		.records = store_new(xasprintf("%s/cache/v2/records", state)),
		.replicas = xcalloc(1, sizeof(*cache->replicas)),
	};
	pthread_mutex_init(&cache->replicas->lock, NULL);
	if (!file_exists(cache->v1_folder)) {
		free(cache->v1_folder);
		cache->v1_folder = NULL;
	}
}

void
cache_free(struct cache *cache)
{
	if (cache->folder == NULL)
		return;
	cache_save_marks(cache, TIME_NEVER);
	cache_close_replicas(cache);
	pthread_mutex_destroy(&cache->replicas->lock);
	free(cache->replicas);
	counted_release(cache->records);
	free(cache->v1_folder);
	free(cache->folder);
	*cache = (struct cache){ 0 };
}

/* The files need not exist yet, but another user may have made them. */
bool
cache_prepare(const struct cache *cache, struct error *err)
{
	static const char *const names[] = { "locks", "scratch", "records", "rrdp", "locks/records",
		"records/index", "records/data" };
	bool ok = true;

	for (size_t i = 0; ok && i < COUNT(names); i++) {
		char *path = xasprintf("%s/%s", cache->folder, names[i]);

		ok = strchr(names[i], '/') != NULL || folder_make(path, 0755, err);
		if (ok && access(path, W_OK) != 0 && errno != ENOENT)
			ok = fail_errno(err, "cannot write to %s", path);
		free(path);
	}
	return ok;
}

static char *
make_scratch(const struct cache *cache)
{
	char *path = xasprintf("%s/scratch/XXXXXX", cache->folder);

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

void
cache_touch(const struct cache *cache, const char *path)
{
	const struct timespec now = { .tv_sec = clock_now(cache->clock) };
	const struct timespec times[2] = { now, now };

	utimensat(AT_FDCWD, path, times, 0);
}

/* If the table is full, this closes the least recently used store. */
static void
put_first(struct open_replicas *open, size_t position, struct open_replica replica)
{
	if (position == MAX_OPEN_REPLICAS)
		counted_release(open->at[--position].store);
	else if (position == open->len)
		open->len++;
	memmove(open->at + 1, open->at, position * sizeof(*open->at));
	open->at[0] = replica;
}

/* A server that has given us nothing takes no place in the table. */
struct store *
cache_replica(const struct cache *cache, const struct hash *server)
{
	struct open_replicas *open = cache->replicas;
	const time_t now = clock_now(cache->clock);
	struct open_replica replica = { .server = *server };
	bool needs_touch;
	size_t i = 0;

	pthread_mutex_lock(&open->lock);
	while (i < open->len && !hash_equal(&open->at[i].server, server))
		i++;
	if (i < open->len)
		replica = open->at[i];
	else
		replica.store =
		    store_new(xasprintf("%s/rrdp/%s", cache->folder, hash_text(server).str));
	needs_touch = !is_within(replica.touched_at, MINUTE, now);
	if (needs_touch)
		replica.touched_at = now;
	if (i < open->len || file_exists(store_folder(replica.store))) {
		put_first(open, i, replica);
		counted_hold(replica.store);
	}
	pthread_mutex_unlock(&open->lock);
	if (needs_touch)
		cache_touch(cache, store_folder(replica.store));
	return replica.store;
}

void
cache_close_replicas(const struct cache *cache)
{
	struct open_replicas *open = cache->replicas;

	pthread_mutex_lock(&open->lock);
	while (open->len > 0)
		counted_release(open->at[--open->len].store);
	pthread_mutex_unlock(&open->lock);
}

/* A server's lock is one byte of a lock file.  The first 60 bits of its name say which. */
static off_t
lock_offset(const struct hash *server)
{
	uint64_t bits = 0;

	for (size_t i = 0; server != NULL && i < sizeof(bits); i++)
		bits = bits << 8 | server->bytes[i];
	return (off_t)(bits >> 4);
}

bool
cache_lock(const struct cache *cache, const struct hash *server, const atomic_bool *is_cancelled,
    int *fd, struct error *err)
{
	char *path = xasprintf("%s/locks/%s", cache->folder, server != NULL ? "rrdp" : "records");
	bool ok = file_lock_byte(path, lock_offset(server), is_cancelled, fd, err);

	if (!ok && errno == ENOENT && cache_prepare(cache, err))
		ok = file_lock_byte(path, lock_offset(server), is_cancelled, fd, err);
	free(path);
	return ok;
}

void
cache_save_marks(const struct cache *cache, time_t before)
{
	struct error ignored;
	int lock;

	if (!store_take_marks_before(cache->records, before) ||
	    !cache_lock(cache, NULL, NULL, &lock, &ignored))
		return;
	store_save_marks(cache->records);
	close(lock);
}
