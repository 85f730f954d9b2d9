/* The real verifier, as the model test runs it: on all of a story's objects, in a random order. */
#ifndef TESTS_MODEL_VERIFIER_H
#define TESTS_MODEL_VERIFIER_H

#include <pthread.h>
#include <stdatomic.h>

#include "irrsig/core/verify.h"
#include "tests/model/story.h"

enum warmth {
	COLD,           /* a new trust with an empty state folder each time */
	WARM_ON_DISK,   /* a new trust with the same folder */
	WARM_IN_MEMORY, /* the same trust */
};

struct outcome {
	enum status status;
	struct error fault;
};

struct verifier {
	/* The caller sets these, and all of `config` but its state folder and TALs. */
	const char *name, *folder;
	enum warmth warmth;
	const struct story *story;
	uint64_t random;
	struct trust_config config;

	size_t order[STORY_SAMPLES];
	struct outcome outcomes[STORY_SAMPLES];

	_Atomic(time_t) now;
	struct trust *trust;
	struct verdict verdict;
	pthread_t thread;
};

/* Verifiers mostly wait for servers, so each works in a thread of its own. */
void verifier_start(struct verifier *verifier);
void verifier_wait(struct verifier *verifier);
void verifier_free(struct verifier *verifier);

#endif
