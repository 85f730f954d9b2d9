/*
 * usage: scenes DIR
 *
 * Writes the history of one small RPKI: DIR/anchor.tal, a mirror DIR/SCENE/ for each step, and
 * signed objects DIR/NAME.rpsl.  It starts ten days ago, so that tests can use the real clock.
 */
#include <stdio.h>
#include <stdlib.h>

#include "base/file.h"
#include "rpki/object/tak.h"
#include "tests/support/signing.h"

#define OTHER_HOLDING "203.0.113.0/24, AS65536"
#define ROUTE(prefix, origin) "route: " prefix "\norigin: " origin "\nsource: TEST\n"

static void
require(bool ok, const struct error *err)
{
	if (ok)
		return;
	fprintf(stderr, "scenes: %s\n", err->text);
	abort();
}

static void
write_scene(struct world *world, const char *folder, const char *name)
{
	free(world->mirror);
	world->mirror = xasprintf("%s/%s", folder, name);
	world_publish(world);
	world->now += HOUR;
}

static void
write_object(const struct world *world, const char *folder, const char *name, const char *text,
    const struct member *signer, const struct member *cosigner, time_t expires)
{
	char *path = xasprintf("%s/%s.rpsl", folder, name);
	struct buf object = { 0 };
	struct error err;

	buf_add_str(&object, text);
	signing_add(world, signer, expires, &object);
	if (cosigner != NULL)
		signing_add(world, cosigner, expires, &object);
	buf_add_char(&object, '\n');
	require(file_write(path, buf_span(&object), 0644, FILE_ATOMIC, &err), &err);
	buf_free(&object);
	free(path);
}

static struct tal
tal_of(const struct member *anchor)
{
	struct tal tal = { .key = anchor->key };

	strings_add_once(&tal.uris, anchor->url);
	return tal;
}

static void
add_tak(const struct world *world, struct member *anchor, struct tak tak)
{
	struct buf content = { 0 };
	struct error err;

	tak_encode(&tak, &content);
	require(instance_sign(&anchor->instance, "anchor.tak",
		    (struct cert_order){ .key = world_key(0),
			.not_before = world->now - BACKDATING,
			.not_after = world->next_update },
		    OID_TAK, buf_span(&content), &err) != NULL,
	    &err);
	buf_free(&content);
}

/* The successor takes over the registry, and no other child. */
static void
announce_successor(struct world *world)
{
	struct member *next = world_add_ca(world, NULL, "next", (struct terms){ 0 });
	struct cert_order order = instance_order(&world->registry->instance);
	struct tal old = tal_of(world->anchor), new = tal_of(next);
	struct error err;

	order.resources = &world->registry->cert->resources;
	order.not_before = world->registry->cert->not_before;
	order.not_after = world->registry->cert->not_after;
	require(instance_issue(&next->instance, "registry.cer", order, world->now, &err) != NULL,
	    &err);
	add_tak(world, world->anchor, (struct tak){ .current = old, .successor = new });
	add_tak(world, next, (struct tak){ .current = new, .predecessor = old });
	strings_free(&old.uris);
	strings_free(&new.uris);
}

static void
write_all(struct world *world, const char *folder, time_t today)
{
	const char *const route = ROUTE("192.0.2.0/24", "AS64496");
	struct member *signer = world->signer, *holder = world->holder;
	struct member *other = world_add_ca(world, world->anchor, "other",
	    (struct terms){ .resources = OTHER_HOLDING });
	struct member *outsider = world_add_signer(world, other, "outsider", (struct terms){ 0 });
	struct member *doomed = world_add_signer(world, holder, "doomed", (struct terms){ 0 });
	struct member *brief = world_add_signer(world, holder, "brief",
	    (struct terms){ .not_after = today + 3 * DAY });

	write_object(world, folder, "older", route, signer, NULL, 0);
	write_object(world, folder, "expired", route, signer, NULL, today - 2 * DAY);
	write_scene(world, folder, "stale");

	write_object(world, folder, "plain", route, signer, NULL, 0);
	write_object(world, folder, "expiring", ROUTE("192.0.2.0/25", "AS64497"), signer, NULL,
	    today + DAY);
	write_object(world, folder, "brief", ROUTE("192.0.2.128/25", "AS64498"), brief, NULL, 0);
	write_object(world, folder, "doomed", ROUTE("198.51.100.0/24", "AS64499"), doomed, NULL, 0);
	write_object(world, folder, "twice", ROUTE("198.51.100.0/25", "AS64500"), doomed, signer,
	    0);
	write_object(world, folder, "joint", ROUTE("203.0.113.0/25", "AS64501"), outsider, doomed,
	    0);
	write_object(world, folder, "outside", ROUTE("203.0.113.0/24", "AS65536"), outsider, NULL,
	    0);
	world->next_update = today + 7 * DAY;
	write_scene(world, folder, "start");

	write_object(world, folder, "newer", route, signer, NULL, 0);
	world->next_update += DAY;
	write_scene(world, folder, "reissued");
	announce_successor(world);
	write_scene(world, folder, "rolling");
	world_revoke(world, doomed);
	write_scene(world, folder, "withdrawn");
	write_scene(world, folder, "revoked");
	world_write(world, doomed->url, buf_span(&doomed->der));
	world_reissue(world, outsider, (struct terms){ .resources = "203.0.113.0/25, AS65536" });
	write_scene(world, folder, "narrowed");
	world_write(world, doomed->url, buf_span(&doomed->der));

	world->now = today + DAY;
	write_object(world, folder, "future", route, signer, NULL, 0);
}

int
main(int argc, char **argv)
{
	const time_t today = time(NULL);
	struct world *world;

	if (argc != 2) {
		fputs("usage: scenes DIR\n", stderr);
		return 2;
	}
	world = world_new(&(struct plan){ .now = today - 10 * DAY });
	free(world->tal);
	world->tal = xasprintf("%s/anchor.tal", argv[1]);
	world_trust(world, world->anchor);
	world->now += HOUR;
	write_all(world, argv[1], today);
	world_free(world);
	return 0;
}
