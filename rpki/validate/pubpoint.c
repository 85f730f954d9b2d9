#include "rpki/validate/pubpoint.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/limits.h"
#include "base/url.h"

/* A manifest that may become the current one of the CA. */
struct candidate {
	const struct manifest_version *version; /* NULL if the CA has not signed it */
	bool is_good;
	struct error fault;
};

struct pubpoint_loading {
	const struct cert *ca;
	struct fetcher *fetcher;
	enum fetch_mode mode;
	time_t now;
	const struct pubpoint *previous;
	bool is_from_mirror;

	struct candidate offered; /* what the repository has now */
	struct candidate last;    /* the newest other one that has been good */
	bool is_replay;           /* the offered one is older than the last */
	bool is_in_cache;         /* the cache has the offered one as the last good */
};

bool
pubpoint_lists(const struct pubpoint *point, const char *url, const struct hash *hash)
{
	const struct manifest *manifest = point->current->manifest;
	const struct manifest_entry *entry = manifest_find(manifest, url_file_name(url));

	if (entry != NULL && hash_equal(&entry->hash, hash))
		return true;
	for (size_t i = 0; i < manifest->files.len; i++)
		if (hash_equal(&manifest->files.at[i].hash, hash))
			return true;
	return false;
}

struct hash
pubpoint_cache_name(const struct key_id *ca, const char *manifest_url)
{
	char *name = xasprintf("%s %s", key_id_text(ca).str, manifest_url);
	const struct hash hash = hash_of(span_of(name));

	free(name);
	return hash;
}

static struct manifest_key
key_of(const struct cert *ca, const struct manifest_version *version)
{
	struct manifest_key key = { ca->manifest,
		pubpoint_cache_name(key_id(ca->key), ca->manifest), "" };

	if (version != NULL)
		snprintf(key.order, sizeof(key.order), "%s %40s",
		    time_text(version->manifest->this_update).str,
		    serial_text(&version->manifest->number).str);
	return key;
}

/* The same order as that of key_of(). */
static bool
is_later(const struct manifest *a, const struct manifest *b)
{
	if (a->this_update != b->this_update)
		return a->this_update > b->this_update;
	return serial_compare(&a->number, &b->number) > 0;
}

/* Returns the manifest with these bytes if it has been parsed before, and else NULL. */
static const struct manifest_version *
find_parsed(const struct pubpoint *previous, struct span bytes)
{
	struct hash hash;

	if (previous == NULL)
		return NULL;
	hash = hash_of(bytes);
	if (previous->current != NULL && hash_equal(&previous->current->hash, &hash))
		return previous->current;
	if (previous->last_good != NULL && hash_equal(&previous->last_good->hash, &hash))
		return previous->last_good;
	return NULL;
}

static void
check_candidate(const struct pubpoint_loading *loading, struct candidate *candidate)
{
	const struct manifest_version *version = candidate->version;

	candidate->is_good = version != NULL && version->crl != NULL &&
	    manifest_version_check_current(version, loading->ca, loading->now, &candidate->fault);
}

static void
read_candidate(const struct pubpoint_loading *loading, struct span bytes, bool is_from_mirror,
    struct candidate *candidate)
{
	const struct manifest_version *parsed = find_parsed(loading->previous, bytes);
	struct manifest_version *version;

	if (parsed != NULL && parsed->is_from_mirror == is_from_mirror &&
	    manifest_version_has_its_crl(parsed, loading->ca, loading->fetcher, loading->mode)) {
		candidate->version = counted_hold(parsed);
	} else {
		version = manifest_version_new(loading->ca, bytes, loading->fetcher, loading->mode,
		    &candidate->fault);
		if (version != NULL)
			version->is_from_mirror = is_from_mirror;
		candidate->version = version;
	}
	check_candidate(loading, candidate);
}

/*
 * Takes the newer of the last good manifests in the cache and in memory.  Another process may have
 * written a newer one to the cache, or the cache may have lost ours.
 */
static void
find_last_good(struct pubpoint_loading *loading, const struct buf *offered)
{
	const struct manifest_version *in_memory =
	    loading->previous != NULL ? loading->previous->last_good : NULL;
	struct fetcher *fetcher = loading->fetcher;
	struct candidate *last = &loading->last;
	struct buf kept = { 0 };

	if (fetcher->cache != NULL && !loading->is_from_mirror) {
		const struct manifest_key key = key_of(loading->ca, NULL);
		const bool is_kept = fetcher->cache->read_manifest(fetcher, &key, &kept);

		loading->is_in_cache =
		    is_kept && offered != NULL && span_equal(buf_span(&kept), buf_span(offered));
		if (is_kept && !loading->is_in_cache)
			read_candidate(loading, buf_span(&kept), false, last);
		buf_free(&kept);
	}
	if (in_memory == NULL || in_memory == loading->offered.version)
		return;
	if (last->version != NULL && is_later(last->version->manifest, in_memory->manifest))
		return;
	counted_release(last->version);
	last->version = counted_hold(in_memory);
	check_candidate(loading, last);
}

/*
 * RFC 9286 section 4.2.1.  A CA that has reset its manifest number is accepted again once its last
 * manifest is stale.  If the last manifest is dated in the future, our clock was ahead when we took
 * it, so we compare only the numbers.  The operator controls a mirror, so there we only refuse an
 * older manifest.
 */
static bool
follows_last_good(const struct pubpoint_loading *loading)
{
	const struct manifest *next = loading->offered.version->manifest;
	const struct manifest *last = loading->last.version->manifest;

	if (hash_equal(&loading->offered.version->hash, &loading->last.version->hash))
		return true;
	if (loading->is_from_mirror)
		return !is_later(last, next);
	if (serial_compare(&next->number, &last->number) > 0)
		return next->this_update >= last->this_update ||
		    last->this_update > loading->now + MAX_CLOCK_SKEW;
	return next->this_update > last->this_update && loading->now > last->next_update;
}

static bool
check_newer(struct pubpoint_loading *loading, struct error *err)
{
	const struct manifest *next = loading->offered.version->manifest;
	const struct manifest *last = loading->last.version->manifest;

	if (follows_last_good(loading))
		return true;
	loading->is_replay = true;
	return refuse(err, "%s: number %s of %s does not follow number %s of %s (RFC 9286 4.2.1)",
	    loading->ca->manifest, serial_text(&next->number).str, time_text(next->this_update).str,
	    serial_text(&last->number).str, time_text(last->this_update).str);
}

/*
 * RFC 9286 sections 6.4 and 6.5, for the files that we have used: a repository that is only half
 * updated is a failed fetch, which must not cost us the last good copy.
 */
static bool
check_used_files(const struct pubpoint_loading *loading, struct error *err)
{
	const struct manifest *next = loading->offered.version->manifest;
	struct fetcher *fetcher = loading->fetcher;
	struct buf bytes = { 0 };
	bool ok = true;

	if (!loading->last.is_good || loading->is_from_mirror || fetcher->cache == NULL)
		return true;
	for (size_t i = 0; ok && i < next->files.len; i++) {
		const struct manifest_entry *entry = &next->files.at[i];
		const struct manifest_entry *old =
		    manifest_find(loading->last.version->manifest, entry->name);

		if (old != NULL && !hash_equal(&old->hash, &entry->hash) &&
		    fetcher->cache->has_file(fetcher, &old->hash))
			ok = manifest_entry_get(entry, loading->ca, fetcher, loading->mode, &bytes,
			    err);
	}
	buf_free(&bytes);
	return ok;
}

/*
 * RFC 9286 section 6.6.  We do not fall back for a file that a mirror lacks, because the operator
 * has chosen its content.
 */
static bool
may_fall_back(const struct pubpoint_loading *loading)
{
	const struct candidate *last = &loading->last;
	struct fetcher *fetcher = loading->fetcher;

	if (last->version == NULL || !last->is_good)
		return false;
	if (loading->offered.fault.reason == REASON_FETCH_REFUSED)
		return false;
	if (loading->is_from_mirror || last->version->is_from_mirror)
		return loading->is_replay;
	return fetcher->cache != NULL && fetcher->cache->may_fall_back(fetcher);
}

static void
free_pubpoint(void *value)
{
	struct pubpoint *point = value;

	value_finish(&point->value);
	counted_release(point->ca_file);
	counted_release(point->current);
	counted_release(point->last_good);
	free(point->fault);
	free(point->fallback_cause);
	free(point);
}

/* The versions are in the order of is_later(). */
static struct manifest_stamp
stamp_of(const struct pubpoint *point)
{
	const struct manifest *manifest = point->current->manifest;
	const struct hash name = pubpoint_cache_name(key_id(point->ca->key), point->ca->manifest);
	const uint64_t this_update = (uint64_t)later(manifest->this_update, 1);
	struct manifest_stamp stamp = { .is_good = point->fault == NULL };

	memcpy(stamp.ca, name.bytes, sizeof(stamp.ca));
	for (size_t i = 0; i < 8; i++)
		stamp.version[i] = (uint8_t)(this_update >> (56 - 8 * i));
	memcpy(stamp.version + 8, manifest->number.bytes, sizeof(manifest->number.bytes));
	return stamp;
}

void
manifest_stamp_add(const struct manifest_stamp *stamp, struct buf *out)
{
	static const struct manifest_stamp none;

	if (memcmp(stamp->version, none.version, sizeof(none.version)) != 0)
		buf_add(out, span_bytes(stamp, sizeof(*stamp)));
}

/* Copies the draft, and holds what it points to. */
static struct pubpoint *
pubpoint_from_draft(const struct pubpoint *draft)
{
	struct pubpoint *point = xcalloc(1, sizeof(*point));
	size_t size = sizeof(*point);

	point->ca_file = counted_hold(draft->ca_file);
	point->ca = draft->ca_file->cert;
	point->current = counted_hold(draft->current);
	point->last_good = counted_hold(draft->last_good);
	point->fault = error_copy(draft->fault);
	point->fallback_cause = error_copy(draft->fallback_cause);
	if (point->fault == NULL) {
		point->from = manifest_version_start(point->current);
		point->until = manifest_version_end(point->current);
	}
	if (point->fault != NULL || point->fallback_cause != NULL)
		size += sizeof(struct error);
	if (point->current != NULL) {
		point->stamp = stamp_of(point);
		size += point->current->size;
	}
	if (point->last_good != NULL && point->last_good != point->current)
		size += point->last_good->size;
	value_init(&point->value, size, free_pubpoint);
	return point;
}

struct pubpoint *
pubpoint_from_error(const struct cert_file *ca, const struct error *err)
{
	struct error fault = *err;

	return pubpoint_from_draft(&(struct pubpoint){ .ca_file = ca, .fault = &fault });
}

static bool
is_unchanged(const struct pubpoint *draft, const struct pubpoint *previous)
{
	if (previous == NULL || draft->current != previous->current ||
	    draft->last_good != previous->last_good)
		return false;
	return draft->fault == NULL && previous->fault == NULL &&
	    (draft->fallback_cause != NULL) == (previous->fallback_cause != NULL);
}

/* Fills in the draft.  `fetch_error` is why the offered manifest is an old copy, or NULL. */
static void
choose(struct pubpoint_loading *loading, struct error *fetch_error, struct pubpoint *draft)
{
	struct candidate *offered = &loading->offered;

	if (offered->is_good && loading->last.version != NULL)
		offered->is_good = check_newer(loading, &offered->fault) &&
		    check_used_files(loading, &offered->fault);
	if (offered->is_good) {
		draft->current = draft->last_good = offered->version;
		draft->fallback_cause = fetch_error;
		return;
	}
	if (offered->fault.reason != REASON_FETCH_REFUSED)
		offered->fault.reason = REASON_REPOSITORY_INVALID;
	if (loading->last.version != NULL && loading->last.version->crl != NULL)
		draft->last_good = loading->last.version;
	else if (loading->previous != NULL)
		draft->last_good = loading->previous->last_good;
	if (may_fall_back(loading)) {
		draft->current = loading->last.version;
		draft->fallback_cause = &offered->fault;
	} else {
		draft->current = offered->version;
		draft->fault = &offered->fault;
	}
}

static void
report_fallback(const struct pubpoint *point, const struct pubpoint_loading *loading)
{
	const struct fetcher *fetcher = loading->fetcher;

	if (!loading->offered.is_good)
		notice(fetcher->notices, "%s; using the last good copy, which lasts until %s",
		    point->fallback_cause->text, time_text(point->until).str);
	else if (fetcher->network != NULL)
		notice(fetcher->notices, "%s; using the cached copy", point->fallback_cause->text);
}

static void
keep_as_last_good(const struct pubpoint_loading *loading, struct span bytes)
{
	struct fetcher *fetcher = loading->fetcher;
	struct manifest_key key;

	if (fetcher->cache == NULL || loading->is_from_mirror || loading->is_in_cache)
		return;
	key = key_of(loading->ca, loading->offered.version);
	fetcher->cache->write_manifest(fetcher, &key, bytes);
}

struct pubpoint *
pubpoint_load(const struct cert_file *ca, struct fetcher *fetcher, enum fetch_mode mode,
    struct clock clock, const struct pubpoint *previous, struct fetch_report *report)
{
	const struct wanted wanted = {
		.url = ca->cert->manifest, .notify = ca->cert->notify, .mode = mode
	};
	struct pubpoint_loading loading = {
		.ca = ca->cert, .fetcher = fetcher, .mode = mode, .previous = previous
	};
	struct pubpoint draft = { .ca_file = ca }, *point;
	struct buf bytes = { 0 };
	struct error fetch_error;
	const bool is_offered = fetcher->get(fetcher, &wanted, &bytes, report, &fetch_error);

	loading.now = clock_now(clock);
	loading.is_from_mirror = is_offered && report->provenance == FROM_MIRROR;
	if (is_offered)
		read_candidate(&loading, buf_span(&bytes), loading.is_from_mirror,
		    &loading.offered);
	else
		loading.offered.fault = fetch_error;
	find_last_good(&loading, is_offered ? &bytes : NULL);
	choose(&loading, report->provenance == FROM_OLD_COPY ? &fetch_error : NULL, &draft);
	if (loading.offered.is_good)
		keep_as_last_good(&loading, buf_span(&bytes));
	else
		report->has_failed = true;
	point =
	    is_unchanged(&draft, previous) ? counted_hold(previous) : pubpoint_from_draft(&draft);
	if (point != previous && point->fallback_cause != NULL)
		report_fallback(point, &loading);
	counted_release(loading.offered.version);
	counted_release(loading.last.version);
	buf_free(&bytes);
	return point;
}
