#include "tests/support/feed.h"

#include <stdlib.h>
#include <string.h>

#include "base/encoding.h"

static void
files_free(struct feed_files *files)
{
	for (size_t i = 0; i < files->list.len; i++) {
		free(files->list.at[i].uri);
		buf_free(&files->list.at[i].bytes);
	}
	free(files->list.at);
	*files = (struct feed_files){ 0 };
}

void
feed_close(struct feed *feed)
{
	files_free(&feed->held);
	files_free(&feed->next);
}

void
feed_add(struct feed *feed, const char *uri, struct span bytes)
{
	struct feed_file *file = PUSH(&feed->next.list);

	file->uri = xstrdup(uri);
	buf_add(&file->bytes, bytes);
}

static const struct feed_file *
find(const struct feed_files *files, const char *uri)
{
	for (size_t i = 0; i < files->list.len; i++)
		if (strcmp(files->list.at[i].uri, uri) == 0)
			return &files->list.at[i];
	return NULL;
}

static void
open_root(const struct feed *feed, const char *name, struct buf *xml)
{
	buf_printf(xml,
	    "<%s xmlns='http://www.ripe.net/rpki/rrdp' version='1' "
	    "session_id='9df4b597-af9e-4dca-bdda-%012x' serial='%u'>\n",
	    name, feed->session, feed->serial);
}

static void
print_change(const struct feed_file *old, const struct feed_file *new, struct buf *xml)
{
	const char *name = new != NULL ? "publish" : "withdraw";

	buf_printf(xml, "<%s uri='%s'", name, (new != NULL ? new : old)->uri);
	if (old != NULL) {
		const struct hash hash = hash_of(buf_span(&old->bytes));

		buf_printf(xml, " hash='%s'", hash_text(&hash).str);
	}
	buf_add_char(xml, '>');
	if (new != NULL)
		base64_encode(buf_span(&new->bytes), xml);
	buf_printf(xml, "</%s>\n", name);
}

/* A snapshot is the difference from nothing. */
static struct hash
put_difference(const struct feed *feed, const char *name, const struct feed_files *from)
{
	char *path = xasprintf("/%s-%u.xml", name, feed->serial);
	struct buf xml = { 0 };
	struct hash hash;

	open_root(feed, name, &xml);
	for (size_t i = 0; i < feed->next.list.len; i++) {
		const struct feed_file *new = &feed->next.list.at[i], *old = find(from, new->uri);

		if (old == NULL || !span_equal(buf_span(&old->bytes), buf_span(&new->bytes)))
			print_change(old, new, &xml);
	}
	for (size_t i = 0; i < from->list.len; i++)
		if (find(&feed->next, from->list.at[i].uri) == NULL)
			print_change(&from->list.at[i], NULL, &xml);
	buf_printf(&xml, "</%s>\n", name);
	server_put(feed->server, path, buf_span(&xml));
	hash = hash_of(buf_span(&xml));
	buf_free(&xml);
	free(path);
	return hash;
}

void
feed_announce(const struct feed *feed)
{
	const char *address =
	    feed->link_address != NULL ? feed->link_address : server_address(feed->server);
	struct buf xml = { 0 };

	open_root(feed, "notification", &xml);
	buf_printf(&xml, "<snapshot uri='https://%s/snapshot-%u.xml' hash='%s'/>\n", address,
	    feed->serial, hash_text(&feed->snapshot).str);
	for (unsigned int serial = feed->serial; serial > 1 && serial > feed->forgotten; serial--)
		buf_printf(&xml, "<delta serial='%u' uri='https://%s/delta-%u.xml' hash='%s'/>\n",
		    serial, address, serial, hash_text(&feed->deltas[serial]).str);
	buf_add_str(&xml, "</notification>\n");
	server_put(feed->server, "/notify.xml", buf_span(&xml));
	buf_free(&xml);
}

void
feed_publish(struct feed *feed, const struct world *world)
{
	for (size_t i = 0; i < world->count; i++) {
		const struct instance *ca = &world->members[i].instance;

		if (ca->notify == NULL || strstr(ca->notify, server_address(feed->server)) == NULL)
			continue;
		for (size_t j = 0; j < ca->products.len; j++) {
			char *uri = xasprintf("%s%s", ca->repository, ca->products.at[j].name);

			feed_add(feed, uri, buf_span(&ca->products.at[j].bytes));
			free(uri);
		}
	}
	if (++feed->serial >= FEED_SERIALS)
		abort();
	feed->snapshot = put_difference(feed, "snapshot", &(struct feed_files){ 0 });
	feed->deltas[feed->serial] = put_difference(feed, "delta", &feed->held);
	files_free(&feed->held);
	feed->held = feed->next;
	feed->next = (struct feed_files){ 0 };
	feed_announce(feed);
}
