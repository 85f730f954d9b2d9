#include "rpki/fetch/direct.h"

#include <stdlib.h>

#include "base/encoding.h"
#include "base/file.h"
#include "base/limits.h"
#include "rpki/fetch/http.h"
#include "rpki/fetch/rsync.h"
#include "rpki/object/der.h"

static bool
read_copy(const struct cache *cache, const char *url, struct buf *out, time_t *fetched,
    struct validators *validators)
{
	const struct hash name = hash_of(span_of(url));
	json_t *record = cache_read_record(cache, CACHE_URLS, &name), *when;
	const char *hex, *etag, *last_modified;
	struct hash hash;
	const bool ok = json_unpack(record, "{s:s, s:o, s:s, s:s}", "hash", &hex, "fetched", &when,
			    "etag", &etag, "last_modified", &last_modified) == 0 &&
	    json_to_time(when, fetched) && hex_decode(span_of(hex), hash.bytes, HASH_SIZE) &&
	    cache_read_object(cache, &hash, out);

	*validators = ok ? validators_of(etag, last_modified) : validators_of("", "");
	json_decref(record);
	return ok;
}

static void
write_copy(const struct cache *cache, const char *url, struct span bytes,
    const struct validators *validators)
{
	const struct hash name = hash_of(span_of(url)), hash = hash_of(bytes);

	cache_write_object(cache, bytes);
	cache_write_record(cache, CACHE_URLS, &name,
	    json_pack("{s:s, s:s, s:o, s:s, s:s}", "url", url, "hash", hash_text(&hash).str,
		"fetched", json_from_time(clock_now(cache->clock)), "etag", validators->etag,
		"last_modified", validators->last_modified));
}

bool
direct_read(const struct cache *cache, const char *url, struct buf *out, time_t *fetched)
{
	struct validators ignored;

	return read_copy(cache, url, out, fetched, &ignored);
}

void
direct_keep(const struct cache *cache, const char *name, struct span bytes)
{
	struct buf held = { 0 };
	time_t fetched;

	if (!direct_read(cache, name, &held, &fetched) || !span_equal(buf_span(&held), bytes))
		write_copy(cache, name, bytes, &(struct validators){ 0 });
	buf_free(&held);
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
		write_copy(cache, url, buf_span(out), &validators);
	buf_free(&body);
	return result;
}
