/* Signed RPSL objects, each with a record of how it was made, so that no test has to parse one. */
#ifndef TESTS_MODEL_SAMPLE_H
#define TESTS_MODEL_SAMPLE_H

#include "base/number.h"
#include "rpki/object/key.h"

#define SAMPLE_SIGNATURES 2

struct sample {
	struct buf text;
	char name[96];
	struct range ranges[2]; /* all that its signers must hold */
	size_t range_count;
	struct {
		char *url;
		const struct key *key;
	} signatures[SAMPLE_SIGNATURES];
	size_t signature_count;
	bool is_tampered;
};

/* Makes a route or route6 object, or an aut-num if `prefix` is NULL. */
void sample_init(struct sample *sample, const char *prefix, uint32_t origin);
void sample_free(struct sample *sample);

/* Adds a signature with any key and any c=, whether or not they belong together. */
void sample_sign(struct sample *sample, struct key *key, const char *url, time_t now);

/* Changes an attribute that the signatures cover. */
void sample_tamper(struct sample *sample);

#endif
