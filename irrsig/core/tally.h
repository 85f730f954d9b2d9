/* How many objects had each verdict. */
#ifndef IRRSIG_CORE_TALLY_H
#define IRRSIG_CORE_TALLY_H

#include <stdint.h>

#include "base/error.h"

/* All zeroes is an empty tally. */
struct tally {
	uint64_t total;
	uint64_t statuses[STATUS_COUNT];
	uint64_t reasons[REASON_COUNT];
};

void tally_count(struct tally *tally, enum status status, enum reason reason);
void tally_add(struct tally *tally, const struct tally *more);

#endif
