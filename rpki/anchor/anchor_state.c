#include "rpki/anchor/anchor_state.h"

#include <errno.h>
#include <string.h>

#include "base/encoding.h"
#include "base/file.h"

#define FORMAT_VERSION 1

void
anchor_state_free(struct anchor_state *state)
{
	tals_free(&state->keys);
	free(state->retired.at);
	tal_free(&state->successor);
	tal_free(&state->bootstrap);
	free(state->bootstrap_stamp);
	*state = (struct anchor_state){ 0 };
}

static json_t *
tal_to_json(const struct tal *tal)
{
	if (tal->key == NULL)
		return json_null();
	return must(json_pack("{s:o, s:o}", "key", key_to_json(tal->key), "uris",
	    json_from_strings(&tal->uris)));
}

static bool
tal_from_json(const json_t *json, struct tal *tal)
{
	tal->key = key_from_json(json_object_get(json, "key"));
	return tal->key != NULL && json_to_strings(json_object_get(json, "uris"), &tal->uris) &&
	    tal->uris.len > 0;
}

json_t *
anchor_state_to_json(const struct anchor_state *state)
{
	json_t *keys = must(json_array()), *retired = must(json_array());

	for (size_t i = 0; i < state->keys.len; i++)
		json_array_append_new(keys, tal_to_json(&state->keys.at[i]));
	for (size_t i = 0; i < state->retired.len; i++)
		json_array_append_new(retired,
		    json_from_str(key_id_text(&state->retired.at[i]).str));
	return must(json_pack("{s:o, s:o, s:o, s:o, s:o, s:o}", "keys", keys, "retired", retired,
	    "successor", tal_to_json(&state->successor), "first_seen",
	    state->successor.key != NULL ? json_from_time(state->first_seen) : json_null(), "tal",
	    tal_to_json(&state->bootstrap), "tal_stamp", json_from_str(state->bootstrap_stamp)));
}

static bool
from_json(struct anchor_state *state, json_t *json)
{
	json_t *keys, *retired, *successor, *first_seen, *tal;
	const char *stamp;

	if (json_unpack(json, "{s:o, s:o, s:o, s:o, s:o, s:s}", "keys", &keys, "retired", &retired,
		"successor", &successor, "first_seen", &first_seen, "tal", &tal, "tal_stamp",
		&stamp) != 0)
		return false;
	state->bootstrap_stamp = xstrdup(stamp);
	for (size_t i = 0; i < json_array_size(keys); i++)
		if (!tal_from_json(json_array_get(keys, i), PUSH(&state->keys)))
			return false;
	for (size_t i = 0; i < json_array_size(retired); i++) {
		const char *hex = json_string_value(json_array_get(retired, i));

		if (hex == NULL ||
		    !hex_decode(span_of(hex), PUSH(&state->retired)->bytes, KEY_ID_SIZE))
			return false;
	}
	return json_is_array(keys) && json_is_array(retired) &&
	    tal_from_json(tal, &state->bootstrap) &&
	    (json_is_null(successor) ||
		(tal_from_json(successor, &state->successor) &&
		    json_to_time(first_seen, &state->first_seen)));
}

/*
 * If we read another anchor's file, or a damaged one, a TAL with a retired key could look new.  The
 * name is outside the checksum, so that an anchor can be renamed.
 */
static bool
check_name_and_checksum(json_t *json, const char *name, const char *path, struct error *err)
{
	const json_t *owner = json_object_get(json, "name");
	json_t *wanted = json_from_str(name);
	const bool is_ours = owner == NULL || json_equal(owner, wanted) != 0;

	json_decref(wanted);
	if (!is_ours)
		return fail(err, REASON_SYSTEM, "%s: damaged: its \"name\" is another anchor's",
		    path);
	json_object_del(json, "name");
	json_object_del(json, "version");
	if (json_object_get(json, "checksum") != NULL && !json_check_checksum(json, SPAN("")))
		return fail(err, REASON_SYSTEM, "%s: damaged: it does not match its checksum",
		    path);
	return true;
}

static bool
read_state(struct anchor_state *state, json_t *json, const char *name, const char *path,
    struct error *err)
{
	if (!check_name_and_checksum(json, name, path, err))
		return false;
	if (!from_json(state, json))
		return fail(err, REASON_SYSTEM, "%s: damaged: a field is missing or wrong", path);
	return true;
}

/* Going back to the TAL could mean trusting a revoked key again, so the operator must decide it. */
bool
anchor_state_load(struct anchor_state *state, const char *name, const char *path, struct error *err)
{
	json_t *json;
	bool ok;

	if (!file_exists(path) && (errno == ENOENT || errno == ENOTDIR))
		return true;
	json = json_state_load(path, FORMAT_VERSION, err);
	ok = json != NULL && read_state(state, json, name, path, err);
	json_decref(json);
	if (!ok)
		return fail(err, REASON_SYSTEM,
		    "%s; restore it, or remove it to start from the TAL again", err->text);
	return true;
}

bool
anchor_state_save(const struct anchor_state *state, const char *name, const char *path,
    struct error *err)
{
	json_t *json = json_add_checksum(anchor_state_to_json(state), SPAN(""));

	json_object_set_new(json, "name", json_from_str(name));
	return json_state_save(path, FORMAT_VERSION, json, 0644, err);
}

void
anchor_state_switch(struct anchor_state *state, const struct tal *to)
{
	const struct tal copy = tal_copy(to);

	key_ids_remove(&state->retired, key_id(copy.key));
	tal_free(&state->successor);
	tals_free(&state->keys);
	*PUSH(&state->keys) = copy;
}

static void
remember_tal(struct anchor_state *state, const struct anchor *configured)
{
	tal_free(&state->bootstrap);
	state->bootstrap = tal_copy(&configured->tal);
	free(state->bootstrap_stamp);
	state->bootstrap_stamp = xstrdup(configured->stamp);
}

void
anchor_state_reinstate(struct anchor_state *state, const struct anchor *configured)
{
	anchor_state_switch(state, &configured->tal);
	remember_tal(state, configured);
}

bool
anchor_state_apply_tal(struct anchor_state *state, const struct anchor *configured)
{
	const struct tal *tal = &configured->tal;
	const bool is_same = tal_equal(&state->bootstrap, tal);
	struct tal *current = tals_find(&state->keys, tal->key);

	/* The TAL may go on naming the key that we have rolled away from, as long as it is
	 * untouched. */
	if (key_ids_have(&state->retired, key_id(tal->key)))
		return is_same && strcmp(state->bootstrap_stamp, configured->stamp) == 0;
	if (current == NULL) {
		anchor_state_switch(state, tal);
	} else if (!is_same) {
		/* The key goes first, since only the multi-key model uses the others. */
		tal_free(current);
		*current = state->keys.at[0];
		state->keys.at[0] = tal_copy(tal);
	}
	remember_tal(state, configured);
	return true;
}
