#include "tests/support/succession.h"

#include <string.h>

#include "base/file.h"
#include "rpki/fetch/rpki_mirror.h"
#include "tests/support/unit.h"

void
succession_prepare(struct world *world)
{
	world->next_update = world->now + 300 * DAY;
	world_publish(world);
}

struct member *
succession_add_key(struct world *world, const char *name)
{
	struct member *anchor = world_add_ca(world, NULL, name, (struct terms){ 0 });
	const struct cert *registry = world->registry->cert;
	struct cert_order order = instance_order(&world->registry->instance);
	struct error err;

	order.resources = &registry->resources;
	order.not_before = registry->not_before;
	order.not_after = registry->not_after;
	assert_non_null(instance_issue(&anchor->instance, "registry.cer", order, world->now, &err));
	world_publish_ca(world, anchor);
	return anchor;
}

struct tal
succession_locator(const struct member *anchor)
{
	struct tal tal = { 0 };

	if (anchor != NULL) {
		tal.key = key_copy(anchor->key);
		strings_add_once(&tal.uris, anchor->url);
	}
	return tal;
}

void
succession_sign(struct world *world, struct member *ca, const char *name, struct span content)
{
	struct error err;

	assert_non_null(instance_sign(&ca->instance, name,
	    (struct cert_order){ .key = world_key(0),
		.not_before = world->now - BACKDATING,
		.not_after = world->next_update },
	    OID_TAK, content, &err));
	world_publish_ca(world, ca);
}

void
succession_publish(struct world *world, struct member *ca, struct tak *tak)
{
	struct buf content = { 0 };

	tak_encode(tak, &content);
	succession_sign(world, ca, TAK_NAME, buf_span(&content));
	buf_free(&content);
	tak_free(tak);
}

void
succession_announce(struct world *world, struct member *current, const struct member *predecessor,
    const struct member *successor)
{
	struct tak tak = {
		.current = succession_locator(current),
		.predecessor = succession_locator(predecessor),
		.successor = succession_locator(successor),
	};

	succession_publish(world, current, &tak);
}

void
succession_begin(struct world *world, struct member *from, struct member *to)
{
	succession_announce(world, from, NULL, to);
	succession_announce(world, to, from, NULL);
}

void
succession_list(struct world *world, struct member *anchor, struct member *const *current,
    struct member *const *revoked)
{
	struct tak tak = { .format = TAK_DRAFT_05 };

	for (; *current != NULL; current++)
		*PUSH(&tak.keys) = succession_locator(*current);
	for (; revoked != NULL && *revoked != NULL; revoked++)
		*PUSH(&tak.revoked) = succession_locator(*revoked);
	succession_publish(world, anchor, &tak);
}

void
succession_delete(const struct world *world, const struct member *anchor)
{
	struct error err;
	char *path = must(rpki_mirror_path(world->mirror, anchor->instance.manifest_url, &err));

	*(char *)must(strrchr(path, '/')) = '\0';
	folder_remove(path);
	world_remove(world, anchor->url);
	free(path);
}
