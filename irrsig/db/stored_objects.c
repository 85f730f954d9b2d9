#include "irrsig/db/stored_objects.h"

#include <openssl/rand.h>
#include <stdlib.h>
#include <string.h>

#define FIRST_BITS 10

/* Ids are hashes, but of names that strangers choose.  A secret multiplier scatters them. */
static size_t
slot_for(const struct census *census, const struct uuid *id)
{
	const size_t mask = ((size_t)1 << census->bits) - 1;
	uint64_t word;
	size_t slot;

	memcpy(&word, id->bytes, sizeof(word));
	slot = (size_t)(word * census->multiplier >> (64 - census->bits));
	while (census->slots[slot] != 0 &&
	    !uuid_equal(&census->residents.at[census->slots[slot] - 1].id, id))
		slot = (slot + 1) & mask;
	return slot;
}

struct resident *
census_find(const struct census *census, const struct uuid *id)
{
	const uint32_t index = census->slots != NULL ? census->slots[slot_for(census, id)] : 0;

	return index != 0 ? &census->residents.at[index - 1] : NULL;
}

static void
grow(struct census *census)
{
	RAND_bytes((unsigned char *)&census->multiplier, sizeof(census->multiplier));
	census->multiplier |= 1;
	census->bits = census->slots != NULL ? census->bits + 1 : FIRST_BITS;
	free(census->slots);
	census->slots = xcalloc((size_t)1 << census->bits, sizeof(*census->slots));
	for (size_t i = 0; i < census->residents.len; i++)
		census->slots[slot_for(census, &census->residents.at[i].id)] = (uint32_t)i + 1;
}

struct resident *
census_add(struct census *census, const struct uuid *id)
{
	struct resident *resident;

	if (census->slots == NULL || census->residents.len >= (size_t)1 << (census->bits - 1))
		grow(census);
	resident = PUSH(&census->residents);
	resident->id = *id;
	census->slots[slot_for(census, id)] = (uint32_t)census->residents.len;
	return resident;
}

void
census_free(struct census *census)
{
	free(census->residents.at);
	free(census->slots);
	*census = (struct census){ 0 };
}
