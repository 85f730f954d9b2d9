/*
 * usage: history SEED COUNT DIR
 *
 * Writes a random history of a small RPKI and of a registry, for database_model.sh:
 *
 *	DIR/anchor.tal
 *	DIR/mirror/N/	the RPKI after N changes, for each N below COUNT
 *	DIR/changes	line N says what change N was
 *	DIR/text/NAME	one version of one object
 *	DIR/dump/N	a dump that differs a little from the one before, for each N below COUNT
 *	DIR/contents	a line "N text/NAME" for each object of each dump
 *
 * It all lies in the past, so that tests can use the real clock.
 */
#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "tests/support/require.h"
#include "tests/support/signing.h"

#define MAX_COUNT 1000

enum party { REGISTRY, HOLDER, OTHER, FIRST, SECOND, OUTSIDER, PARTY_COUNT, NOBODY = PARTY_COUNT };

#define NARROW_HOLDING "192.0.2.0/24, AS64496-AS64511"
#define OTHER_HOLDING "203.0.113.0/24, AS65536"

static const struct {
	const char *name, *all, *fewer;
} parties[PARTY_COUNT] = {
	[REGISTRY] = { "registry", WORLD_EVERYTHING, NARROW_HOLDING },
	[HOLDER] = { "holder", WORLD_HOLDING, NARROW_HOLDING },
	[OTHER] = { "other", OTHER_HOLDING, "AS65536" },
	[FIRST] = { "signer", WORLD_HOLDING, NARROW_HOLDING },
	[SECOND] = { "second", NARROW_HOLDING, "192.0.2.0/25, AS64496-AS64511" },
	[OUTSIDER] = { "outsider", OTHER_HOLDING, "203.0.113.0/25, AS65536" },
};

static const struct {
	const char *text;
	enum party signer, cosigner;
} objects[] = {
	{ "route: 192.0.2.0/24\norigin: AS64496\n", FIRST, NOBODY },
	{ "route: 198.51.100.0/24\norigin: AS64497\n", FIRST, NOBODY },
	{ "route6: 2001:db8::/32\norigin: AS64498\n", FIRST, NOBODY },
	{ "as-block: AS64500 - AS64510\n", FIRST, NOBODY },
	{ "route: 192.0.2.128/25\norigin: AS64499\n", SECOND, NOBODY },
	{ "aut-num: AS64496\nas-name: EXAMPLE\n", SECOND, NOBODY },
	{ "inetnum: 192.0.2.1 - 192.0.2.200\nnetname: EXAMPLE\n", SECOND, NOBODY },
	{ "route: 203.0.113.0/24\norigin: AS65536\n", OUTSIDER, NOBODY },
	{ "inetnum: 203.0.113.0 - 203.0.113.127\nnetname: EXAMPLE\n", OUTSIDER, NOBODY },
	{ "route: 203.0.113.0/25\norigin: AS64501\n", OUTSIDER, SECOND },
};

enum version {
	SIGNED,
	REMARKED,
	RESIGNED,
	SPOILT,
	UNSIGNED,
	VERSION_COUNT,
	ABSENT = VERSION_COUNT
};

static const char *const version_names[VERSION_COUNT] = { "signed", "remarked", "resigned",
	"spoilt", "unsigned" };

struct history {
	unsigned short random[3];
	const char *folder;
	struct world *world;
	struct member *members[PARTY_COUNT];
	bool is_harmed[PARTY_COUNT];
	bool is_withdrawn[PARTY_COUNT];
	struct buf texts[COUNT(objects)][VERSION_COUNT];
};

static size_t
roll(struct history *history, size_t sides)
{
	return (size_t)(erand48(history->random) * (double)sides);
}

/* Frees the name. */
static void
write_file(const struct history *history, char *name, const struct buf *content)
{
	char *path = xasprintf("%s/%s", history->folder, name);
	struct error err;

	require(file_write(path, buf_span(content), 0644, FILE_ATOMIC, &err), path);
	free(path);
	free(name);
}

static void
sign_object(struct history *history, size_t object, struct buf *text)
{
	buf_printf(text, "%ssource: TEST\n", objects[object].text);
	signing_add(history->world, history->members[objects[object].signer], 0, text);
	history->world->now += MINUTE;
	if (objects[object].cosigner != NOBODY)
		signing_add(history->world, history->members[objects[object].cosigner], 0, text);
}

static void
write_texts(struct history *history, size_t object)
{
	struct buf *texts = history->texts[object];

	sign_object(history, object, &texts[SIGNED]);
	sign_object(history, object, &texts[RESIGNED]);
	buf_printf(&texts[REMARKED], "%sremarks: no signature covers this\n",
	    buf_str(&texts[SIGNED]));
	buf_set(&texts[SPOILT], buf_span(&texts[SIGNED]));
	*strstr(texts[SPOILT].ptr, "t=2") = 'x';
	buf_printf(&texts[UNSIGNED], "%ssource: TEST\n", objects[object].text);
	for (enum version version = SIGNED; version < VERSION_COUNT; version++)
		write_file(history, xasprintf("text/%zu-%s", object, version_names[version]),
		    &texts[version]);
}

/* Each dump has an unsigned object "mntner: DUMP-N", which shows that it is the one stored. */
static void
write_dumps(struct history *history, size_t count)
{
	static const enum version choices[] = { SIGNED, SIGNED, REMARKED, REMARKED, RESIGNED,
		RESIGNED, SPOILT, UNSIGNED, ABSENT, ABSENT };
	enum version versions[COUNT(objects)] = { SIGNED };
	struct buf dump = { 0 }, contents = { 0 };

	for (size_t number = 0; number < count; number++) {
		dump.len = 0;
		buf_printf(&dump, "mntner: DUMP-%zu\n", number);
		for (size_t i = 0; i < COUNT(objects); i++) {
			if (roll(history, 3) == 0)
				versions[i] = choices[roll(history, COUNT(choices))];
			if (versions[i] == ABSENT)
				continue;
			buf_printf(&dump, "\n%s", buf_str(&history->texts[i][versions[i]]));
			buf_printf(&contents, "%zu text/%zu-%s\n", number, i,
			    version_names[versions[i]]);
		}
		write_file(history, xasprintf("dump/%zu", number), &dump);
	}
	write_file(history, xstrdup("contents"), &contents);
	buf_free(&dump);
	buf_free(&contents);
}

static void
reissue(struct history *history, enum party party, const char *resources)
{
	const time_t lifetime = (time_t)(100 + roll(history, 400)) * DAY;

	world_reissue(history->world, history->members[party],
	    (struct terms){ .resources = resources, .not_after = history->world->now + lifetime });
}

/* Harm is often undone, so that valid objects remain. */
static const char *
change_party(struct history *history, enum party party)
{
	const size_t choice = history->is_harmed[party] ? 0 : roll(history, 8);

	history->is_harmed[party] = choice > 1;
	history->is_withdrawn[party] = choice == 7;
	switch (choice) {
	case 0:
		reissue(history, party, parties[party].all);
		return "has a new certificate with all its resources";
	case 1:
		return "stays as it is, on a new manifest";
	case 2:
	case 3:
		reissue(history, party, parties[party].fewer);
		return "has a new certificate with fewer resources";
	default:
		world_revoke(history->world, history->members[party]);
		return history->is_withdrawn[party] ? "is revoked and withdrawn" : "is revoked";
	}
}

/* Only the issuer publishes, so the other CAs' manifests do not show the mirror's age. */
static void
change_something(struct history *history, struct buf *changes)
{
	enum party party = (enum party)roll(history, PARTY_COUNT);

	if (!history->is_harmed[party])
		party = (enum party)roll(history, PARTY_COUNT);
	history->world->now += MINUTE;
	buf_printf(changes, "%s %s\n", parties[party].name, change_party(history, party));
	world_publish_ca(history->world, history->members[party]->issuer);
}

static void
write_products(const struct world *world, const struct instance *instance)
{
	for (size_t i = 0; i < instance->products.len; i++) {
		char *url = xasprintf("%s%s", instance->repository, instance->products.at[i].name);

		world_write(world, url, buf_span(&instance->products.at[i].bytes));
		free(url);
	}
}

static void
write_mirror(const struct history *history, size_t number)
{
	struct world view = { .mirror = xasprintf("%s/mirror/%zu", history->folder, number) };
	const struct member *anchor = history->world->anchor;

	world_write(&view, anchor->url, buf_span(&anchor->der));
	write_products(&view, &anchor->instance);
	for (enum party party = REGISTRY; party < PARTY_COUNT; party++) {
		const struct member *member = history->members[party];

		if (!history->is_withdrawn[party])
			world_write(&view, member->url, buf_span(&member->der));
		if (member->is_ca)
			write_products(&view, &member->instance);
	}
	free(view.mirror);
}

static void
write_mirrors(struct history *history, size_t count)
{
	struct buf changes = { 0 };

	world_publish(history->world);
	write_mirror(history, 0);
	for (size_t number = 1; number < count; number++) {
		change_something(history, &changes);
		write_mirror(history, number);
	}
	write_file(history, xstrdup("changes"), &changes);
	buf_free(&changes);
}

static void
make_world(struct history *history)
{
	const struct plan plan = { .now = time(NULL) - 2 * DAY, .base = "rsync://127.0.0.1/repo/" };
	struct world *world = world_new(&plan);
	struct member **members = history->members;
	char *tal = xasprintf("%s/anchor.tal", history->folder);

	members[REGISTRY] = world->registry;
	members[HOLDER] = world->holder;
	members[FIRST] = world->signer;
	members[SECOND] = world_add_signer(world, world->holder, parties[SECOND].name,
	    (struct terms){ .resources = parties[SECOND].all });
	members[OTHER] = world_add_ca(world, world->anchor, parties[OTHER].name,
	    (struct terms){ .resources = parties[OTHER].all });
	members[OUTSIDER] =
	    world_add_signer(world, members[OTHER], parties[OUTSIDER].name, (struct terms){ 0 });
	world_write_tal(world->anchor, tal);
	history->world = world;
	free(tal);
}

int
main(int argc, char **argv)
{
	const size_t count = argc == 4 ? strtoul(argv[2], NULL, 10) : 0;
	struct history history = { 0 };

	if (count == 0 || count > MAX_COUNT) {
		fputs("usage: history SEED COUNT DIR\n", stderr);
		return 2;
	}
	history.random[1] = (unsigned short)strtoul(argv[1], NULL, 10);
	history.folder = argv[3];
	make_world(&history);
	for (size_t i = 0; i < COUNT(objects); i++)
		write_texts(&history, i);
	write_dumps(&history, count);
	write_mirrors(&history, count);
	for (size_t i = 0; i < COUNT(objects); i++)
		for (enum version version = SIGNED; version < VERSION_COUNT; version++)
			buf_free(&history.texts[i][version]);
	world_free(history.world);
	return 0;
}
