/*
 * usage: generate DIR OBJECTS SIGNED CERTIFICATES [REVOKED LISTED]
 *
 * Writes DIR/dump.db with so many routes, of which SIGNED, evenly spread, are validly signed under
 * DIR/anchor.tal and DIR/mirror/ for a week.  Route i is the i-th /24 from 1.0.0.0.  Each
 * certificate holds one run of the routes, and their origin.  Each has a key of its own.
 *
 * Their issuer's CRL has REVOKED other entries, and its own issuer's manifest LISTED other files.
 * DIR/signer.key and DIR/signer.cer can sign anything.  Copying DIR/later/ over the mirror revokes
 * the first certificate.
 */
#include <stdio.h>
#include <stdlib.h>

#include "base/file.h"
#include "irrsig/core/bulk.h"
#include "tests/bench/common.h"
#include "tests/support/world.h"

#define MAX_ROUTES 14000000
#define FIRST_AS 100000

struct holder {
	struct sign_config config;
	struct signer *signer;
};

struct generator {
	size_t objects, signed_objects, certificates, revoked, listed;
	size_t run; /* the routes of one certificate */
	struct key_supply *keys;
	struct holder *holders;
	FILE *dump;
};

static void
certify(struct generator *generator, struct world *world, size_t number)
{
	struct instance *ca = &world->holder->instance;
	struct holder *holder = &generator->holders[number];
	char *name = xasprintf("signers/%zu.cer", number);
	struct resources resources = { 0 };
	struct key *key = key_supply_get(generator->keys, number);
	const struct cert_order order = { .key = key,
		.resources = &resources,
		.not_before = world->now - DAY,
		.not_after = world->now + 365 * DAY };
	const struct product *product;
	struct buf text = { 0 };
	struct error err;

	add_network(number * generator->run, &text);
	buf_add_str(&text, ".0-");
	add_network((number + 1) * generator->run - 1, &text);
	buf_printf(&text, ".255, AS%zu", FIRST_AS + number);
	require(resources_parse(&resources, buf_span(&text), &err), &err);
	product = instance_issue(ca, name, order, world->now, &err);
	require(product != NULL, &err);
	holder->config.key = xasprintf("%s/%zu.key", world->folder, number);
	holder->config.cert = xasprintf("%s/%s", world->folder, name);
	holder->config.url = xasprintf("%s%s", ca->repository, name);
	holder->signer =
	    signer_from_memory(&holder->config, key, buf_span(&product->bytes), &world->now);
	key_free(key);
	resources_free(&resources);
	buf_free(&text);
	free(name);
}

static void
sign_batch(struct batch *batch, void *arg)
{
	const struct generator *generator = arg;
	struct error err;

	for (size_t i = 0; i < batch->paragraphs.len; i++) {
		const uint64_t route = batch->first + i;

		if (route * generator->signed_objects % generator->objects <
		    generator->signed_objects)
			require(signer_sign(generator->holders[route / generator->run].signer,
				    &batch->paragraphs.at[i], &batch->out, &batch->notes, &err),
			    &err);
		else
			buf_add(&batch->out, batch->paragraphs.at[i].text);
		buf_add_char(&batch->out, '\n');
	}
}

static bool
write_batch(struct batch *batch, void *arg, struct error *err)
{
	const struct generator *generator = arg;

	return file_write_fd(fileno(generator->dump), "the dump", buf_span(&batch->out), err);
}

static void
write_dump(struct generator *generator, const char *folder)
{
	const struct bulk_plan plan = { .work = sign_batch, .emit = write_batch, .arg = generator };
	char *path = xasprintf("%s/dump.db", folder);
	struct buf text = { 0 };
	struct error err;
	struct bulk *bulk = bulk_new(&plan);

	generator->dump = fopen(path, "we");
	require(generator->dump != NULL || fail_errno(&err, "%s", path), &err);
	for (size_t route = 0; route < generator->objects; route++) {
		struct paragraph paragraph;

		text.len = 0;
		add_route(route, FIRST_AS + route / generator->run, &text);
		paragraph = paragraph_of(buf_span(&text));
		bulk_add(bulk, &paragraph);
	}
	require(bulk_drain(bulk, &err), &err);
	bulk_free(bulk);
	require(fclose(generator->dump) == 0 || fail_errno(&err, "%s", path), &err);
	buf_free(&text);
	free(path);
}

static void
pad_lists(const struct generator *generator, struct world *world)
{
	struct instance *holder = &world->holder->instance, *registry = &world->registry->instance;

	for (size_t i = 0; i < generator->revoked; i++)
		*PUSH(&holder->revoked) = (struct revocation){
			.serial = ++holder->last_serial, .when = world->now, .expires = TIME_NEVER
		};
	for (size_t i = 0; i < generator->listed; i++) {
		struct product *product = PUSH(&registry->products);

		product->name = xasprintf("%027zu.roa", i);
		product->expires = TIME_NEVER;
		buf_add_str(&product->bytes, product->name);
	}
	instance_sort(registry);
}

static void
publish_to(struct world *world, const char *folder, const char *name)
{
	free(world->mirror);
	world->mirror = xasprintf("%s/%s", folder, name);
	world->now += MINUTE;
	world_publish_ca(world, world->holder);
}

static void
generate(struct generator *generator, const char *folder)
{
	struct world *world = world_new(&(struct plan){
	    .now = time(NULL) - HOUR, .holder.resources = WORLD_EVERYTHING });
	char *key = xasprintf("%s/signer.key", folder);
	char *cert = xasprintf("%s/signer.cer", folder);
	struct error err;

	free(world->tal);
	world->tal = xasprintf("%s/anchor.tal", folder);
	require(key_save(world->signer->key, key, &err) &&
		file_write(cert, buf_span(&world->signer->der), 0644, FILE_ATOMIC, &err),
	    &err);
	generator->run =
	    (generator->objects + generator->certificates - 1) / generator->certificates;
	generator->holders = xcalloc(generator->certificates, sizeof(*generator->holders));
	generator->keys = key_supply_new(generator->certificates);
	for (size_t i = 0; i < generator->certificates; i++)
		certify(generator, world, i);
	key_supply_free(generator->keys);
	world_trust(world, world->anchor);
	pad_lists(generator, world);
	publish_to(world, folder, "mirror");
	world_publish_ca(world, world->registry);
	world_publish_ca(world, world->anchor);
	write_dump(generator, folder);
	instance_revoke(&world->holder->instance, "signers/0.cer", world->now);
	publish_to(world, folder, "later");
	for (size_t i = 0; i < generator->certificates; i++) {
		signer_free(generator->holders[i].signer);
		free(generator->holders[i].config.key);
		free(generator->holders[i].config.cert);
		free(generator->holders[i].config.url);
	}
	free(generator->holders);
	free(cert);
	free(key);
	world_free(world);
}

int
main(int argc, char **argv)
{
	struct generator generator = { 0 };

	if ((argc != 5 && argc != 7) || !read_count(argv[2], 1, MAX_ROUTES, &generator.objects) ||
	    !read_count(argv[3], 0, generator.objects, &generator.signed_objects) ||
	    !read_count(argv[4], 1, generator.objects, &generator.certificates) ||
	    (argc == 7 &&
		(!read_count(argv[5], 0, MAX_ROUTES, &generator.revoked) ||
		    !read_count(argv[6], 0, MAX_ROUTES, &generator.listed)))) {
		fputs("usage: generate DIR OBJECTS SIGNED CERTIFICATES [REVOKED LISTED]\n", stderr);
		return 2;
	}
	generate(&generator, argv[1]);
	return 0;
}
