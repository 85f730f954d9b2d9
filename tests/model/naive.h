/*
 * A second validator, which tries every file in every place and shares only the parsers with the
 * real one.  A verifier fetches only what it needs, so its cache cannot be known from outside.
 * This validator therefore gives two bounds: what a verifier must accept, and what it may accept.
 */
#ifndef TESTS_MODEL_NAIVE_H
#define TESTS_MODEL_NAIVE_H

#include "tests/model/archive.h"
#include "tests/model/sample.h"

#define NAIVE_ANCHORS 3

/* The circumstances of one verifier at one time. */
struct outlook {
	const struct archive *archive;
	time_t now;
	struct {
		const struct key *key;
		const char *url;
	} anchors[NAIVE_ANCHORS];
	size_t anchor_count;
	const struct strings *reachable; /* the beginnings of the URLs whose servers answer */
	unsigned int memory;             /* its bit in `known_to`, or 0 if it starts with nothing */
	bool falls_back;                 /* on old copies, which it does not do for a mirror */
};

enum expectation { MUST_REJECT, MAY_ACCEPT, MUST_ACCEPT };

struct naive;

/* Finds all paths.  The outlook must outlive the result. */
struct naive *naive_new(const struct outlook *outlook);
void naive_free(struct naive *naive);

/* A route needs the holders of both its prefix and its origin. */
enum expectation naive_judge(const struct naive *naive, const struct sample *sample);

/* The verifier has accepted the sample.  If there was only one way to, it has read those files. */
void naive_learn(const struct naive *naive, const struct sample *sample);

/* Notes the files that verifiers can fetch now, and so may have copies of later. */
void naive_note_reachable(struct archive *archive, const struct strings *reachable);

#endif
