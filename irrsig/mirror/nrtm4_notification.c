#include "irrsig/mirror/nrtm4_notification.h"

#include <inttypes.h>
#include <stdlib.h>

#include "base/encoding.h"
#include "base/limits.h"
#include "base/time.h"
#include "base/url.h"
#include "irrsig/mirror/nrtm4_jws.h"
#include "irrsig/mirror/nrtm4_member.h"

/* RFC 9562 sections 4 and 5.4 */
static bool
is_uuid4(struct span text)
{
	static const char form[] = "xxxxxxxx-xxxx-4xxx-vxxx-xxxxxxxxxxxx";

	if (text.len != strlen(form))
		return false;
	for (size_t i = 0; i < text.len; i++) {
		struct span allowed = { &form[i], 1 };

		if (form[i] == 'x')
			allowed = SPAN("0123456789abcdef");
		if (form[i] == 'v')
			allowed = SPAN("89ab");
		if (!span_has(allowed, to_lower(text.ptr[i])))
			return false;
	}
	return true;
}

static bool
read_session(const json_t *object, struct nrtm4_notification *notification, struct error *err)
{
	struct buf lower = { 0 };
	struct span text;

	if (!nrtm4_get_text(object, "session_id", &text, err))
		return false;
	if (!is_uuid4(text))
		return fail(err, REASON_REPOSITORY_INVALID,
		    "the session \"%.*s\" is not a UUID of version 4", QUOTE(text));
	buf_add_lower(&lower, text);
	notification->session_id = buf_take(&lower);
	return true;
}

static bool
read_timestamp(const json_t *object, time_t *when, struct error *err)
{
	struct timestamp stamp;
	struct span text;

	if (!nrtm4_get_text(object, "timestamp", &text, err))
		return false;
	if (!timestamp_parse(text, &stamp) || !stamp.zulu)
		return fail(err, REASON_REPOSITORY_INVALID,
		    "the timestamp \"%.*s\" is not an RFC 3339 time that ends in Z", QUOTE(text));
	*when = timestamp_time(&stamp);
	return true;
}

static bool
read_next_key(const json_t *object, struct nrtm4_notification *notification, struct error *err)
{
	struct span text;

	if (json_object_get(object, "next_signing_key") == NULL)
		return true;
	if (!nrtm4_get_text(object, "next_signing_key", &text, err))
		return false;
	notification->next_key = nrtm4_key_parse(text, err);
	if (notification->next_key == NULL)
		return fail_within(err, REASON_NONE, "next_signing_key");
	return true;
}

/* Only a relative-path reference (RFC 3986 section 4.2) without dot segments is allowed. */
static bool
check_url(struct span text, struct error *err)
{
	struct span first_segment, rest;
	struct buf whole = { 0 };
	const char *fault;
	struct url url;

	span_cut(text, '/', &first_segment, &rest);
	if (first_segment.len == 0 || text.ptr[0] == '?' || span_has(first_segment, ':'))
		return fail(err, REASON_REPOSITORY_INVALID,
		    "the URL \"%.*s\" is not relative to the notification's path", QUOTE(text));
	buf_add_str(&whole, "https://host.invalid/");
	buf_add(&whole, text);
	fault = url_parse(buf_span(&whole), &url);
	buf_free(&whole);
	if (fault != NULL)
		return fail(err, REASON_REPOSITORY_INVALID, "the URL \"%.*s\" is refused: %s",
		    QUOTE(text), fault);
	return true;
}

static bool
read_file(const json_t *object, struct nrtm4_file *file, struct error *err)
{
	struct span url, hash;

	if (!json_is_object(object))
		return fail(err, REASON_REPOSITORY_INVALID, "missing or not a JSON object");
	if (!nrtm4_get_version(object, &file->version, err) ||
	    !nrtm4_get_text(object, "url", &url, err) || !check_url(url, err) ||
	    !nrtm4_get_text(object, "hash", &hash, err))
		return false;
	if (!hex_decode(hash, file->hash.bytes, HASH_SIZE))
		return fail(err, REASON_REPOSITORY_INVALID,
		    "the hash \"%.*s\" is not SHA-256 in hexadecimal", QUOTE(hash));
	file->url = span_dup(url);
	return true;
}

static int
by_version(const void *a, const void *b)
{
	const struct nrtm4_file *left = a, *right = b;

	return (left->version > right->version) - (left->version < right->version);
}

static bool
read_files(const json_t *object, struct nrtm4_notification *notification, struct error *err)
{
	const json_t *list = json_object_get(object, "deltas");

	if (!read_file(json_object_get(object, "snapshot"), &notification->snapshot, err))
		return fail_within(err, REASON_NONE, "snapshot");
	if (list != NULL && !json_is_array(list))
		return fail(err, REASON_REPOSITORY_INVALID, "\"deltas\" is not an array");
	if (json_array_size(list) > MAX_NRTM4_DELTAS)
		return fail(err, REASON_TOO_LARGE, "it lists more than %d deltas",
		    MAX_NRTM4_DELTAS);
	for (size_t i = 0; i < json_array_size(list); i++) {
		struct nrtm4_file *delta = PUSH(&notification->deltas);

		delta->is_delta = true;
		if (!read_file(json_array_get(list, i), delta, err))
			return fail_within(err, REASON_NONE, "entry %zu of \"deltas\"", i + 1);
	}
	if (notification->deltas.len > 1)
		qsort(notification->deltas.at, notification->deltas.len, sizeof(struct nrtm4_file),
		    by_version);
	return true;
}

static bool
check_versions(const struct nrtm4_notification *notification, struct error *err)
{
	const struct nrtm4_file *deltas = notification->deltas.at;
	int64_t highest = notification->snapshot.version;

	for (size_t i = 0; i < notification->deltas.len; i++) {
		if (i > 0 && deltas[i].version != deltas[i - 1].version + 1)
			return fail(err, REASON_REPOSITORY_INVALID,
			    "the deltas are not contiguous: %" PRId64 " follows %" PRId64,
			    deltas[i].version, deltas[i - 1].version);
		if (deltas[i].version > highest)
			highest = deltas[i].version;
	}
	if (notification->version != highest)
		return fail(err, REASON_REPOSITORY_INVALID,
		    "the version is %" PRId64 ", but the highest version of a file is %" PRId64,
		    notification->version, highest);
	return true;
}

bool
nrtm4_notification_parse(struct span payload, const char *source,
    struct nrtm4_notification *notification, struct error *err)
{
	json_t *object = nrtm4_object_parse(payload, err);
	const bool ok = object != NULL && nrtm4_check_header(object, "notification", source, err) &&
	    read_session(object, notification, err) &&
	    nrtm4_get_version(object, &notification->version, err) &&
	    read_timestamp(object, &notification->timestamp, err) &&
	    read_next_key(object, notification, err) && read_files(object, notification, err) &&
	    check_versions(notification, err);

	json_decref(object);
	return ok;
}

void
nrtm4_notification_free(struct nrtm4_notification *notification)
{
	for (size_t i = 0; i < notification->deltas.len; i++)
		free(notification->deltas.at[i].url);
	free(notification->deltas.at);
	free(notification->snapshot.url);
	free(notification->next_key);
	free(notification->session_id);
	*notification = (struct nrtm4_notification){ 0 };
}

const char *
nrtm4_file_type(const struct nrtm4_file *file)
{
	return file->is_delta ? "delta" : "snapshot";
}

char *
nrtm4_file_location(const struct nrtm4_file *file, const char *base)
{
	const char *scheme_end = strstr(base, "://");
	struct span folder = span_of(base), path, query;
	struct buf location = { 0 };

	if (scheme_end == NULL) {
		while (folder.len > 0 && !span_ends(folder, "/"))
			folder.len--;
		buf_add(&location, folder.len > 0 ? folder : SPAN("./"));
		span_cut(span_of(file->url), '?', &path, &query);
		url_decode(path, &location);
		return buf_take(&location);
	}

	/* RFC 3986 section 5.2.3 */
	const size_t path_start = (size_t)(scheme_end - base) + 3 + strcspn(scheme_end + 3, "/?#");

	folder.len = strcspn(base, "?#");
	while (folder.len > path_start && folder.ptr[--folder.len] != '/')
		continue;
	buf_add(&location, folder);
	buf_printf(&location, "/%s", file->url);
	return buf_take(&location);
}
