#include "irrsig/core/tally.h"

void
tally_count(struct tally *tally, enum status status, enum reason reason)
{
	tally->total++;
	tally->statuses[status]++;
	tally->reasons[reason]++;
}

void
tally_add(struct tally *tally, const struct tally *more)
{
	tally->total += more->total;
	for (size_t i = 0; i < STATUS_COUNT; i++)
		tally->statuses[i] += more->statuses[i];
	for (size_t i = 0; i < REASON_COUNT; i++)
		tally->reasons[i] += more->reasons[i];
}
