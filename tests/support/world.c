#include "tests/support/world.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "rpki/fetch/rpki_mirror.h"
#include "rpki/object/tal.h"

static bool
write_file(const char *mirror, const char *url, const struct buf *bytes, struct error *err)
{
	char *path = rpki_mirror_path(mirror, url, err);
	struct buf old = { 0 };
	bool ok = path != NULL;

	if (ok &&
	    !(file_read_regular(path, MAX_RPKI_FILE_SIZE, &old, err) &&
		span_equal(buf_span(&old), buf_span(bytes))))
		ok = file_write(path, buf_span(bytes), 0644, FILE_ATOMIC, err);
	buf_free(&old);
	free(path);
	return ok;
}

/* Writes the products, and with them a trust anchor's own certificate. */
static bool
write_instance(const struct instance *instance, const char *mirror, struct error *err)
{
	bool ok = !instance->cert->is_root ||
	    write_file(mirror, instance->cert_url, &instance->cert_der, err);

	for (size_t i = 0; ok && i < instance->products.len; i++) {
		char *url = xasprintf("%s%s", instance->repository, instance->products.at[i].name);

		ok = write_file(mirror, url, &instance->products.at[i].bytes, err);
		free(url);
	}
	return ok;
}

static void
require(bool ok, const struct error *err)
{
	if (ok)
		return;
	fprintf(stderr, "cannot build the test RPKI: %s\n", err->text);
	abort();
}

struct key *
world_key(size_t index)
{
	static struct key *pool[2 * WORLD_SIZE];
	struct error err;

	require(index < COUNT(pool) || fail(&err, REASON_USAGE, "too many keys"), &err);
	if (pool[index] == NULL)
		pool[index] = key_generate(&err);
	require(pool[index] != NULL, &err);
	return pool[index];
}

static void
certify(struct world *world, struct member *member, const struct terms *terms, struct error *err)
{
	struct instance *issuer = member->issuer != NULL ? &member->issuer->instance : NULL;
	const char *text = terms->resources != NULL ? terms->resources : WORLD_EVERYTHING;
	struct cert_order order = { .key = member->key };
	struct resources resources = { 0 };
	const struct product *product;

	if (member->is_ca)
		order = instance_order(&member->instance);
	require(resources_parse(&resources, span_of(text), err), err);
	order.resources =
	    terms->resources == NULL && issuer != NULL ? &issuer->cert->resources : &resources;
	order.not_before = terms->not_before != 0 ? terms->not_before : world->now - DAY;
	order.not_after = terms->not_after != 0 ? terms->not_after : world->now + 365 * DAY;
	if (issuer == NULL) {
		require(instance_self_sign(&member->instance, order, member->url, err), err);
		buf_set(&member->der, buf_span(&member->instance.cert_der));
	} else {
		product = instance_issue(issuer, member->url + strlen(issuer->repository), order,
		    world->now, err);
		require(product != NULL, err);
		buf_set(&member->der, buf_span(&product->bytes));
	}
	resources_free(&resources);
}

void
world_reissue(struct world *world, struct member *member, struct terms terms)
{
	struct error err;

	certify(world, member, &terms, &err);
	cert_free(member->cert);
	member->cert = cert_parse(buf_span(&member->der), &err);
	require(member->cert != NULL, &err);
	if (member->is_ca)
		require(instance_set_cert(&member->instance, buf_span(&member->der), member->url,
			    &err),
		    &err);
}

static struct member *
enrol(struct world *world, struct member *issuer, struct key *key)
{
	struct member *member;
	struct error err;

	require(world->count < WORLD_SIZE || fail(&err, REASON_USAGE, "too many members"), &err);
	member = &world->members[world->count++];
	member->issuer = issuer;
	member->key = key != NULL ? key : world_key(world->count);
	return member;
}

struct member *
world_add_ca(struct world *world, struct member *issuer, const char *name, struct terms terms)
{
	struct member *ca = enrol(world, issuer, terms.key);
	char *repository = xasprintf("%s%s/", world->base, name);

	ca->is_ca = true;
	instance_init(&ca->instance, ca->key,
	    terms.repository != NULL ? terms.repository : repository,
	    terms.notify != NULL ? terms.notify : world->notify);
	if (issuer != NULL)
		ca->url = xasprintf("%s%s.cer", issuer->instance.repository, name);
	else if (terms.url != NULL)
		ca->url = xstrdup(terms.url);
	else
		ca->url = xasprintf("%s%s.cer", world->base, name);
	world_reissue(world, ca, terms);
	free(repository);
	return ca;
}

struct member *
world_add_signer(struct world *world, struct member *issuer, const char *name, struct terms terms)
{
	struct member *signer = enrol(world, issuer, terms.key);

	signer->url = xasprintf("%ssigners/%s.cer", issuer->instance.repository, name);
	world_reissue(world, signer, terms);
	return signer;
}

void
world_certify_often(struct world *world, struct member *issuer, const struct member *ca,
    const char *resources, size_t count)
{
	struct cert_order order = instance_order(&ca->instance);
	struct resources parsed = { 0 };
	struct error err;

	require(resources_parse(&parsed, span_of(resources), &err), &err);
	order.resources = &parsed;
	order.not_before = ca->cert->not_before;
	order.not_after = ca->cert->not_after;
	for (size_t i = 0; i < count; i++) {
		char *name = xasprintf("copy%zu.cer", i);

		require(instance_issue(&issuer->instance, name, order, world->now, &err) != NULL,
		    &err);
		free(name);
	}
	resources_free(&parsed);
}

void
world_revoke(struct world *world, const struct member *member)
{
	struct instance *issuer = &member->issuer->instance;

	instance_revoke(issuer, member->url + strlen(issuer->repository), world->now);
}

void
world_publish_ca(struct world *world, struct member *ca)
{
	struct error err;

	require(instance_issue_manifest(&ca->instance, world_key(0), world->now, world->next_update,
		    &err) &&
		write_instance(&ca->instance, world->mirror, &err),
	    &err);
}

void
world_publish(struct world *world)
{
	for (size_t i = 0; i < world->count; i++)
		if (world->members[i].is_ca)
			world_publish_ca(world, &world->members[i]);
}

void
world_write_tal(const struct member *anchor, const char *path)
{
	struct tal tal = { .key = anchor->key };
	struct buf text = { 0 };
	struct error err;

	strings_add_once(&tal.uris, anchor->url);
	tal_print(&tal, &text);
	require(file_write(path, buf_span(&text), 0644, FILE_ATOMIC, &err), &err);
	buf_free(&text);
	strings_free(&tal.uris);
}

void
world_trust(struct world *world, const struct member *anchor)
{
	world_write_tal(anchor, world->tal);
}

struct world *
world_new(const struct plan *plan)
{
	struct plan chosen = plan != NULL ? *plan : (struct plan){ 0 };
	struct world *world = xcalloc(1, sizeof(*world));
	const char *temporary = getenv("TMPDIR");
	struct error err;

	world->now = chosen.now != 0 ? chosen.now : WORLD_NOW;
	world->next_update = world->now + 7 * DAY;
	world->base = xstrdup(chosen.base != NULL ? chosen.base : WORLD_BASE);
	world->notify = xstrdup_or_null(chosen.notify);
	world->folder = xasprintf("%s/irrsig-XXXXXX", temporary != NULL ? temporary : "/tmp");
	require(mkdtemp(world->folder) != NULL || fail_errno(&err, "%s", world->folder), &err);
	world->mirror = xasprintf("%s/mirror", world->folder);
	world->tal = xasprintf("%s/anchor.tal", world->folder);
	if (chosen.holder.resources == NULL)
		chosen.holder.resources = WORLD_HOLDING;
	world->anchor = world_add_ca(world, NULL, "anchor", chosen.anchor);
	world->registry = world_add_ca(world, world->anchor, "registry", chosen.registry);
	world->holder = world_add_ca(world, world->registry, "holder", chosen.holder);
	world->signer = world_add_signer(world, world->holder, "signer", chosen.signer);
	world_trust(world, world->anchor);
	world_publish(world);
	return world;
}

void
world_free(struct world *world)
{
	if (world == NULL)
		return;
	for (size_t i = 0; i < world->count; i++) {
		struct member *member = &world->members[i];

		member->instance.key = NULL; /* it is only borrowed */
		instance_free(&member->instance);
		cert_free(member->cert);
		buf_free(&member->der);
		free(member->url);
	}
	folder_remove(world->folder);
	free(world->tal);
	free(world->mirror);
	free(world->folder);
	free(world->notify);
	free(world->base);
	free(world);
}

static char *
path_of(const struct world *world, const char *url)
{
	struct error err;
	char *path = rpki_mirror_path(world->mirror, url, &err);

	require(path != NULL, &err);
	return path;
}

void
world_read(const struct world *world, const char *url, struct buf *out)
{
	char *path = path_of(world, url);
	struct error err;

	require(file_read(path, MAX_RPKI_FILE_SIZE, out, &err), &err);
	free(path);
}

void
world_write(const struct world *world, const char *url, struct span bytes)
{
	char *path = path_of(world, url);
	struct error err;

	require(file_write(path, bytes, 0644, FILE_ATOMIC, &err), &err);
	free(path);
}

void
world_remove(const struct world *world, const char *url)
{
	char *path = path_of(world, url);
	struct error err;

	require(unlink(path) == 0 || fail_errno(&err, "%s", path), &err);
	free(path);
}

/* The cast is safe, because clock_simulated() takes a pointer that is not const. */
static void
advance(const void *now, time_t seconds)
{
	*(time_t *)now += seconds;
}

struct clock
clock_simulated(time_t *now) /* NOLINT(readability-non-const-parameter): advance() writes it. */
{
	struct clock clock = clock_showing(now);

	clock.wait = advance;
	return clock;
}
