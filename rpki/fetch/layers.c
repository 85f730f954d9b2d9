#include "rpki/fetch/layers.h"

#include <stdlib.h>
#include <string.h>

#include "base/limits.h"
#include "rpki/fetch/online.h"
#include "rpki/fetch/replica.h"

struct layered_fetcher {
	struct fetcher fetcher;
	const struct fetch_layers *layers;
	struct online *online; /* NULL if we are offline */
	bool has_replicas;     /* when we started offline */
};

static const struct fetch_layers *
layers_of(const struct fetcher *self)
{
	return ((const struct layered_fetcher *)self)->layers;
}

static struct online *
online_of(const struct fetcher *self)
{
	return ((const struct layered_fetcher *)self)->online;
}

static bool
may_fall_back(struct fetcher *self)
{
	return online_of(self) == NULL || online_may_fall_back(online_of(self));
}

/* A file with the wanted hash is as good as a new one. */
static bool
get_old_copy(struct fetcher *self, const struct wanted *wanted, struct buf *out,
    struct fetch_report *report, const struct error *cause)
{
	if (self->cache == NULL || !may_fall_back(self))
		return false;

	/* A refusal is final only if it covers every way to the file. */
	if (cause->reason == REASON_FETCH_REFUSED && online_of(self) != NULL &&
	    !wanted->is_rrdp_only)
		return false;
	if (!online_read_old_copy(&layers_of(self)->cache, wanted, out))
		return false;
	report->provenance = wanted->hash != NULL ? FROM_HASH : FROM_OLD_COPY;
	return true;
}

static bool
get(struct fetcher *self, const struct wanted *wanted, struct buf *out, struct fetch_report *report,
    struct error *err)
{
	const struct fetch_layers *layers = layers_of(self);
	struct fetcher *mirror = layers->mirror;
	const struct cache *cache = &layers->cache;

	*report = (struct fetch_report){ .provenance = FROM_MIRROR, .has_failed = true };
	if (mirror == NULL)
		error_set(err, REASON_FETCH_FAILED, "%s: not in the cache, and we are offline",
		    wanted->url);
	else if (mirror->get(mirror, wanted, out, report, err))
		return true;
	if (self->cache != NULL && wanted->hash != NULL &&
	    cache_read_object(cache, wanted->hash, out)) {
		*report = (struct fetch_report){ .provenance = FROM_HASH };
		return true;
	}
	if (layers->offline || wanted->mode == FETCH_NEVER) {
		report->asked_at = clock_now(cache->clock);
		report->may_be_on_rrdp = ((struct layered_fetcher *)self)->has_replicas &&
		    url_is_rsync(span_of(wanted->url));
	} else if (online_get(online_of(self), wanted, out, report, err)) {
		return true;
	} else {
		error_wrap(err, REASON_NONE, "%s", wanted->url);
	}
	return get_old_copy(self, wanted, out, report, err);
}

static bool
read_manifest(struct fetcher *self, const struct manifest_key *key, struct buf *out)
{
	if (!cache_read(&layers_of(self)->cache, CACHE_PUBPOINT, &key->ca, out) ||
	    strlen(buf_str(out)) == out->len)
		return false;
	buf_consume(out, strlen(out->ptr) + 1);
	return true;
}

/*
 * Another process may have kept a newer manifest since we looked.  One that is dated in the future
 * was kept while the clock was wrong.
 */
static bool
may_replace_manifest(const struct cache *cache, struct span held, struct span bytes)
{
	return !span_has(held, '\0') || strcmp(held.ptr, bytes.ptr) <= 0 ||
	    strcmp(held.ptr, time_text(clock_now(cache->clock) + MAX_CLOCK_SKEW).str) > 0;
}

static void
write_manifest(struct fetcher *self, const struct manifest_key *key, struct span bytes)
{
	struct buf record = { 0 };

	if (layers_of(self)->is_dry_run)
		return;
	buf_add(&record, span_bytes(key->order, strlen(key->order) + 1));
	buf_add(&record, bytes);
	cache_write(&layers_of(self)->cache,
	    &(struct cache_entry){
		{ CACHE_PUBPOINT, key->ca }, buf_span(&record), may_replace_manifest },
	    1);
	buf_free(&record);
}

static bool
read_index(struct fetcher *self, const struct hash *ca, struct buf *out)
{
	return cache_read(&layers_of(self)->cache, CACHE_INDEX, ca, out);
}

/* Offline, the state folder may be read-only. */
static void
write_index(struct fetcher *self, const struct hash *ca, struct span bytes)
{
	if (!layers_of(self)->offline)
		cache_write(&layers_of(self)->cache,
		    &(struct cache_entry){ .name = { CACHE_INDEX, *ca }, .bytes = bytes }, 1);
}

static bool
has_file(struct fetcher *self, const struct hash *hash)
{
	return cache_has_object(&layers_of(self)->cache, hash);
}

static bool
has_certificate_via(struct fetcher *self, const char *url, const char *notify)
{
	return online_has_kept_certificate(&layers_of(self)->cache,
	    &(struct wanted){ .url = url, .notify = notify });
}

static bool
is_synchronized(struct fetcher *self, const char *notify, enum fetch_mode mode)
{
	return online_is_synchronized(online_of(self), notify, mode);
}

static bool
is_rsync_busy(struct fetcher *self, const char *url)
{
	return online_is_rsync_busy(online_of(self), url);
}

static void
cancel(struct fetcher *self)
{
	online_cancel(online_of(self));
}

static void
free_fetcher(struct fetcher *self)
{
	online_free(online_of(self));
	free(self);
}

struct fetcher *
layered_fetcher_new(const struct fetch_layers *layers)
{
	static const struct fetcher_cache cache_calls = { read_manifest, write_manifest, read_index,
		write_index, has_file, has_certificate_via, may_fall_back };
	static const struct fetcher_network network_calls = { is_synchronized, is_rsync_busy,
		cancel };
	struct layered_fetcher *self = xcalloc(1, sizeof(*self));
	const bool has_cache = layers->cache.folder != NULL;

	self->fetcher = (struct fetcher){
		.get = get,
		.free = free_fetcher,
		.cache = has_cache ? &cache_calls : NULL,
		.network = layers->offline ? NULL : &network_calls,
		.notices = layers->cache.notices,
	};
	self->layers = layers;
	if (layers->offline)
		self->has_replicas = has_cache && cache_has_replicas(&layers->cache);
	else
		self->online = online_new(layers);
	return &self->fetcher;
}
