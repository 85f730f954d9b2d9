/* Reads the JSON output of rpki-client, Routinator, FORT or StayRTR as a stream. */
#ifndef IRRSIG_ROA_VRP_FILE_H
#define IRRSIG_ROA_VRP_FILE_H

#include "canon/input/stream.h"
#include "irrsig/roa/vrp.h"

/* It starts as all zeroes.  The caller frees `vrps.at`, even after a failure. */
struct vrp_file {
	struct vrps vrps; /* in the order of the file */
	bool has_build_time;
	time_t built_at;
};

bool vrp_file_read(struct vrp_file *file, struct stream *stream, struct error *err);

#endif
