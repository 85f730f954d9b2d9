/*
 * Holds the verifier to a naive one, in random hierarchies that change over time.
 *
 *   IRRSIG_MODEL_SEED   the first seed of each test
 *   IRRSIG_MODEL_COUNT  how many seeds each test takes
 *   IRRSIG_MODEL_TESTS  a pattern for the names of the tests to run, such as "*rrdp*"
 */
#include <inttypes.h>
#include <signal.h>
#include <unistd.h>

#include "base/file.h"
#include "tests/model/naive.h"
#include "tests/model/verifier.h"
#include "tests/support/require.h"
#include "tests/support/unit.h"

/* In seconds.  No honest fetch takes the first, and only a stall is meant to take the others. */
#define LONG_TIMEOUT 120
static const time_t short_timeouts[] = { 1, 4, 16 };

struct variant {
	enum transport transport;
	size_t seeds, steps;
	bool is_small, has_stalls;
};

/* The unfriendly parties are there for the first four verifiers, and hidden from the last. */
enum { ON_DISK, IN_MEMORY, FIRST_COLD, SECOND_COLD, UNDISTURBED, VERIFIER_COUNT };

/* One telling of a story, with its own files and servers. */
struct stage {
	char *folder, *https_ca;
	struct archive archive;
	struct story story;
	struct servers servers;
};

struct run {
	const struct variant *variant;
	uint64_t seed;
	time_t timeout;
	struct stage full, friendly;
	struct verifier verifiers[VERIFIER_COUNT];
	struct buf complaints;
};

static struct text position;
static size_t tally[MUST_ACCEPT + 1];

static void
on_crash(int signal_number)
{
	signal(signal_number, SIG_DFL);
	if (write(STDERR_FILENO, position.str, strlen(position.str)) < 0)
		_exit(2);
	raise(signal_number);
}

static void
open_stage(const struct run *run, struct stage *stage, bool hides_unfriendly)
{
	const char *temporary = getenv("TMPDIR");
	struct story *story = &stage->story;

	stage->folder = xasprintf("%s/irrsig-XXXXXX", temporary != NULL ? temporary : "/tmp");
	require(mkdtemp(stage->folder) != NULL, stage->folder);
	stage->https_ca = xasprintf("%s/tls.pem", stage->folder);
	server_write_ca(stage->https_ca);
	story->random = run->seed;
	story->is_small = run->variant->is_small;
	story->has_stalls = run->variant->has_stalls;
	story->has_servers = run->variant->transport != BY_MIRROR;
	story->scene.archive = &stage->archive;
	story->scene.now = WORLD_NOW;
	story->scene.hides_unfriendly = hides_unfriendly;
	servers_open(&stage->servers, run->variant->transport, stage->folder, &story->scene);
	story_begin(story);
	for (size_t i = 0; i < story->scene.count; i++) {
		const struct party *party = &story->scene.parties[i];
		char *path = xasprintf("%s/%s.tal", stage->folder, party->name.str);

		if (party->role == ROLE_ANCHOR)
			scene_write_tal(party, path);
		free(path);
	}
}

static void
close_stage(struct stage *stage)
{
	servers_close(&stage->servers);
	story_free(&stage->story);
	archive_free(&stage->archive);
	folder_remove(stage->folder);
	free(stage->https_ca);
	free(stage->folder);
}

/* With an odd seed, a pattern blocks rsync.  With an even one, its servers refuse connections. */
static void
open_verifier(struct run *run, size_t index, const char *name, enum warmth warmth)
{
	const struct stage *stage = index == UNDISTURBED ? &run->friendly : &run->full;
	const enum transport transport = run->variant->transport;
	struct verifier *verifier = &run->verifiers[index];

	verifier->name = name;
	verifier->folder = stage->folder;
	verifier->warmth = warmth;
	verifier->story = &stage->story;
	verifier->random = ~(run->seed * VERIFIER_COUNT + index);
	verifier->config = (struct trust_config){
		.mirror = transport == BY_MIRROR ? stage->servers.mirror : NULL,
		.offline = transport == BY_MIRROR,
		.https_ca = stage->https_ca,
		.allow_private_hosts = true,
		.refresh = STORY_REFRESH,
		.timeout = run->timeout,
		.cache_size = 64 * MIB,
	};
	if (transport == BY_RRDP_ALONE && run->seed % 2 == 1)
		strings_add_once(&verifier->config.deny_urls, "^rsync:");
}

static void
describe(struct run *run, size_t index, size_t sample)
{
	const struct verifier *verifier = &run->verifiers[index];
	const struct outcome *outcome = &verifier->outcomes[sample];
	const char *reason = reason_name(outcome->fault.reason);

	buf_printf(&run->complaints, "  %s: %s %s %s\n    after objects", verifier->name,
	    status_name(outcome->status), reason != NULL ? reason : "", outcome->fault.text);
	for (size_t i = 0; verifier->order[i] != sample; i++)
		buf_printf(&run->complaints, " %zu", verifier->order[i]);
	buf_add_char(&run->complaints, '\n');
}

static void
complain(struct run *run, size_t index, size_t number, const char *what)
{
	const struct sample *sample = &run->full.story.samples[number];

	buf_printf(&run->complaints, "Object %zu, %s, %s\n", number, sample->name, what);
	for (size_t i = 0; i < sample->signature_count; i++)
		buf_printf(&run->complaints, "  c=%s\n", sample->signatures[i].url);
	describe(run, index, number);
}

static struct outlook
outlook_of(const struct run *run, size_t index)
{
	const struct scene *scene = &run->full.story.scene;
	const bool is_online = run->variant->transport != BY_MIRROR;
	struct outlook outlook = {
		.archive = scene->archive,
		.now = scene->now,
		.reachable = &run->full.servers.reachable,
		.memory = index == IN_MEMORY || (index == ON_DISK && is_online) ? 1U << index : 0,
		.falls_back = is_online,
	};

	for (size_t i = 0; i < scene->count; i++) {
		const size_t at = outlook.anchor_count;

		if (scene->parties[i].role != ROLE_ANCHOR)
			continue;
		outlook.anchors[at].url = scene->parties[i].tal_url.str;
		outlook.anchors[at].key = world_key(scene->parties[i].key);
		outlook.anchor_count++;
	}
	return outlook;
}

static void
compare_with_naive(struct run *run, size_t index)
{
	const struct story *story = &run->full.story;
	const struct outcome *outcomes = run->verifiers[index].outcomes;
	const struct outlook outlook = outlook_of(run, index);
	struct naive *naive = naive_new(&outlook);

	for (size_t i = 0; i < story->sample_count; i++) {
		const enum expectation expected = naive_judge(naive, &story->samples[i]);

		tally[expected]++;
		if (outcomes[i].status == STATUS_VALID && expected == MUST_REJECT)
			complain(run, index, i, "is valid, but the naive validator finds no path");
		if (outcomes[i].status != STATUS_VALID && expected == MUST_ACCEPT)
			complain(run, index, i,
			    "is not valid, but the naive validator finds a path");
	}
	for (size_t i = 0; i < story->sample_count; i++)
		if (outcomes[i].status == STATUS_VALID)
			naive_learn(naive, &story->samples[i]);
	naive_free(naive);
}

/*
 * With rsync denied, a certificate that is not found may lie behind any server that is down.  So
 * whether the fetch counts as refused or as failed depends on servers off the path.
 */
static enum reason
compared_reason(const struct outcome *outcome)
{
	return outcome->fault.reason == REASON_FETCH_REFUSED ? REASON_FETCH_FAILED
							     : outcome->fault.reason;
}

static void
compare_with_cold(struct run *run, size_t index, size_t sample, const char *what)
{
	const struct outcome *cold = &run->verifiers[FIRST_COLD].outcomes[sample];
	const struct outcome *other = &run->verifiers[index].outcomes[sample];

	if (cold->status == other->status && compared_reason(cold) == compared_reason(other))
		return;
	complain(run, FIRST_COLD, sample, what);
	describe(run, index, sample);
}

/* A stranger that holds all resources can rightly make a path of its own to any signer. */
static void
check_independence(struct run *run, size_t sample)
{
	const struct story *story = &run->full.story;

	compare_with_cold(run, SECOND_COLD, sample, "depends on the order");
	if (story->signers[sample][0] == NULL || story->has_mighty_stranger)
		return;
	compare_with_cold(run, UNDISTURBED, sample, "depends on unfriendly parties");
	if (story_is_calm(story, sample)) {
		compare_with_cold(run, ON_DISK, sample, "depends on the cache");
		compare_with_cold(run, IN_MEMORY, sample, "depends on what is in memory");
	}
}

/* Each file by rsync costs a process, so there the cold verifiers join only for the last step. */
static size_t
verifiers_at(const struct variant *variant, size_t step)
{
	const bool uses_rsync =
	    variant->transport == BY_RSYNC_ALONE || variant->transport == BY_EITHER;

	return uses_rsync && step + 1 < variant->steps ? FIRST_COLD : VERIFIER_COUNT;
}

static void
take_step(struct run *run, size_t step)
{
	struct stage *const stages[] = { &run->full, &run->friendly };
	const size_t count = verifiers_at(run->variant, step);

	position = text_printf("Seed %" PRIu64 " fails at step %zu.\n", run->seed, step);
	for (size_t i = 0; i < COUNT(stages); i++) {
		struct story *story = &stages[i]->story;

		if (step > 0)
			story_advance(story);
		servers_update(&stages[i]->servers, &story->scene, story->health);
	}
	for (size_t i = 0; i < count; i++)
		verifier_start(&run->verifiers[i]);
	for (size_t i = 0; i < count; i++)
		verifier_wait(&run->verifiers[i]);
	for (size_t i = 0; i < count && i != UNDISTURBED; i++)
		compare_with_naive(run, i);
	naive_note_reachable(&run->full.archive, &run->full.servers.reachable);
	for (size_t i = 0; count == VERIFIER_COUNT && i < run->full.story.sample_count; i++)
		check_independence(run, i);
}

/* If the seed fails, `report` tells the story up to that step, and what was wrong. */
static bool
run_seed(const struct variant *variant, uint64_t seed, time_t timeout, struct buf *report)
{
	struct run *run = xcalloc(1, sizeof(*run));

	run->variant = variant;
	run->seed = seed;
	run->timeout = timeout;
	open_stage(run, &run->full, false);
	open_stage(run, &run->friendly, true);
	open_verifier(run, FIRST_COLD, "cold", COLD);
	open_verifier(run, SECOND_COLD, "cold-in-another-order", COLD);
	open_verifier(run, ON_DISK, "warm-on-disk", WARM_ON_DISK);
	open_verifier(run, IN_MEMORY, "warm-in-memory", WARM_IN_MEMORY);
	open_verifier(run, UNDISTURBED, "cold-without-unfriendly-parties", COLD);
	for (size_t step = 0; step < variant->steps && run->complaints.len == 0; step++)
		take_step(run, step);
	report->len = 0;
	if (run->complaints.len > 0)
		buf_printf(report, "%s%s%s\n", buf_str(&run->full.story.log), position.str,
		    buf_str(&run->complaints));
	for (size_t i = 0; i < VERIFIER_COUNT; i++) {
		verifier_free(&run->verifiers[i]);
		strings_free(&run->verifiers[i].config.deny_urls);
	}
	close_stage(&run->full);
	close_stage(&run->friendly);
	buf_free(&run->complaints);
	free(run);
	return report->len == 0;
}

/* On a slow machine an honest fetch can miss a short timeout, so a failure must survive them all.
 */
static bool
try_seed(const struct variant *variant, uint64_t seed, struct buf *report)
{
	if (!variant->has_stalls)
		return run_seed(variant, seed, LONG_TIMEOUT, report);
	for (size_t i = 0; i < COUNT(short_timeouts); i++)
		if (run_seed(variant, seed, short_timeouts[i], report))
			return true;
	return false;
}

static uint64_t
number_from_environment(const char *name, uint64_t otherwise)
{
	const char *text = getenv(name);
	uint64_t number = otherwise;

	if (text != NULL && !span_to_number(span_of(text), UINT32_MAX, &number))
		fail_msg("%s is not a number", name);
	return number;
}

static void
run_seeds(struct variant variant)
{
	const uint64_t first = number_from_environment("IRRSIG_MODEL_SEED", 1);
	const uint64_t count = number_from_environment("IRRSIG_MODEL_COUNT", variant.seeds);
	struct buf report = { 0 };
	size_t failures = 0;

	if (count == 0)
		skip();
	signal(SIGSEGV, on_crash);
	signal(SIGABRT, on_crash);
	memset(tally, 0, sizeof(tally));
	for (uint64_t seed = first; seed < first + count; seed++)
		if (!try_seed(&variant, seed, &report)) {
			fputs(buf_str(&report), stderr);
			failures++;
		}
	buf_free(&report);
	printf("# %zu verdicts had to be valid, %zu had not to be, and %zu were free\n",
	    tally[MUST_ACCEPT], tally[MUST_REJECT], tally[MAY_ACCEPT]);
	assert_int_equal(failures, 0);
}

TEST(verdicts_from_a_mirror_follow_the_model)
{
	run_seeds((struct variant){ BY_MIRROR, .seeds = 10, .steps = 8 });
}

TEST(verdicts_by_rrdp_follow_the_model)
{
	run_seeds((struct variant){ BY_RRDP_ALONE, .seeds = 2, .steps = 6 });
}

TEST(verdicts_by_rsync_follow_the_model)
{
	run_seeds((struct variant){ BY_RSYNC_ALONE, .seeds = 1, .steps = 2, .is_small = true });
}

/* This is as slow as rsync alone, so it runs only if a count is given. */
TEST(verdicts_by_either_transport_follow_the_model)
{
	run_seeds((struct variant){ BY_EITHER, .seeds = 0, .steps = 4, .is_small = true });
}

TEST(verdicts_with_stalling_servers_follow_the_model)
{
	run_seeds((struct variant){
	    BY_RRDP_ALONE, .seeds = 1, .steps = 3, .is_small = true, .has_stalls = true });
}

int
main(void)
{
	static const char *const proxies[] = { "https_proxy", "HTTPS_PROXY", "all_proxy",
		"ALL_PROXY", "RSYNC_PROXY" };
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(verdicts_from_a_mirror_follow_the_model),
		cmocka_unit_test(verdicts_by_rrdp_follow_the_model),
		cmocka_unit_test(verdicts_by_rsync_follow_the_model),
		cmocka_unit_test(verdicts_by_either_transport_follow_the_model),
		cmocka_unit_test(verdicts_with_stalling_servers_follow_the_model),
	};

	/* All servers are on loopback. */
	for (size_t i = 0; i < COUNT(proxies); i++)
		unsetenv(proxies[i]);
	cmocka_set_test_filter(getenv("IRRSIG_MODEL_TESTS"));
	return cmocka_run_group_tests(tests, NULL, NULL);
}
