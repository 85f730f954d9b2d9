/*
 * Many publishers may share one server.  Whatever one of them can choose, such as a URI or a file's
 * content, makes at most that one file unavailable.
 */
#include "rpki/fetch/staging.h"

#include "rpki/fetch/cache_v1.h"
#include "rpki/fetch/replica_file.h"

/* A delta first removes the state, so that a copy with only a part of the delta is not whole. */
bool
staging_start(struct staging *staging, struct replica *replica, bool is_snapshot, struct error *err)
{
	static const struct store_name state = { .kind = CACHE_REPLICA_STATE };
	struct store *store = cache_replica(replica->cache, &replica->server);
	char *scratch = is_snapshot ? cache_scratch(replica->cache, err) : NULL;
	bool ok;

	*staging = (struct staging){ .replica = replica, .is_snapshot = is_snapshot };
	if (is_snapshot) {
		ok = scratch != NULL && store_batch_start(&staging->batch, store, scratch, err);
	} else {
		staging->cost = store_status(store).cost;
		ok = store_batch_start(&staging->batch, store, NULL, err) &&
		    store_batch_put(&staging->batch, &state, NULL, 0, err);
	}
	counted_release(store);
	if (!ok)
		replica->disk_fault = *err;
	return ok;
}

void
staging_free(struct staging *staging)
{
	store_batch_free(&staging->batch);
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

/* Decodes the entry in `bytes`, which an element replaces, and takes it off the cost. */
static enum replica_file
take_old(struct staging *staging, enum store_found found)
{
	const uint64_t cost = staging->bytes.len + STORE_ENTRY_COST;

	if (found != STORE_GOOD)
		return REPLICA_FILE_NONE;
	staging->cost -= cost < staging->cost ? cost : staging->cost;
	return replica_file_decode(found, &staging->bytes);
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
may_come_again(struct staging *staging, const struct rrdp_element *element, enum replica_file old)
{
	if (old == REPLICA_FILE_GOOD && span_equal(buf_span(&staging->bytes), element->content))
		return true;
	if (staging->is_snapshot || old == REPLICA_FILE_UNUSABLE)
		return element->has_hash;
	return follows(element, old, buf_span(&staging->bytes));
}

static bool
put_element(struct staging *staging, const struct rrdp_element *element,
    const struct store_name *name, bool is_usable, struct error *err)
{
	struct span entry;

	if (element->kind == RRDP_WITHDRAW)
		return store_batch_put(&staging->batch, name, NULL, 0, err);
	replica_file_encode(is_usable ? &element->content : NULL, &staging->bytes);
	entry = buf_span(&staging->bytes);
	staging->cost += entry.len + STORE_ENTRY_COST;
	return store_batch_put(&staging->batch, name, &entry, 0, err);
}

/* RFC 8182 section 3.4.2: a delta may replace only what this server has given us. */
static bool
check_replaced(struct staging *staging, const struct rrdp_element *element,
    const struct store_name *name, struct error *err)
{
	const enum replica_file old =
	    take_old(staging, store_read(staging->batch.store, name, 0, &staging->bytes));

	if (!follows(element, old, buf_span(&staging->bytes)))
		return fail(err, REASON_FETCH_FAILED,
		    "%s is not what the delta takes it to be (RFC 8182 3.4.2)", element->uri);
	return true;
}

static bool
stage(const struct rrdp_element *element, void *arg, struct error *err)
{
	struct staging *staging = arg;
	struct store_name name = { .kind = CACHE_REPLICA_FILE };
	bool is_usable = !element->is_unusable;
	enum store_found staged;

	if (!is_useful(element->uri) || !replica_file_name(element->uri, &name.hash))
		return true;
	if (store_batch_read(&staging->batch, &name, &staged, &staging->bytes))
		is_usable =
		    may_come_again(staging, element, take_old(staging, staged)) && is_usable;
	else if (!staging->is_snapshot && !check_replaced(staging, element, &name, err))
		return false;
	if (!put_element(staging, element, &name, is_usable, err)) {
		staging->replica->disk_fault = *err;
		return false;
	}

	/* The second bound is for a URI that comes again and again. */
	if (staging->cost > staging->replica->cache->max_size / 2 ||
	    store_batch_size(&staging->batch) > staging->replica->cache->max_size)
		return fail(err, REASON_FETCH_FAILED,
		    "the repository would take more than half of cache-size");
	return true;
}

struct rrdp_handler
staging_handler(struct staging *staging)
{
	return (struct rrdp_handler){ is_useful, stage, staging };
}

bool
staging_apply(struct staging *staging, struct error *err)
{
	struct replica *replica = staging->replica;
	struct store_batch *batch = &staging->batch;
	const bool ok = store_batch_commit(batch, err);

	if (!ok) {
		replica_forget(replica);
		replica->disk_fault = *err;
	} else if (staging->is_snapshot) {
		cache_v1_remove(replica->cache,
		    &(struct store_name){ CACHE_REPLICA_STATE, replica->server });
	}
	cache_touch(replica->cache, store_folder(batch->store));
	cache_charge(replica->cache, store_batch_size(batch));
	return ok;
}
