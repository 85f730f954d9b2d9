#include "rpki/fetch/direct.h"

#include <stdlib.h>

#include "base/file.h"
#include "base/limits.h"
#include "rpki/fetch/http.h"
#include "rpki/fetch/rsync.h"
#include "rpki/object/der.h"

static bool
read_record(const struct cache *cache, const char *url, struct url_record *record,
    struct validators *validators)
{
	const struct hash name = hash_of(span_of(url));
	struct buf bytes = { 0 };
	const bool ok = cache_read(cache, CACHE_URL, &name, &bytes) && bytes.len >= sizeof(*record);

	if (ok) {
		const char *etag = buf_str(&bytes) + sizeof(*record);
		const char *end = etag + strlen(etag);

		memcpy(record, bytes.ptr, sizeof(*record));
		*validators = validators_of(etag, end < bytes.ptr + bytes.len ? end + 1 : "");
	}
	buf_free(&bytes);
	return ok;
}

static bool
read_copy(const struct cache *cache, const char *url, struct buf *out, time_t *fetched,
    struct validators *validators)
{
	struct url_record record;

	if (read_record(cache, url, &record, validators) &&
	    cache_read_object(cache, &record.object, out)) {
		*fetched = record.fetched;
		return true;
	}
	*validators = (struct validators){ 0 };
	return false;
}

static void
write_copy(const struct cache *cache, const char *url, struct span bytes, time_t fetched,
    const struct validators *validators)
{
	const struct url_record record = { hash_of(bytes), fetched };
	struct cache_entry entries[] = {
		{ .name = { CACHE_OBJECT, record.object }, .bytes = bytes },
		{ .name = { CACHE_URL, hash_of(span_of(url)) } },
	};
	struct buf text = { 0 };

	url_record_print(&record, validators->etag, validators->last_modified, &text);
	entries[1].bytes = buf_span(&text);
	cache_write(cache, entries, COUNT(entries));
	buf_free(&text);
}

bool
direct_read(const struct cache *cache, const char *url, struct buf *out, time_t *fetched)
{
	struct validators ignored;

	return read_copy(cache, url, out, fetched, &ignored);
}

/* The record has no date, so that it is written only if the bytes have changed. */
void
direct_keep(const struct cache *cache, const char *name, struct span bytes)
{
	write_copy(cache, name, bytes, 0, &(struct validators){ 0 });
}

static enum transfer
by_rsync(const struct network *network, const struct cache *cache, const char *url, struct buf *out,
    struct error *err)
{
	char *scratch = cache_scratch(cache, err);
	enum transfer result;

	if (scratch == NULL) {
		err->reason = REASON_FETCH_FAILED;
		return TRANSFER_FAILED;
	}
	result = rsync_get(network, url, scratch, out, err);
	folder_remove(scratch);
	free(scratch);
	return result;
}

/* A cut file or an error page is a failed fetch, and must not replace a good copy. */
static bool
check_whole(struct span bytes, struct error *err)
{
	ASN1_TYPE *value = ber_decode(bytes, ASN1_ITEM_rptr(ASN1_ANY), "ASN.1 file", err);
	const bool ok = value != NULL && value->type == V_ASN1_SEQUENCE;

	ASN1_TYPE_free(value);
	if (!ok)
		return fail(err, REASON_FETCH_FAILED, "the reply is cut short, or is no RPKI file");
	return true;
}

/* A reply that is no RPKI file, such as a snapshot, is given up at its first byte. */
static bool
sink_sequence(struct span bytes, void *arg, struct error *err)
{
	struct buf *body = arg;

	buf_add(body, bytes);
	if (body->len > 0 && body->ptr[0] != (V_ASN1_CONSTRUCTED | V_ASN1_SEQUENCE))
		return fail(err, REASON_FETCH_FAILED,
		    "the reply is no RPKI file: it starts with byte 0x%02x",
		    (unsigned char)body->ptr[0]);
	return true;
}

enum transfer
direct_fetch(struct hosts *hosts, const struct network *network, const struct cache *cache,
    const char *url, struct buf *out, struct error *err)
{
	struct host_request slot = { .url = url };
	struct validators validators;
	struct buf body = { 0 };
	const struct http_request request = {
		.url = url,
		.limit = MAX_RPKI_FILE_SIZE,
		.validators = &validators,
		.contact = &slot.contact,
		.sink = sink_sequence,
		.arg = &body,
	};
	enum transfer result = hosts_enter(hosts, network, &slot, err);
	time_t fetched;

	if (result != TRANSFER_DONE)
		return result;
	read_copy(cache, url, out, &fetched, &validators);
	result = url_is_rsync(span_of(url)) ? by_rsync(network, cache, url, &body, err)
					    : http_get(network, &request, err);
	result = hosts_leave(hosts, &slot, result, err);
	if (result == TRANSFER_DONE && !check_whole(buf_span(&body), err))
		result = TRANSFER_FAILED;
	if (result == TRANSFER_DONE)
		buf_set(out, buf_span(&body));
	if (result < TRANSFER_FAILED)
		write_copy(cache, url, buf_span(out), clock_now(cache->clock), &validators);
	buf_free(&body);
	return result;
}
