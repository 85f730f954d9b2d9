/* The gate checks each object of a submission, and forwards the good ones to IRRd. */
#ifndef IRRSIG_GATE_GATE_H
#define IRRSIG_GATE_GATE_H

#include "irrsig/core/verify.h"
#include "irrsig/db/connections.h"
#include "irrsig/gate/policy.h"

/* The daemon owns all that this points to. */
struct gate {
	const struct gate_config *config;
	const struct trust_config *trust_config;
	struct gate_policy policy;
	struct trust *trust;
	struct connections *database; /* of earlier signatures, or NULL */

	/* Sees the verdict on each object that the gate verifies. */
	void (*on_verdict)(const struct verdict *verdict, void *arg);
	void *arg;
};

/* Answers POST and DELETE /v1/submit/. */
void gate_submit(const struct gate *gate, struct request *request);

#endif
