#include "tests/model/servers.h"

#include "base/file.h"
#include "tests/support/require.h"

static void
open_host(struct servers *servers, size_t index, const char *folder, struct host *host)
{
	struct server *rsync = servers->rsync[index] = server_new();
	struct server *web = servers->feeds[index].server = server_new();
	char *root = xasprintf("%s/%s/repo", servers->mirror, server_address(rsync));
	char *own = xasprintf("%s/rsyncd-%zu", folder, index);
	struct error err;

	require(folder_make(root, 0755, &err), root);
	server_use_rsync(rsync, root, own);
	host->rsync = text_printf("rsync://%s/repo/", server_address(rsync));
	host->web = text_printf("https://%s/", server_address(web));
	if (servers->transport != BY_RSYNC_ALONE)
		host->notify = text_printf("%snotify.xml", host->web.str);
	free(own);
	free(root);
}

void
servers_open(struct servers *servers, enum transport transport, const char *folder,
    struct scene *scene)
{
	*servers = (struct servers){ .transport = transport };
	servers->mirror = xasprintf("%s/mirror", folder);
	for (size_t i = 0; i < SCENE_HOSTS; i++)
		if (transport == BY_MIRROR)
			scene->hosts[i].rsync = text_printf("rsync://host%zu.example/repo/", i);
		else
			open_host(servers, i, folder, &scene->hosts[i]);
}

void
servers_close(struct servers *servers)
{
	for (size_t i = 0; servers->transport != BY_MIRROR && i < SCENE_HOSTS; i++) {
		server_free(servers->rsync[i]);
		server_free(servers->feeds[i].server);
		feed_close(&servers->feeds[i]);
	}
	strings_free(&servers->reachable);
	free(servers->mirror);
}

static struct hash
hash_of_feed(const struct archive *archive, const struct host *host)
{
	struct buf numbers = { 0 };
	struct hash hash;

	for (size_t i = 0; i < archive->files.len; i++)
		if (archive->files.at[i]->is_offered &&
		    archive->files.at[i]->notify == host->notify.str)
			buf_printf(&numbers, "%zu ", i);
	hash = hash_of(span_of(buf_str(&numbers)));
	buf_free(&numbers);
	return hash;
}

/* The serial number rises only if a file has changed. */
static void
update_feed(struct feed *feed, struct hash *announced, const struct archive *archive,
    const struct host *host)
{
	static const struct world no_world;
	const struct hash hash = hash_of_feed(archive, host);
	const bool has_changed = !hash_equal(&hash, announced);

	for (size_t i = 0; i < archive->files.len; i++) {
		const struct file *file = archive->files.at[i];
		const struct span bytes = buf_span(&file->blob->bytes);

		if (file->is_offered && span_starts(span_of(file->url), host->web.str))
			server_put(feed->server, strrchr(file->url, '/'), bytes);
		if (has_changed && file->is_offered && file->notify == host->notify.str)
			feed_add(feed, file->url, bytes);
	}
	if (has_changed)
		feed_publish(feed, &no_world);
	*announced = hash;
}

static void
set_health(struct servers *servers, struct server *server, enum health health, const char *url)
{
	server_behave(server, health == HEALTH_STALLING ? CONDUCT_STALL : CONDUCT_GOOD);
	if (health == HEALTH_DEAD)
		server_stop(server);
	else
		server_resume(server);
	if (health == HEALTH_UP)
		strings_add_once(&servers->reachable, url);
}

void
servers_update(struct servers *servers, const struct scene *scene,
    const struct host_health health[SCENE_HOSTS])
{
	strings_free(&servers->reachable);
	if (servers->transport != BY_RRDP_ALONE)
		archive_write(scene->archive, servers->mirror);
	if (servers->transport == BY_MIRROR) {
		strings_add_once(&servers->reachable, "rsync://");
		return;
	}
	for (size_t i = 0; i < SCENE_HOSTS; i++) {
		const struct host *host = &scene->hosts[i];

		set_health(servers, servers->rsync[i],
		    servers->transport == BY_RRDP_ALONE ? HEALTH_DEAD : health[i].rsync,
		    host->rsync.str);
		set_health(servers, servers->feeds[i].server, health[i].web, host->web.str);
		update_feed(&servers->feeds[i], &servers->announced[i], scene->archive, host);
	}
}
