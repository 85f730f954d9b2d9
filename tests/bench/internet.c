/*
 * usage: internet DIR MEMBERS CHANGES RSYNC-PORT HTTPS-PORT
 *
 * Writes an RPKI of the real one's shape, which is valid for a year.  An anchor has one registry,
 * whose manifest lists all the member CAs.  Each member has a manifest, a CRL, a ROA, a signer's
 * certificate and one signed route.  No key is used twice.  All URLs name 127.0.0.1.  Member N
 * holds the N-th /24 from 1.0.0.0, and AS number 100000 + N.
 *
 *   anchor.tal     has an https URI and then an rsync URI.
 *   mirror/        holds all that is published.
 *   routes.db      holds the members' routes, and honest.db holds the last of them.
 *   changes/N/     makes member N revoke its signer when it is copied over the mirror.  The first
 *                  CHANGES members have such a folder.
 *   www/           holds the anchor's certificate and the RRDP files.  Serial 1 equals the mirror,
 *                  and serial 2 has all the changes.
 *   gone.db, stale.db and withdrawn.db
 *                  hold the routes of three more members, which have a fault each and no ROA.
 */
#include <stdio.h>
#include <stdlib.h>

#include "base/file.h"
#include "base/url.h"
#include "rpki/ca/instance.h"
#include "rpki/object/tal.h"
#include "tests/bench/common.h"
#include "tests/bench/rrdp_file.h"

#define MAX_MEMBERS 200000
#define FIRST_AS 100000
#define LIFETIME (365 * DAY)
#define EVERYTHING "0.0.0.0/0, ::/0, AS1-AS4294967295"
#define ROA_CONTENT_TYPE "1.2.840.113549.1.9.16.1.24"
#define SIGNER_NAME "signers/signer.cer"

/* The members with a fault follow the others, in this order. */
enum fault {
	FAULT_GONE,      /* The signer's certificate is not published. */
	FAULT_STALE,     /* The manifest and the CRL are past their next update. */
	FAULT_WITHDRAWN, /* The registry has revoked and withdrawn the member's certificate. */
	FAULT_NONE,
};

static const char *const fault_files[FAULT_NONE] = { "gone.db", "stale.db", "withdrawn.db" };

/* Each CA has a number, which stands for one key in each of these roles. */
enum key_role { KEY_CA, KEY_MANIFEST, KEY_ROA, KEY_SIGNER, KEY_ROLES };

/* The numbers of these CAs follow those of the members. */
enum { CA_ANCHOR, CA_REGISTRY, UPPER_CAS };

struct member {
	struct product cert; /* the registry takes it over */
	struct buf route;
};

struct internet {
	const char *folder;
	size_t honest, changes, count; /* `count` includes the members with a fault */
	char *rsync_base, *https_base, *notify;
	time_t now;
	struct key_supply *keys;
	struct instance anchor, registry;
	struct member *members;
	struct rrdp_file *first_snapshot, *second_snapshot, *delta;
};

static struct key *
key_of(const struct internet *net, size_t ca, enum key_role role)
{
	return key_supply_get(net->keys, ca * KEY_ROLES + role);
}

static enum fault
fault_of(const struct internet *net, size_t number)
{
	return number < net->honest ? FAULT_NONE : (enum fault)(number - net->honest);
}

static void
write_file(const struct internet *net, const char *name, struct span bytes)
{
	char *path = xasprintf("%s/%s", net->folder, name);
	struct error err;

	require(file_write(path, bytes, 0644, FILE_ATOMIC, &err), &err);
	free(path);
}

/* Writes the file where a mirror in the folder `tree` has that URL. */
static void
write_url(const struct internet *net, const char *tree, const char *url, struct span bytes)
{
	char *name = xasprintf("%s/%s", tree, strchr(url, ':') + strlen("://"));

	write_file(net, name, bytes);
	free(name);
}

/* Adds the CA's products to a snapshot and, unless `tree` is NULL, to that folder. */
static void
publish(const struct internet *net, const struct instance *ca, struct rrdp_file *snapshot,
    const char *tree)
{
	for (size_t i = 0; i < ca->products.len; i++) {
		const struct product *product = &ca->products.at[i];
		char *url = xasprintf("%s%s", ca->repository, product->name);

		rrdp_file_publish(snapshot, url, buf_span(&product->bytes), NULL);
		if (tree != NULL)
			write_url(net, tree, url, buf_span(&product->bytes));
		free(url);
	}
}

/* Makes a new manifest and CRL.  `key_owner` is the number of the CA that the key is taken from. */
static void
seal(const struct internet *net, struct instance *ca, size_t key_owner, time_t from, time_t until)
{
	struct key *key = key_of(net, key_owner, KEY_MANIFEST);
	struct error err;

	require(instance_issue_manifest(ca, key, from, until, &err), &err);
	key_free(key);
}

static struct cert_order
complete_order(const struct internet *net, struct cert_order order,
    const struct resources *resources)
{
	order.resources = resources;
	order.not_before = net->now - 7 * DAY;
	order.not_after = net->now + LIFETIME;
	return order;
}

static struct cert_issuer
authority_of(const struct instance *ca)
{
	return (struct cert_issuer){ ca->key, ca->cert, ca->cert_url, ca->crl_url };
}

/* Threads share the registry, so this leaves it unchanged and derives the serial number. */
static void
certify_member(const struct internet *net, size_t number, const struct resources *resources,
    struct instance *ca)
{
	const struct cert_issuer registry = authority_of(&net->registry);
	char *repository =
	    xasprintf("%s%02zx/%zu/", net->registry.repository, number % 256, number);
	struct product *cert = &net->members[number].cert;
	struct cert_order order;
	struct error err;
	char *url;

	instance_init(ca, key_of(net, number, KEY_CA), repository, net->notify);
	order = complete_order(net, instance_order(ca), resources);
	order.serial = cert->serial = number + 1;
	cert->expires = order.not_after;
	cert->name = xasprintf("%s.cer", key_id_file_name(key_id(ca->key)).str);
	url = xasprintf("%s%s", net->registry.repository, cert->name);
	require(issue_cert(&registry, &order, &cert->bytes, &err), &err);
	require(instance_set_cert(ca, buf_span(&cert->bytes), url, &err), &err);
	free(url);
	free(repository);
}

/* RFC 9582 section 4.  Every AS number here takes three bytes, so the lengths are fixed. */
static void
add_roa_content(size_t number, struct buf *out)
{
	const size_t as = FIRST_AS + number;
	/* clang-format off */
	const uint8_t content[] = {
		0x30, 23,                                     /* RouteOriginAttestation */
		0x02, 3, as >> 16, as >> 8 & 0xff, as & 0xff, /* asID */
		0x30, 16, 0x30, 14,                           /* ipAddrBlocks, with one family */
		0x04, 2, 0, 1,                                /* addressFamily */
		0x30, 8, 0x30, 6, 0x03, 4, 0,                 /* addresses, with one prefix */
		1 + (number >> 16), number >> 8 & 0xff, number & 0xff,
	};
	/* clang-format on */

	buf_add(out, span_bytes(content, sizeof(content)));
}

static void
issue_roa(const struct internet *net, size_t number, const struct resources *prefix,
    struct instance *ca)
{
	const struct cert_issuer issuer = authority_of(ca);
	struct key *key = key_of(net, number, KEY_ROA);
	struct cert_order order = complete_order(net, (struct cert_order){ .key = key }, prefix);
	struct product *roa = PUSH(&ca->products);
	struct buf content = { 0 };
	struct error err;
	char *url;

	roa->name = xasprintf("%s.roa", key_id_file_name(key_id(key)).str);
	roa->serial = order.serial = ++ca->last_serial;
	roa->expires = order.not_after;
	order.signed_object = url = xasprintf("%s%s", ca->repository, roa->name);
	add_roa_content(number, &content);
	require(issue_signed_object(&issuer, &order, ROA_CONTENT_TYPE, buf_span(&content),
		    &roa->bytes, &err),
	    &err);
	instance_sort(ca);
	buf_free(&content);
	free(url);
	key_free(key);
}

static void
sign_route(const struct internet *net, size_t number, struct signer *signer)
{
	struct strings notes = { 0 };
	struct buf text = { 0 };
	struct paragraph paragraph;
	struct error err;

	add_route(number, FIRST_AS + number, &text);
	paragraph = paragraph_of(buf_span(&text));
	require(signer_sign(signer, &paragraph, &net->members[number].route, &notes, &err), &err);
	strings_free(&notes);
	buf_free(&text);
}

/* Certifies the member's signer, and signs the member's route with it. */
static void
issue_signer(const struct internet *net, size_t number, const struct resources *resources,
    struct instance *ca)
{
	struct key *key = key_of(net, number, KEY_SIGNER);
	const struct sign_config config = {
		.key = xasprintf("%s/%zu.key", net->folder, number),
		.cert = xasprintf("%s/%zu.cer", net->folder, number),
		.url = xasprintf("%s%s", ca->repository, SIGNER_NAME),
	};
	time_t now = net->now;
	const struct product *cert;
	struct signer *signer;
	struct error err;

	cert = instance_issue(ca, SIGNER_NAME,
	    complete_order(net, (struct cert_order){ .key = key }, resources), now, &err);
	require(cert != NULL, &err);
	signer = signer_from_memory(&config, key, buf_span(&cert->bytes), &now);
	sign_route(net, number, signer);
	signer_free(signer);
	free(config.url);
	free(config.cert);
	free(config.key);
	key_free(key);
}

static struct span
content_at(const struct instance *ca, const char *url)
{
	return buf_span(&instance_find(ca, url_file_name(url))->bytes);
}

/* The revoked certificate stays published, so that every verifier can name the revocation. */
static void
revoke_signer(const struct internet *net, size_t number, struct instance *ca)
{
	const char *const urls[] = { ca->manifest_url, ca->crl_url };
	const struct product *signer = instance_find(ca, SIGNER_NAME);
	char *tree = xasprintf("changes/%zu", number);
	struct hash replaced[COUNT(urls)];

	for (size_t i = 0; i < COUNT(urls); i++)
		replaced[i] = hash_of(content_at(ca, urls[i]));
	*PUSH(&ca->revoked) = (struct revocation){ signer->serial, net->now, signer->expires };
	seal(net, ca, net->count + UPPER_CAS + number, net->now + 10 * MINUTE, net->now + LIFETIME);
	for (size_t i = 0; i < COUNT(urls); i++) {
		rrdp_file_publish(net->delta, urls[i], content_at(ca, urls[i]), &replaced[i]);
		write_url(net, tree, urls[i], content_at(ca, urls[i]));
	}
	free(tree);
}

static void
parse_resources(size_t number, struct resources *prefix, struct resources *all)
{
	struct buf text = { 0 };
	struct error err;

	add_network(number, &text);
	buf_add_str(&text, ".0/24");
	require(resources_parse(prefix, buf_span(&text), &err), &err);
	buf_printf(&text, ", AS%zu", FIRST_AS + number);
	require(resources_parse(all, buf_span(&text), &err), &err);
	buf_free(&text);
}

static void
make_member(size_t number, void *arg)
{
	const struct internet *net = arg;
	const enum fault fault = fault_of(net, number);
	struct resources prefix = { 0 }, all = { 0 };
	struct instance ca;

	parse_resources(number, &prefix, &all);
	certify_member(net, number, &all, &ca);
	issue_signer(net, number, &all, &ca);
	if (fault == FAULT_NONE)
		issue_roa(net, number, &prefix, &ca);
	if (fault == FAULT_GONE) {
		/* Revoking withdraws the certificate, and it is then kept off the CRL. */
		instance_revoke(&ca, SIGNER_NAME, net->now);
		ca.revoked.len = 0;
	}
	if (fault == FAULT_STALE)
		seal(net, &ca, number, net->now - 2 * DAY, net->now - DAY);
	else
		seal(net, &ca, number, net->now, net->now + LIFETIME);
	publish(net, &ca, net->first_snapshot, "mirror");
	if (number < net->changes)
		revoke_signer(net, number, &ca);
	publish(net, &ca, net->second_snapshot, NULL);
	instance_free(&ca);
	resources_free(&all);
	resources_free(&prefix);
}

static void
init_upper_ca(const struct internet *net, struct instance *ca, size_t which, const char *name)
{
	char *repository = xasprintf("%s%s/", net->rsync_base, name);

	instance_init(ca, key_of(net, net->count + which, KEY_CA), repository, net->notify);
	free(repository);
}

static void
make_anchor(struct internet *net, const struct resources *everything)
{
	struct instance *anchor = &net->anchor;
	char *https_url = xasprintf("%sanchor.cer", net->https_base);
	char *rsync_url = xasprintf("%sanchor.cer", net->rsync_base);
	struct tal tal = { 0 };
	struct buf text = { 0 };
	struct error err;

	init_upper_ca(net, anchor, CA_ANCHOR, "anchor");
	require(instance_self_sign(anchor, complete_order(net, instance_order(anchor), everything),
		    rsync_url, &err),
	    &err);
	write_file(net, "www/anchor.cer", buf_span(&anchor->cert_der));
	write_url(net, "mirror", https_url, buf_span(&anchor->cert_der));
	write_url(net, "mirror", rsync_url, buf_span(&anchor->cert_der));
	tal.key = key_copy(anchor->key);
	strings_add_once(&tal.uris, https_url);
	strings_add_once(&tal.uris, rsync_url);
	tal_print(&tal, &text);
	write_file(net, "anchor.tal", buf_span(&text));
	buf_free(&text);
	tal_free(&tal);
	free(rsync_url);
	free(https_url);
}

static void
make_registry(struct internet *net, const struct resources *everything)
{
	char *url = xasprintf("%sregistry.cer", net->anchor.repository);
	const struct product *cert;
	struct error err;

	init_upper_ca(net, &net->registry, CA_REGISTRY, "registry");
	cert = instance_issue(&net->anchor, url_file_name(url),
	    complete_order(net, instance_order(&net->registry), everything), net->now, &err);
	require(cert != NULL, &err);
	require(instance_set_cert(&net->registry, buf_span(&cert->bytes), url, &err), &err);
	free(url);
}

static void
list_members(struct internet *net)
{
	for (size_t i = 0; i < net->count; i++)
		*PUSH(&net->registry.products) = net->members[i].cert;
	instance_sort(&net->registry);
	net->registry.last_serial = net->count;
	instance_revoke(&net->registry, net->members[net->honest + FAULT_WITHDRAWN].cert.name,
	    net->now);
}

static void
finish_upper_ca(const struct internet *net, struct instance *ca, size_t which)
{
	seal(net, ca, net->count + which, net->now, net->now + LIFETIME);
	publish(net, ca, net->first_snapshot, "mirror");
	publish(net, ca, net->second_snapshot, NULL);
	instance_free(ca);
}

static void
write_routes(const struct internet *net)
{
	struct buf dump = { 0 };

	for (size_t i = 0; i < net->honest; i++) {
		buf_add(&dump, buf_span(&net->members[i].route));
		buf_add_char(&dump, '\n');
	}
	write_file(net, "routes.db", buf_span(&dump));
	write_file(net, "honest.db", buf_span(&net->members[net->honest - 1].route));
	for (size_t i = 0; i < COUNT(fault_files); i++)
		write_file(net, fault_files[i], buf_span(&net->members[net->honest + i].route));
	buf_free(&dump);
}

static void
finish_rrdp(const struct internet *net, const char *www)
{
	const struct hash first = rrdp_file_close(net->first_snapshot);
	const struct hash second = rrdp_file_close(net->second_snapshot);
	const struct hash delta = rrdp_file_close(net->delta);

	rrdp_write_notification(www, net->https_base, 1, &first, NULL);
	rrdp_write_notification(www, net->https_base, 2, &second, &delta);
}

static void
generate(struct internet *net)
{
	char *www = xasprintf("%s/www", net->folder);
	struct resources everything = { 0 };
	struct error err;

	require(resources_parse(&everything, SPAN(EVERYTHING), &err), &err);
	/* A member's second manifest takes its key from a further CA number. */
	net->keys = key_supply_new((net->count + UPPER_CAS + net->changes) * KEY_ROLES);
	net->members = xcalloc(net->count, sizeof(*net->members));
	net->first_snapshot = rrdp_file_open(www, "snapshot", 1);
	net->second_snapshot = rrdp_file_open(www, "snapshot", 2);
	net->delta = rrdp_file_open(www, "delta", 2);
	make_anchor(net, &everything);
	make_registry(net, &everything);
	for_each_in_parallel(net->count, make_member, net);
	list_members(net);
	finish_upper_ca(net, &net->registry, CA_REGISTRY);
	finish_upper_ca(net, &net->anchor, CA_ANCHOR);
	finish_rrdp(net, www);
	write_routes(net);
	for (size_t i = 0; i < net->count; i++)
		buf_free(&net->members[i].route);
	free(net->members);
	key_supply_free(net->keys);
	resources_free(&everything);
	free(www);
}

int
main(int argc, char **argv)
{
	struct internet net = { .now = time(NULL) - HOUR };
	size_t rsync_port, https_port;

	if (argc != 6 || !read_count(argv[2], 2, MAX_MEMBERS, &net.honest) ||
	    !read_count(argv[3], 1, net.honest - 1, &net.changes) ||
	    !read_count(argv[4], 1, UINT16_MAX, &rsync_port) ||
	    !read_count(argv[5], 1, UINT16_MAX, &https_port)) {
		fputs("usage: internet DIR MEMBERS CHANGES RSYNC-PORT HTTPS-PORT\n", stderr);
		return 2;
	}
	net.folder = argv[1];
	net.count = net.honest + COUNT(fault_files);
	net.rsync_base = xasprintf("rsync://127.0.0.1:%zu/repo/", rsync_port);
	net.https_base = xasprintf("https://127.0.0.1:%zu/", https_port);
	net.notify = xasprintf("%snotification.xml", net.https_base);
	generate(&net);
	free(net.notify);
	free(net.https_base);
	free(net.rsync_base);
	return 0;
}
