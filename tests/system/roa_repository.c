/*
 * usage: roa_repository DIR
 *
 * Writes DIR/anchor.tal and DIR/mirror/, a small RPKI with one ROA.  It allows AS64496 to originate
 * 192.0.2.0/24 up to /25, and 2001:db8::/32.
 */
#include <stdio.h>
#include <stdlib.h>

#include "tests/support/require.h"
#include "tests/support/world.h"

#define OID_ROA "1.2.840.113549.1.9.16.1.24"

/* RouteOriginAttestation, RFC 9582 section 4 */
#define ROA                                                                                        \
	"\x30\x2b\x02\x03\x00\xfb\xf0\x30\x24"                                                     \
	"\x30\x11\x04\x02\x00\x01\x30\x0b\x30\x09\x03\x04\x00\xc0\x00\x02\x02\x01\x19"             \
	"\x30\x0f\x04\x02\x00\x02\x30\x09\x30\x07\x03\x05\x00\x20\x01\x0d\xb8"

static void
add_roa(const struct world *world, struct instance *ca)
{
	char *url = xasprintf("%sexample.roa", ca->repository);
	const struct cert_issuer issuer = { ca->key, ca->cert, ca->cert_url, ca->crl_url };
	struct resources resources = { 0 };
	const struct cert_order order = { .key = world_key(0),
		.resources = &resources,
		.serial = ++ca->last_serial,
		.not_before = world->now,
		.not_after = world->next_update,
		.signed_object = url };
	struct buf der = { 0 };
	struct error err;

	require(resources_parse(&resources, SPAN("192.0.2.0/24, 2001:db8::/32"), &err), err.text);
	require(issue_signed_object(&issuer, &order, OID_ROA, SPAN(ROA), &der, &err), err.text);
	*PUSH(&ca->products) =
	    (struct product){ xstrdup("example.roa"), der, order.serial, order.not_after };
	instance_sort(ca);
	resources_free(&resources);
	free(url);
}

int
main(int argc, char **argv)
{
	struct world *world;

	if (argc != 2) {
		fputs("usage: roa_repository DIR\n", stderr);
		return 2;
	}
	world = world_new(&(struct plan){ .now = time(NULL) - 2 * HOUR });
	free(world->tal);
	free(world->mirror);
	world->tal = xasprintf("%s/anchor.tal", argv[1]);
	world->mirror = xasprintf("%s/mirror", argv[1]);
	world_trust(world, world->anchor);
	world->now += HOUR;
	add_roa(world, &world->holder->instance);
	world_publish(world);
	world_free(world);
	return 0;
}
