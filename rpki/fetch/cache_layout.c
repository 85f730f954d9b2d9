#include "rpki/fetch/cache_layout.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/file.h"

#define BLOCK_SIZE 4096

_Static_assert(sizeof(off_t) >= 8, "the offset of a lock has 60 bits");

static const char *const area_names[CACHE_AREA_COUNT] = {
	[CACHE_SCRATCH] = "scratch",
	[CACHE_HOSTS] = "hosts",
	[CACHE_URLS] = "urls",
	[CACHE_RRDP] = "rrdp",
	[CACHE_OBJECTS] = "objects",
	[CACHE_PUBPOINTS] = "points",
	[CACHE_INDEXES] = "indexes",
};

void
cache_init(struct cache *cache, const char *state, uint64_t max_size, struct clock clock,
    struct notices notices)
{
	*cache = (struct cache){ xasprintf("%s/cache/v1", state), max_size, clock, notices };
}

void
cache_free(struct cache *cache)
{
	free(cache->folder);
	cache->folder = NULL;
}

char *
cache_area_folder(const struct cache *cache, enum cache_area area)
{
	return xasprintf("%s/%s", cache->folder, area_names[area]);
}

static bool
make_writable(char *folder, struct error *err)
{
	bool ok = folder_make(folder, 0755, err);

	if (ok && access(folder, W_OK) != 0)
		ok = fail_errno(err, "cannot write to %s", folder);
	free(folder);
	return ok;
}

bool
cache_prepare(const struct cache *cache, struct error *err)
{
	bool ok = make_writable(xasprintf("%s/locks", cache->folder), err);

	for (enum cache_area area = 0; ok && area < CACHE_AREA_COUNT; area++)
		ok = make_writable(cache_area_folder(cache, area), err);
	return ok;
}

char *
cache_path(const struct cache *cache, enum cache_area area, const struct hash *name)
{
	return xasprintf("%s/%s/%s", cache->folder, area_names[area], hash_text(name).str);
}

static char *
lock_path(const struct cache *cache, enum cache_area area)
{
	return xasprintf("%s/locks/%s", cache->folder, area_names[area]);
}

/* A name's lock is one byte of its area's lock file.  The name's first 60 bits say which. */
static off_t
lock_offset(const struct hash *name)
{
	uint64_t bits = 0;

	for (size_t i = 0; i < sizeof(bits); i++)
		bits = bits << 8 | name->bytes[i];
	return (off_t)(bits >> 4);
}

bool
cache_lock_or_cancel(const struct cache *cache, enum cache_area area, const struct hash *name,
    const atomic_bool *is_cancelled, int *fd, struct error *err)
{
	char *path = lock_path(cache, area);
	bool ok = file_lock_byte(path, lock_offset(name), is_cancelled, fd, err);

	if (!ok && errno == ENOENT && cache_prepare(cache, err))
		ok = file_lock_byte(path, lock_offset(name), is_cancelled, fd, err);
	free(path);
	return ok;
}

bool
cache_lock(const struct cache *cache, enum cache_area area, const struct hash *name, int *fd,
    struct error *err)
{
	return cache_lock_or_cancel(cache, area, name, NULL, fd, err);
}

bool
cache_try_lock(const struct cache *cache, enum cache_area area, const struct hash *name, int *fd)
{
	char *path = lock_path(cache, area);
	const bool ok = file_try_lock_byte(path, lock_offset(name), fd);

	free(path);
	return ok;
}

uint64_t
cache_cost(uint64_t len)
{
	return (len / BLOCK_SIZE + 1) * BLOCK_SIZE;
}
