#include "irrsig/db/stored_objects.h"

#include <stdlib.h>

static struct span
id_at(const void *at, size_t position)
{
	const struct stored_object *list = at;

	return span_bytes(&list[position].id, sizeof(struct uuid));
}

static struct keyed_array
array_of(const struct stored_objects *objects)
{
	return (struct keyed_array){ objects->list.at, objects->list.len, id_at };
}

struct stored_object *
stored_objects_find(const struct stored_objects *objects, const struct uuid *id)
{
	const struct keyed_array array = array_of(objects);
	size_t position;

	if (!hash_index_find(&objects->index, &array, span_bytes(id, sizeof(*id)), &position))
		return NULL;
	return &objects->list.at[position];
}

struct stored_object *
stored_objects_add(struct stored_objects *objects, const struct uuid *id)
{
	struct stored_object *object = PUSH(&objects->list);
	const struct keyed_array array = array_of(objects);

	object->id = *id;
	hash_index_add_last(&objects->index, &array);
	return object;
}

void
stored_objects_free(struct stored_objects *objects)
{
	hash_index_free(&objects->index);
	free(objects->list.at);
	*objects = (struct stored_objects){ 0 };
}
