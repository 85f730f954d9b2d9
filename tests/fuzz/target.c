#include "tests/fuzz/target.h"

#include <stdio.h>
#include <stdlib.h>

static const struct target *const targets[] = {
	&cert_target,
	&config_target,
	&crl_target,
	&gate_target,
	&manifest_target,
	&nrtm3_target,
	&nrtm4_target,
	&promise_target,
	&protocol_target,
	&repository_target,
	&rpsl_target,
	&rrdp_target,
	&signature_target,
	&slurm_target,
	&tak_target,
	&tal_target,
	&url_target,
	&vrps_target,
	&whois_target,
};

const struct target *
target_at(size_t index)
{
	return index < COUNT(targets) ? targets[index] : NULL;
}

const struct target *
target_named(const char *name)
{
	for (size_t i = 0; i < COUNT(targets); i++)
		if (strcmp(targets[i]->name, name) == 0)
			return targets[i];
	return NULL;
}

void
broken(const char *file, int line, const char *condition)
{
	fprintf(stderr, "%s:%d: does not hold: %s\n", file, line, condition);
	abort();
}

void
seeds_add(struct seeds *seeds, struct span bytes)
{
	buf_set(PUSH(seeds), bytes);
}

bool
seeds_have(const struct seeds *seeds, struct span bytes)
{
	for (size_t i = 0; i < seeds->len; i++)
		if (span_equal(buf_span(&seeds->at[i]), bytes))
			return true;
	return false;
}

void
seeds_free(struct seeds *seeds)
{
	for (size_t i = 0; i < seeds->len; i++)
		buf_free(&seeds->at[i]);
	free(seeds->at);
	*seeds = (struct seeds){ 0 };
}
