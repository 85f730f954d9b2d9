#include "irrsig/db/stored_objects.h"

#include <openssl/rand.h>
#include <stdlib.h>
#include <string.h>

#define FIRST_BITS 10

/* Ids are hashes, but of names that strangers choose.  A secret multiplier scatters them. */
static size_t
slot_for(const struct stored_objects *objects, const struct uuid *id)
{
	const size_t mask = ((size_t)1 << objects->bits) - 1;
	uint64_t word;
	size_t slot;

	memcpy(&word, id->bytes, sizeof(word));
	slot = (size_t)(word * objects->multiplier >> (64 - objects->bits));
	while (objects->slots[slot] != 0 &&
	    !uuid_equal(&objects->list.at[objects->slots[slot] - 1].id, id))
		slot = (slot + 1) & mask;
	return slot;
}

struct stored_object *
stored_objects_find(const struct stored_objects *objects, const struct uuid *id)
{
	const uint32_t index = objects->slots != NULL ? objects->slots[slot_for(objects, id)] : 0;

	return index != 0 ? &objects->list.at[index - 1] : NULL;
}

static void
grow(struct stored_objects *objects)
{
	RAND_bytes((unsigned char *)&objects->multiplier, sizeof(objects->multiplier));
	objects->multiplier |= 1;
	objects->bits = objects->slots != NULL ? objects->bits + 1 : FIRST_BITS;
	free(objects->slots);
	objects->slots = xcalloc((size_t)1 << objects->bits, sizeof(*objects->slots));
	for (size_t i = 0; i < objects->list.len; i++)
		objects->slots[slot_for(objects, &objects->list.at[i].id)] = (uint32_t)i + 1;
}

struct stored_object *
stored_objects_add(struct stored_objects *objects, const struct uuid *id)
{
	struct stored_object *object;

	if (objects->slots == NULL || objects->list.len >= (size_t)1 << (objects->bits - 1))
		grow(objects);
	object = PUSH(&objects->list);
	object->id = *id;
	objects->slots[slot_for(objects, id)] = (uint32_t)objects->list.len;
	return object;
}

void
stored_objects_free(struct stored_objects *objects)
{
	free(objects->list.at);
	free(objects->slots);
	*objects = (struct stored_objects){ 0 };
}
