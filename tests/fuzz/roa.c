/* The targets for files of VRPs and for SLURM files. */
#include <stdlib.h>

#include "irrsig/roa/slurm.h"
#include "irrsig/roa/vrp_file.h"
#include "tests/fuzz/target.h"

#define JSON_WORDS                                                                                 \
	"{|}|[|]|,|:|\"|\\u0000|null|true|-|.5|0|AS|::|/0|4294967296|\"asn\":1,|\"roas\":[],|"     \
	"\"expires\":1,|\"comment\":\"\",|"

/* Each VRP of a normalized list is sound, has not expired, and is the only one of its kind. */
static void
check_vrps(const struct vrps *vrps, time_t now)
{
	for (size_t i = 0; i < vrps->len; i++) {
		const struct vrp *vrp = &vrps->at[i];
		const struct range prefix = vrp_prefix(vrp);

		insist(range_prefix_length(&prefix) == vrp->length);
		insist(vrp->length <= vrp->max_length);
		insist(vrp->max_length <= 8 * family_size(prefix.family));
		insist(vrp->expires >= now && vrp->mark == 0 && vrps_find(vrps, vrp) == vrp);
	}
}

static bool
run_vrps(struct span input)
{
	struct stream *stream = stream_from_memory(input);
	struct vrp_file file = { 0 };
	struct error err;
	const bool ok = vrp_file_read(&file, stream, &err);

	vrps_normalize(&file.vrps, 10);
	check_vrps(&file.vrps, 10);
	free(file.vrps.at);
	stream_free(stream);
	return ok;
}

/* No filter removes an assertion, even if the list already has it. */
static bool
run_slurm(struct span input)
{
	struct slurm slurm = { 0 };
	struct vrps vrps = { 0 };
	struct error err;
	const bool ok = slurm_parse(&slurm, input, &err);

	for (int round = 0; ok && round < 2; round++)
		slurm_apply(&slurm, &vrps, 10);
	check_vrps(&vrps, 10);
	for (size_t i = 0; ok && i < slurm.assertions.len; i++)
		insist(vrps_find(&vrps, &slurm.assertions.at[i]) != NULL);
	free(vrps.at);
	slurm_free(&slurm);
	return ok;
}

const struct target slurm_target = { "slurm", NULL, run_slurm, JSON_WORDS };
const struct target vrps_target = { "vrps", NULL, run_vrps, JSON_WORDS };
