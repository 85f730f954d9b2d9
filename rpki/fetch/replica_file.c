#include "rpki/fetch/replica_file.h"

#include "base/url.h"
#include "rpki/fetch/cache_v1.h"

/* The canonical spelling has the origin in its usual form, and the path percent-decoded. */
static void
print_canonical(const struct url *url, struct buf *out)
{
	url_print_origin(url, out);
	url_decode(url->path, out);
}

static bool
parse_uri(const char *uri, struct url *url)
{
	return url_parse(span_of(uri), url) == NULL && url->scheme == SCHEME_RSYNC;
}

/* Every canonical spelling starts with "rsync:", so the prefix keeps other spellings apart. */
static struct hash
name_of_spelling(struct span spelling, struct span canonical)
{
	struct buf text = { 0 };
	struct hash name;

	if (span_equal(spelling, canonical))
		return hash_of(canonical);
	buf_add_str(&text, "exact ");
	buf_add(&text, spelling);
	name = hash_of(buf_span(&text));
	buf_free(&text);
	return name;
}

bool
replica_file_name(const char *uri, struct hash *name)
{
	struct buf canonical = { 0 };
	struct url url;

	if (!parse_uri(uri, &url))
		return false;
	print_canonical(&url, &canonical);
	*name = name_of_spelling(span_of(uri), buf_span(&canonical));
	buf_free(&canonical);
	return true;
}

/* An entry ends with one byte that says whether the file is usable. */
void
replica_file_encode(const struct span *content, struct buf *out)
{
	buf_set(out, content != NULL ? *content : SPAN(""));
	buf_add_char(out, content != NULL ? '+' : '-');
}

enum replica_file
replica_file_decode(enum store_found found, struct buf *bytes)
{
	if (found == STORE_NONE)
		return REPLICA_FILE_NONE;
	if (found == STORE_DAMAGED || bytes->len == 0)
		return REPLICA_FILE_DAMAGED;
	return bytes->ptr[--bytes->len] == '+' ? REPLICA_FILE_GOOD : REPLICA_FILE_UNUSABLE;
}

/* The files of version 1 stand in until the server's first snapshot has come. */
static enum replica_file
read_spelling(const struct cache *cache, const struct hash *server, struct span spelling,
    struct span canonical, struct buf *out)
{
	const struct store_name name = { CACHE_REPLICA_FILE,
		name_of_spelling(spelling, canonical) };
	struct store *store = cache_replica(cache, server);
	enum replica_file found = replica_file_decode(store_read(store, &name, 0, out), out);

	if (found == REPLICA_FILE_NONE && cache->v1_folder != NULL &&
	    store_status(store).size == 0 &&
	    cache_v1_read_replica_file(cache, server, &name.hash, out))
		found = REPLICA_FILE_GOOD;
	counted_release(store);
	return found;
}

/* The URL in c= is percent-encoded, and the server's URI for the same file need not be. */
enum replica_file
replica_file_find(const struct cache *cache, const struct hash *server, const char *uri,
    struct buf *out)
{
	struct buf decoded = { 0 }, canonical = { 0 };
	enum replica_file found;
	struct url url;

	if (!parse_uri(uri, &url))
		return REPLICA_FILE_NONE;
	url_decode(span_of(uri), &decoded);
	print_canonical(&url, &canonical);
	found = read_spelling(cache, server, span_of(uri), buf_span(&canonical), out);

	/* A decoded text with a percent sign is the exact spelling of a different URI. */
	if (found == REPLICA_FILE_NONE && decoded.len < strlen(uri) &&
	    !span_has(buf_span(&decoded), '%') &&
	    !span_equal(buf_span(&decoded), buf_span(&canonical)))
		found = read_spelling(cache, server, buf_span(&decoded), buf_span(&canonical), out);
	if (found == REPLICA_FILE_NONE && !span_equal(span_of(uri), buf_span(&canonical)))
		found =
		    read_spelling(cache, server, buf_span(&canonical), buf_span(&canonical), out);
	buf_free(&canonical);
	buf_free(&decoded);
	return found;
}
