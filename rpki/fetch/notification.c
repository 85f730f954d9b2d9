#include "rpki/fetch/notification.h"

#include <stdlib.h>
#include <string.h>

#include "base/limits.h"
#include "base/url.h"

struct notification_reader {
	struct notification *notification;
	struct url origin;
};

void
notification_free(struct notification *notification)
{
	for (size_t i = 0; i < notification->deltas.len; i++)
		free(notification->deltas.at[i].uri);
	free(notification->deltas.at);
	free(notification->snapshot.uri);
	*notification = (struct notification){ 0 };
}

static bool
add_link(const struct rrdp_element *element, void *arg, struct error *err)
{
	const struct notification_reader *reader = arg;
	struct notification *notification = reader->notification;
	struct url url;

	if (url_parse(span_of(element->uri), &url) != NULL ||
	    !url_same_origin(&url, &reader->origin))
		return fail(err, REASON_FETCH_FAILED, "%s has another origin (RFC 9674 3.2)",
		    element->uri);
	if ((element->kind == RRDP_SNAPSHOT_LINK) != (notification->snapshot.uri == NULL))
		return fail(err, REASON_FETCH_FAILED,
		    "one snapshot must be named, and first (RFC 8182 3.5.1.3)");
	*(element->kind == RRDP_SNAPSHOT_LINK ? &notification->snapshot
					      : PUSH(&notification->deltas)) =
	    (struct rrdp_link){ element->serial, xstrdup(element->uri), element->hash };
	return true;
}

static int
compare_serials(const void *left, const void *right)
{
	const struct rrdp_link *a = left, *b = right;

	return (a->serial > b->serial) - (a->serial < b->serial);
}

static bool
read_xml(struct notification_reader *reader, struct span xml, struct error *err)
{
	struct rrdp_parser *parser =
	    rrdp_parser_new(RRDP_NOTIFICATION, (struct rrdp_handler){ NULL, add_link, reader });
	struct hash ignored;
	const bool ok = rrdp_parser_feed(xml, parser, err) &&
	    rrdp_parser_finish(parser, &reader->notification->version, &ignored, err);

	rrdp_parser_free(parser);
	return ok;
}

bool
notification_parse(struct notification *notification, struct span xml, const char *url,
    struct error *err)
{
	struct notification_reader reader = { .notification = notification };
	const char *fault = url_parse(span_of(url), &reader.origin);

	if (fault != NULL)
		return fail(err, REASON_FETCH_REFUSED, "the URL %s", fault);
	if (!read_xml(&reader, xml, err))
		return false;
	if (notification->snapshot.uri == NULL)
		return fail(err, REASON_FETCH_FAILED, "names no snapshot (RFC 8182 3.5.1.3)");
	notification->snapshot.serial = notification->version.serial;
	if (notification->deltas.len > 1)
		qsort(notification->deltas.at, notification->deltas.len, sizeof(struct rrdp_link),
		    compare_serials);
	return true;
}

/* RFC 9697 section 3 */
static bool
has_changed_delta(const struct notification *held, const struct notification *offered)
{
	for (size_t i = 0; offered->deltas.len > 0 && i < held->deltas.len; i++) {
		const struct rrdp_link *same = bsearch(&held->deltas.at[i], offered->deltas.at,
		    offered->deltas.len, sizeof(*same), compare_serials);

		if (same != NULL && !hash_equal(&same->hash, &held->deltas.at[i].hash))
			return true;
	}
	return false;
}

/* RFC 8182 section 3.5.1.3 */
static bool
is_contiguous(const struct notification *notification)
{
	const size_t count = notification->deltas.len;

	for (size_t i = 0; i < count; i++)
		if (notification->deltas.at[i].serial + (count - 1 - i) !=
		    notification->version.serial)
			return false;
	return true;
}

/* RFC 8182 section 3.4.1 */
enum rrdp_step
notification_plan(const struct notification *held, const struct notification *offered)
{
	const uint64_t behind = offered->version.serial - held->version.serial;

	if (strcmp(held->version.session, offered->version.session) != 0)
		return RRDP_TAKE_SNAPSHOT;
	if (offered->version.serial < held->version.serial)
		return RRDP_WENT_BACK;
	if (has_changed_delta(held, offered))
		return RRDP_RESYNC;
	if (behind == 0)
		return RRDP_UP_TO_DATE;
	return behind <= offered->deltas.len && behind <= MAX_DELTAS && is_contiguous(offered)
	    ? RRDP_TAKE_DELTAS
	    : RRDP_TAKE_SNAPSHOT;
}
