#include "rpki/fetch/replica_file.h"

#include <errno.h>
#include <stdlib.h>

#include "base/file.h"
#include "base/limits.h"
#include "base/url.h"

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

/* A file is named by a hash of its URI, so no URI can lead out of the folder. */
char *
replica_file_path(const char *folder, const struct hash *name)
{
	return xasprintf("%s/files/%s", folder, hash_text(name).str);
}

/*
 * A file ends with this, so that damage shows, and so does a file in another's place or from
 * another server.  An unusable file consists of a checksum that covers no content hash.
 */
static struct hash
checksum_of(const char *server, const struct hash *name, const struct span *content)
{
	struct buf parts = { 0 };
	struct hash hash;

	buf_add_str(&parts, url_file_name(server));
	buf_add(&parts, hash_span(name));
	if (content != NULL) {
		hash = hash_of(*content);
		buf_add(&parts, hash_span(&hash));
	}
	hash = hash_of(buf_span(&parts));
	buf_free(&parts);
	return hash;
}

void
replica_file_encode(const char *server, const struct hash *name, const struct span *content,
    struct buf *out)
{
	const struct hash checksum = checksum_of(server, name, content);

	buf_set(out, content != NULL ? *content : SPAN(""));
	buf_add(out, hash_span(&checksum));
}

static enum replica_file
decode(const char *server, const struct hash *name, struct buf *bytes)
{
	struct span content, found;
	struct hash wanted;

	if (bytes->len < HASH_SIZE)
		return REPLICA_FILE_DAMAGED;
	bytes->len -= HASH_SIZE;
	content = buf_span(bytes);
	found = span_bytes(bytes->ptr + bytes->len, HASH_SIZE);
	wanted = checksum_of(server, name, &content);
	if (span_equal(found, hash_span(&wanted)))
		return REPLICA_FILE_GOOD;
	wanted = checksum_of(server, name, NULL);
	if (content.len == 0 && span_equal(found, hash_span(&wanted)))
		return REPLICA_FILE_UNUSABLE;
	return REPLICA_FILE_DAMAGED;
}

enum replica_file
replica_file_read(const char *server, const char *folder, const struct hash *name, struct buf *out)
{
	char *path = replica_file_path(folder, name);
	enum replica_file found;
	struct error ignored;

	if (file_read_regular(path, MAX_RPKI_FILE_SIZE + HASH_SIZE, out, &ignored))
		found = decode(server, name, out);
	else
		found = errno == ENOENT ? REPLICA_FILE_NONE : REPLICA_FILE_DAMAGED;
	free(path);
	return found;
}

static enum replica_file
read_spelling(const char *server, struct span spelling, struct span canonical, struct buf *out)
{
	const struct hash name = name_of_spelling(spelling, canonical);

	return replica_file_read(server, server, &name, out);
}

/* The URL in c= is percent-encoded, and the server's URI for the same file need not be. */
enum replica_file
replica_file_find(const char *server, const char *uri, struct buf *out)
{
	struct buf decoded = { 0 }, canonical = { 0 };
	enum replica_file found;
	struct url url;

	if (!parse_uri(uri, &url))
		return REPLICA_FILE_NONE;
	url_decode(span_of(uri), &decoded);
	print_canonical(&url, &canonical);
	found = read_spelling(server, span_of(uri), buf_span(&canonical), out);

	/* A decoded text with a percent sign is the exact spelling of a different URI. */
	if (found == REPLICA_FILE_NONE && decoded.len < strlen(uri) &&
	    !span_has(buf_span(&decoded), '%') &&
	    !span_equal(buf_span(&decoded), buf_span(&canonical)))
		found = read_spelling(server, buf_span(&decoded), buf_span(&canonical), out);
	if (found == REPLICA_FILE_NONE && !span_equal(span_of(uri), buf_span(&canonical)))
		found = read_spelling(server, buf_span(&canonical), buf_span(&canonical), out);
	buf_free(&canonical);
	buf_free(&decoded);
	return found;
}
