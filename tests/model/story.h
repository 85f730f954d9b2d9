/*
 * A random hierarchy with unfriendly parties in it, the objects that they all sign, and what
 * happens to them over time.  The same seed gives the same story, whether or not the scene hides
 * its unfriendly parties.
 */
#ifndef TESTS_MODEL_STORY_H
#define TESTS_MODEL_STORY_H

#include "tests/model/sample.h"
#include "tests/model/servers.h"

#define STORY_SAMPLES 64
#define STORY_REFRESH (10 * MINUTE) /* each step takes longer */

/* Each anchor has one of the first three hosts. */
#define DELEGATED_HOST 3
#define STRANGERS_HOST 4

struct story {
	/* The caller sets these, and the scene's archive, time and hosts. */
	uint64_t random;
	bool is_small;   /* as each file will cost a process */
	bool has_stalls; /* a server that fails stalls, rather than refusing connections */
	bool has_servers;
	struct scene scene;

	struct host_health health[SCENE_HOSTS];
	struct sample samples[STORY_SAMPLES];
	const struct party *signers[STORY_SAMPLES][SAMPLE_SIGNATURES]; /* of honest samples only */
	size_t sample_count;

	/* Each party has the resources with its number, or with that of a CA above it. */
	unsigned int block[SCENE_PARTIES];
	bool is_damaged[SCENE_PARTIES], is_neglected[SCENE_PARTIES];
	bool has_mighty_stranger; /* an unfriendly CA rightly holds all addresses */
	struct party *last_changed;
	struct buf log;
};

/* These two publish what they make. */
void story_begin(struct story *story);
void story_advance(struct story *story);
void story_free(struct story *story);

/* Whether all files on the honest sample's paths can be fetched, so that no old copy is needed. */
bool story_is_calm(const struct story *story, size_t sample);

/* The rest is for the files that make up the story. */

/* A number below `sides`. */
size_t roll(uint64_t *random, size_t sides);
bool one_in(struct story *story, size_t sides);

/* A random party for which `fits` holds, or NULL. */
struct party *story_pick(struct story *story, bool (*fits)(const struct party *party));
bool is_honest_ca(const struct party *party);
bool is_honest_signer(const struct party *party);
bool is_registry(const struct party *party); /* an honest CA that is meant to hold everything */

enum share { SHARE_ALL, SHARE_PREFIXES, SHARE_AS, SHARE_INHERITED, SHARE_MIXED, SHARE_COUNT };

unsigned int story_block(const struct story *story, const struct party *party);
struct text story_resources(unsigned int block, enum share share);
struct party *story_add(struct story *story, enum role role, struct party *issuer, const char *kind,
    size_t host, unsigned int block, enum share share);

/* Issues the party's certificate, and logs what it says. */
void story_issue(struct story *story, struct party *party);

/* Adds an object with the prefix of one block and the AS of another, and signs it. */
struct sample *story_sign(struct story *story, unsigned int prefix, unsigned int origin, size_t key,
    const char *url);

void story_add_strangers(struct story *story);

#endif
