/*
 * A stranger, who writes objects that make a verifier wait for servers.  Each dump starts with an
 * unsigned set, since an empty dump cannot be imported.
 */
#include <string.h>

#include "irrsig/core/sign.h"
#include "tests/system/history.h"

#define SIGNER_COUNT 8

/* A slow server answers just before a verifier would store a verdict without it. */
#define SLOW_MS (SLOW_SERVER_TIME * 1000 - 500)
#define SLIGHTLY_SLOW_MS 100

/* Each dump has from half of this many objects to all of them.  Seeds take the rows in turn. */
static const size_t most_objects[] = { 0, 400, 4, 40 };

/* The signatures in these dumps name URLs that never give a certificate. */
static const struct forgery {
	const char *dump, *role;
	int delay_ms;
	size_t rsync_in_16; /* the others use HTTP */
	size_t limit;
} forgeries[] = {
	{ "hanging", "hanging", 0, 1, SIZE_MAX },
	{ "slow", "slow", SLOW_MS, 0, SIZE_MAX },
	{ "refused", "refusing", 0, 1, SIZE_MAX },
	{ "slightly-slow", "slow", SLIGHTLY_SLOW_MS, 0, 24 },
};

char *
choose_server(struct history *history, const char *role)
{
	char *path = xasprintf("%s/servers", history->folder), *chosen = NULL;
	FILE *file = fopen(path, "re");
	char name[32], address[32];
	size_t count = 0;

	require(file != NULL, path);
	while (fscanf(file, "%31s %31s", name, address) == 2)
		if (strcmp(name, role) == 0 && roll(history, ++count) == 0) {
			free(chosen);
			chosen = xstrdup(address);
		}
	require(chosen != NULL, role);
	fclose(file);
	free(path);
	return chosen;
}

/* Signs with the key that was exported last, since exporting it for each route is slow. */
static void
add_route(const struct world *world, char *url, struct buf *dump)
{
	static size_t number;
	const struct sign_config how = { .key = xasprintf("%s/signer.key", world->folder),
		.cert = xasprintf("%s/signer.cer", world->folder),
		.url = url };
	char *text = xasprintf("route: 10.%zu.%zu.0/24\norigin: AS64512\nsource: TEST\n",
	    number / 256, number % 256);
	const struct paragraph paragraph = paragraph_of(span_of(text));
	struct strings notes = { 0 };
	struct error err;
	struct signer *signer = signer_new(&how, NULL, clock_showing(&world->now), &err);

	number++;
	buf_add_char(dump, '\n');
	require(signer != NULL && signer_sign(signer, &paragraph, dump, &notes, &err), url);
	strings_free(&notes);
	signer_free(signer);
	free(text);
	free(how.cert);
	free(how.key);
}

static void
write_forgeries(struct history *history, const struct forgery *forgery, size_t count)
{
	struct buf dump = { 0 };

	buf_printf(&dump, "\nas-set: AS-%s\n", forgery->dump);
	for (size_t i = 0; i < count && i < forgery->limit; i++) {
		char *server = choose_server(history, forgery->role);
		char *url = xasprintf("%s://%s/%d/%zu.cer",
		    roll(history, 16) < forgery->rsync_in_16 ? "rsync" : "http", server,
		    forgery->delay_ms, i);

		add_route(history->world, url, &dump);
		free(url);
		free(server);
	}
	write_file(history, xasprintf("stranger/%s", forgery->dump), &dump);
	buf_free(&dump);
}

/* The CA is directly below the anchor, so that no change of the history touches it. */
static struct member *
add_ca(struct history *history)
{
	char *server = choose_server(history, "stranger");
	char *repository = xasprintf("rsync://%s/repo/", server);
	struct member *ca = world_add_ca(history->world, history->world->anchor, "stranger",
	    (struct terms){ .resources = "10.0.0.0/8, AS64512", .repository = repository });

	free(repository);
	free(server);
	return ca;
}

static size_t
choose_count(struct history *history, unsigned long seed)
{
	const size_t most = most_objects[seed % COUNT(most_objects)];

	return most - roll(history, most / 2 + 1);
}

void
write_stranger(struct history *history, unsigned long seed)
{
	struct member *ca = add_ca(history), *signers[SIGNER_COUNT];
	const size_t count = choose_count(history, seed);
	struct world view = { .mirror = xasprintf("%s/stranger/mirror", history->folder) };
	struct buf dump = { 0 };

	for (size_t i = 0; i < SIGNER_COUNT; i++) {
		char *name = xasprintf("stranger%zu", i);

		signers[i] = world_add_signer(history->world, ca, name,
		    (struct terms){ .key = i > 0 ? signers[0]->key : NULL });
		free(name);
	}
	world_publish_ca(history->world, ca);
	write_products(&view, &ca->instance);
	free(view.mirror);
	buf_printf(&dump, "as-set: AS-signed\n");
	for (size_t i = 0; i < SIGNER_COUNT; i++) {
		signing_export(history->world, signers[i]);
		for (size_t route = i; route < count; route += SIGNER_COUNT)
			add_route(history->world, signers[i]->url, &dump);
	}
	write_file(history, xstrdup("stranger/signed"), &dump);
	buf_free(&dump);
	for (size_t i = 0; i < COUNT(forgeries); i++)
		write_forgeries(history, &forgeries[i], choose_count(history, seed));
}
