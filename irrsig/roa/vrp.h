/* Validated ROA payloads (VRPs, RFC 6811 section 2), and lists of them. */
#ifndef IRRSIG_ROA_VRP_H
#define IRRSIG_ROA_VRP_H

#include "base/error.h"
#include "base/number.h"
#include "base/time.h"

/* It is kept small, because a list may have millions. */
struct vrp {
	struct number address;
	time_t expires; /* or TIME_NEVER */
	uint32_t asn;
	uint8_t family, length, max_length;
	uint8_t mark; /* for the function that is working on the list, and otherwise 0 */
};

/* All zeroes is an empty list, and the owner frees `at`. */
struct vrps {
	struct vrp *at;
	size_t len, cap;
};

bool vrp_set_prefix(struct vrp *vrp, struct span text, struct error *err);

/* The prefix must have been set. */
bool vrp_set_max_length(struct vrp *vrp, uint64_t max_length, struct error *err);
struct range vrp_prefix(const struct vrp *vrp);

/* Appends its key, such as 192.0.2.0/24AS64496/ML24. */
void vrp_print_key(const struct vrp *vrp, struct buf *out);

/* Sorts the list, and removes the expired VRPs.  Of equal VRPs, it keeps the last to expire. */
void vrps_normalize(struct vrps *vrps, time_t now);

/* Returns the position of the first VRP of a sorted list that is not before `wanted`. */
size_t vrps_seek(const struct vrps *vrps, const struct vrp *wanted);

/* Returns the equal VRP of a sorted list, or NULL.  The time of expiry is not compared. */
struct vrp *vrps_find(const struct vrps *vrps, const struct vrp *wanted);

#endif
