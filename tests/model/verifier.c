#include "tests/model/verifier.h"

#include "base/file.h"
#include "tests/support/require.h"

static void
shuffle(uint64_t *random, size_t *order, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		const size_t other = roll(random, i + 1);

		order[i] = order[other];
		order[other] = i;
	}
}

static time_t
read_clock(const void *arg)
{
	return ((const struct verifier *)arg)->now;
}

static void
add_tals(struct verifier *verifier)
{
	const struct scene *scene = &verifier->story->scene;
	size_t order[SCENE_PARTIES] = { 0 };

	shuffle(&verifier->random, order, scene->count);
	for (size_t i = 0; i < scene->count; i++)
		if (scene->parties[order[i]].role == ROLE_ANCHOR)
			*PUSH(&verifier->config.tals) = xasprintf("%s/%s.tal", verifier->folder,
			    scene->parties[order[i]].name.str);
}

static void
open_trust(struct verifier *verifier)
{
	const struct trust_context with = { .clock = { read_clock, verifier } };
	struct error err;

	verifier->config.state = xasprintf("%s/%s", verifier->folder, verifier->name);
	if (verifier->warmth == COLD)
		folder_remove(verifier->config.state);
	add_tals(verifier);
	verifier->trust = trust_new(&verifier->config, with, &err);
	require(verifier->trust != NULL, err.text);
}

void
verifier_free(struct verifier *verifier)
{
	verdict_free(&verifier->verdict);
	verifier->verdict = (struct verdict){ 0 };
	trust_free(verifier->trust);
	verifier->trust = NULL;
	strings_free(&verifier->config.tals);
	free(verifier->config.state);
	verifier->config.state = NULL;
}

static void *
verify_all(void *arg)
{
	struct verifier *verifier = arg;
	const struct story *story = verifier->story;

	verifier->now = story->scene.now;
	if (verifier->trust == NULL)
		open_trust(verifier);
	shuffle(&verifier->random, verifier->order, story->sample_count);
	for (size_t i = 0; i < story->sample_count; i++) {
		const size_t index = verifier->order[i];
		const struct paragraph paragraph =
		    paragraph_of(buf_span(&story->samples[index].text));

		if (story->scene.hides_unfriendly && story->signers[index][0] == NULL)
			continue;
		verify(verifier->trust, COVERAGE_BOTH, &paragraph, &verifier->verdict);
		verifier->outcomes[index] = (struct outcome){ .status = verifier->verdict.status };
		if (verifier->verdict.fault.reason != REASON_NONE)
			verifier->outcomes[index].fault = verifier->verdict.fault;
	}
	if (verifier->warmth != WARM_IN_MEMORY)
		verifier_free(verifier);
	return NULL;
}

void
verifier_start(struct verifier *verifier)
{
	require(pthread_create(&verifier->thread, NULL, verify_all, verifier) == 0, "thread");
}

void
verifier_wait(struct verifier *verifier)
{
	pthread_join(verifier->thread, NULL);
}
