/* A verifier on a world's mirror that counts what it fetches. */
#ifndef TESTS_SUPPORT_COUNTING_H
#define TESTS_SUPPORT_COUNTING_H

#include "tests/support/signing.h"

/* It must stay where it is while it is open. */
struct counting {
	struct fetcher fetcher, *mirror;
	struct judge judge;
	pthread_mutex_t lock;
	size_t fetches;
	struct strings urls;                   /* each once */
	void (*before_fetch)(const char *url); /* may be NULL */
};

/* The context's clock and fetcher are set here. */
void counting_open(struct counting *counting, const struct world *world,
    struct trust_context context);
void counting_close(struct counting *counting);

#endif
