#include "rpki/validate/validator.h"

#include <stdlib.h>
#include <string.h>

static void
free_keys(void *value)
{
	struct anchor_keys *keys = value;

	value_finish(&keys->value);
	anchors_free(&keys->keys);
	free(keys);
}

struct anchor_keys *
anchor_keys_new(struct anchors keys)
{
	struct anchor_keys *made = xcalloc(1, sizeof(*made));

	value_init(&made->value, sizeof(*made), free_keys);
	made->keys = keys;
	return made;
}

struct validator *
validator_new(const struct validator_setup *setup)
{
	struct validator *validator = xcalloc(1, sizeof(*validator));

	validator->setup = *setup;
	validator->memory =
	    memory_new(setup->fetcher, setup->clock, setup->lifetimes, setup->max_size, validator);
	pthread_mutex_init(&validator->lock, NULL);
	return validator;
}

void
validator_free(struct validator *validator)
{
	if (validator == NULL)
		return;
	validator->is_closing = true;
	memory_free(validator->memory);
	for (size_t i = 0; i < validator->anchors.len; i++) {
		counted_release(validator->anchors.at[i].latest);
		free(validator->anchors.at[i].name);
	}
	free(validator->anchors.at);
	pthread_mutex_destroy(&validator->lock);
	free(validator);
}

static int
compare_names(const void *left, const void *right)
{
	const struct validator_anchor *a = left, *b = right;

	return strcmp(a->name, b->name);
}

void
validator_add_anchor(struct validator *validator, const char *name, size_t id, struct anchors keys)
{
	*PUSH(&validator->anchors) =
	    (struct validator_anchor){ xstrdup(name), id, anchor_keys_new(keys) };
	qsort(validator->anchors.at, validator->anchors.len, sizeof(*validator->anchors.at),
	    compare_names);
}

const struct anchor_keys *
validator_latest_keys(struct validator *validator, size_t anchor)
{
	const struct anchor_keys *keys;

	pthread_mutex_lock(&validator->lock);
	keys = counted_hold(validator->anchors.at[anchor].latest);
	pthread_mutex_unlock(&validator->lock);
	return keys;
}

void
validator_set_latest_keys(struct validator *validator, size_t anchor,
    const struct anchor_keys *keys)
{
	const struct anchor_keys *old;

	pthread_mutex_lock(&validator->lock);
	old = validator->anchors.at[anchor].latest;
	validator->anchors.at[anchor].latest = counted_hold(keys);
	pthread_mutex_unlock(&validator->lock);
	counted_release(old);
}
