#include "tests/support/rolling.h"

#include <fcntl.h>
#include <sys/stat.h>

struct world *world;
struct member *a, *b, *c;
struct trust_config config;
struct anchor_config setting;
struct anchor_state anchor_state;
struct buf object, said;
char *state_file;

int
roll_start(void **state __attribute__((unused)))
{
	static char name[] = "anchor";

	world = world_new(NULL);
	succession_prepare(world);
	a = world->anchor;
	b = succession_add_key(world, "b");
	c = succession_add_key(world, "c");
	setting = (struct anchor_config){ name, ROLL_AUTO };
	config = (struct trust_config){
		.anchors = { .at = &setting, .len = 1 },
		.state = world->folder,
		.mirror = world->mirror,
		.offline = true,
	};
	strings_add_once(&config.tals, world->tal);
	state_file = xasprintf("%s/anchors/anchor.json", world->folder);
	buf_add_str(&object, "route: 192.0.2.0/24\norigin: AS64496\n");
	signing_add(world, world->signer, 0, &object);
	return 0;
}

int
roll_stop(void **state __attribute__((unused)))
{
	free(state_file);
	buf_free(&object);
	buf_free(&said);
	anchor_state_free(&anchor_state);
	strings_free(&config.tals);
	world_free(world);
	return 0;
}

static void
hear(const char *text, void *arg)
{
	buf_printf(arg, "%s\n", text);
}

struct trust *
open_trust(struct error *err)
{
	const struct trust_context with = { .clock = clock_showing(&world->now),
		.notices = { hear, &said } };

	said.len = 0;
	return trust_new(&config, with, err);
}

static void
close_trust(struct trust *trust)
{
	struct anchor_tracker tracker = trust_anchor_set(trust)->trackers[0];
	struct error err;

	tracker.notices = (struct notices){ 0 };
	assert_true(tracker_read(&tracker, &anchor_state, &err));
	trust_free(trust);
}

enum status
status_after(time_t days)
{
	struct error err;
	struct judge judge = { 0 };
	enum status status;

	world->now += days * DAY;
	judge.trust = must(open_trust(&err));
	status = judge_text(&judge, buf_span(&object))->status;
	verdict_free(&judge.verdict);
	close_trust(judge.trust);
	return status;
}

bool
keys_are(struct member *const *wanted)
{
	size_t count = 0;

	for (; wanted[count] != NULL; count++)
		if (tals_find(&anchor_state.keys, wanted[count]->key) == NULL)
			return false;
	return count == anchor_state.keys.len;
}

bool
accept_now(void)
{
	struct error err;
	struct trust *trust = must(open_trust(&err));
	struct query query = { 0 };
	bool ok;

	query_start(&query, trust_validator(trust), FETCH_AGAIN);
	ok = tracker_accept(trust_anchor_set(trust)->trackers, &query, &err);
	query_free(&query);
	close_trust(trust);
	return ok;
}

struct tal
moved(const struct member *anchor)
{
	struct tal tal = { .key = key_copy(anchor->key) };

	strings_add_once(&tal.uris, ELSEWHERE);
	world_write(world, ELSEWHERE, buf_span(&anchor->der));
	return tal;
}

void
withdraw_registry(struct member *anchor)
{
	instance_revoke(&anchor->instance, "registry.cer", world->now);
	world_publish_ca(world, anchor);
}

void
touch_tal(void)
{
	const struct timespec times[2] = { { .tv_sec = 1 }, { .tv_sec = 1 } };

	assert_int_equal(utimensat(AT_FDCWD, world->tal, times, 0), 0);
}
