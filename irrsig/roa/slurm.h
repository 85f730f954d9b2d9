/* The operator's local exceptions to the RPKI (SLURM, RFC 8416). */
#ifndef IRRSIG_ROA_SLURM_H
#define IRRSIG_ROA_SLURM_H

#include "irrsig/roa/vrp.h"

struct prefix_filter {
	struct vrp vrp;
	bool has_asn;
};

/* All zeroes changes nothing.  The entries for BGPsec are checked, but not kept. */
struct slurm {
	ARRAY(struct prefix_filter) prefix_filters;
	ARRAY(uint32_t) filtered_asns; /* from the filters without a prefix, sorted */
	struct vrps assertions;
};

/* The caller frees `slurm`, even after a failure. */
bool slurm_parse(struct slurm *slurm, struct span text, struct error *err);
void slurm_free(struct slurm *slurm);

/* Applies the filters and then the assertions.  The list ends up as vrps_normalize() leaves it. */
void slurm_apply(const struct slurm *slurm, struct vrps *vrps, time_t now);

#endif
