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
 *	DIR/stranger/	a stranger's dumps, and in mirror/ the files of the stranger's CA
 *
 * The URLs name the servers in DIR/servers, which has a line "ROLE ADDRESS" for each.
 * It all lies in the past, so that tests can use the real clock.
 */
#include "tests/system/history.h"

#include <string.h>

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

/* Where each party stands.  Its member is the one with its newest key. */
static struct {
	struct member *member;
	const char *resources; /* NULL while it is revoked */
	bool is_harmed, is_withdrawn;
} standing[PARTY_COUNT];

/* One CA at a time rolls its key.  This is its old key, until that is revoked. */
static struct member *retiring;

static struct buf object_texts[COUNT(objects)][VERSION_COUNT];

static void
sign_object(struct history *history, size_t object, struct buf *text)
{
	buf_printf(text, "%ssource: TEST\n", objects[object].text);
	signing_add(history->world, standing[objects[object].signer].member, 0, text);
	history->world->now += MINUTE;
	if (objects[object].cosigner != NOBODY)
		signing_add(history->world, standing[objects[object].cosigner].member, 0, text);
}

static void
write_texts(struct history *history, size_t object)
{
	struct buf *texts = object_texts[object];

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
			buf_printf(&dump, "\n%s", buf_str(&object_texts[i][versions[i]]));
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

	standing[party].resources = resources;
	world_reissue(history->world, standing[party].member,
	    (struct terms){ .resources = resources, .not_after = history->world->now + lifetime });
}

/* Harm is often undone, so that valid objects remain. */
static const char *
change_party(struct history *history, enum party party)
{
	const size_t choice = standing[party].is_harmed ? 0 : roll(history, 8);

	standing[party].is_harmed = choice > 1;
	standing[party].is_withdrawn = choice == 7;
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
		standing[party].resources = NULL;
		world_revoke(history->world, standing[party].member);
		return standing[party].is_withdrawn ? "is revoked and withdrawn" : "is revoked";
	}
}

/*
 * RFC 6489 section 2.  The new key has its own manifest and CRL in the same folder, so each
 * certificate that it reissues keeps its URL.  A revoked certificate is not reissued.
 */
static void
roll_key(struct history *history, enum party party)
{
	struct world *world = history->world;
	struct member *old = standing[party].member, *new;
	char *name = xasprintf("%s%zu", parties[party].name, world->count);

	new = world_add_ca(world, old->issuer, name,
	    (struct terms){
		.resources = standing[party].resources, .repository = old->instance.repository });
	for (enum party child = REGISTRY; child < PARTY_COUNT; child++) {
		if (standing[child].member->issuer != old)
			continue;
		world_revoke(world, standing[child].member);
		standing[child].member->issuer = new;
		if (standing[child].resources != NULL)
			reissue(history, child, standing[child].resources);
	}
	world_publish_ca(world, old);
	world_publish_ca(world, new);
	world_publish_ca(world, old->issuer);
	standing[party].member = new;
	retiring = old;
	free(name);
}

/* Starts or ends a rollover.  Returns false if the chosen CA cannot start one. */
static bool
change_keys(struct history *history, struct buf *changes)
{
	const enum party party = (enum party)roll(history, OTHER + 1);

	if (retiring != NULL) {
		world_revoke(history->world, retiring);
		world_publish_ca(history->world, retiring->issuer);
		retiring = NULL;
		buf_printf(changes, "the old key is revoked and withdrawn\n");
		return true;
	}
	if (standing[party].resources == NULL || history->world->count == WORLD_SIZE)
		return false;
	roll_key(history, party);
	buf_printf(changes, "%s has a new key, which reissues its certificates\n",
	    parties[party].name);
	return true;
}

/* A harmed party is preferred, since it hides what happens below it. */
static enum party
choose_party(struct history *history)
{
	for (enum party party = REGISTRY; party < PARTY_COUNT; party++)
		if (standing[party].is_harmed && roll(history, 2) == 0)
			return party;
	return (enum party)roll(history, PARTY_COUNT);
}

/* Only the issuer publishes, so the other CAs' manifests do not show the mirror's age. */
static void
change_something(struct history *history, struct buf *changes)
{
	const enum party party = choose_party(history);

	history->world->now += MINUTE;
	if (roll(history, 4) == 0 && change_keys(history, changes))
		return;
	buf_printf(changes, "%s %s\n", parties[party].name, change_party(history, party));
	world_publish_ca(history->world, standing[party].member->issuer);
}

static void
write_mirror(const struct history *history, size_t number)
{
	struct world view = { .mirror = xasprintf("%s/mirror/%zu", history->folder, number) };
	const struct member *anchor = history->world->anchor;

	world_write(&view, anchor->url, buf_span(&anchor->der));
	write_products(&view, &anchor->instance);
	if (retiring != NULL)
		write_products(&view, &retiring->instance);
	for (enum party party = REGISTRY; party < PARTY_COUNT; party++) {
		const struct member *member = standing[party].member;

		if (!standing[party].is_withdrawn)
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
	char *server = choose_server(history, "honest");
	char *base = xasprintf("rsync://%s/repo/", server);
	const struct plan plan = { .now = time(NULL) - 2 * DAY, .base = base };
	struct world *world = world_new(&plan);
	struct member *members[PARTY_COUNT];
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
	for (enum party party = REGISTRY; party < PARTY_COUNT; party++) {
		standing[party].member = members[party];
		standing[party].resources = parties[party].all;
	}
	world_write_tal(world->anchor, tal);
	history->world = world;
	free(tal);
	free(base);
	free(server);
}

int
main(int argc, char **argv)
{
	const size_t count = argc == 4 ? strtoul(argv[2], NULL, 10) : 0;
	struct history history = { 0 }, stranger;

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

	/* The stranger has random numbers of its own, so that its size changes nothing else. */
	stranger = history;
	write_stranger(&stranger, strtoul(argv[1], NULL, 10));
	write_mirrors(&history, count);
	for (size_t i = 0; i < COUNT(objects); i++)
		for (enum version version = SIGNED; version < VERSION_COUNT; version++)
			buf_free(&object_texts[i][version]);
	world_free(history.world);
	return 0;
}
