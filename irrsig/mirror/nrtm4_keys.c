#include "irrsig/mirror/nrtm4_keys.h"

#include <stdlib.h>

#include "base/file.h"
#include "base/limits.h"
#include "base/text_file.h"
#include "irrsig/mirror/nrtm4_jws.h"

static bool
is_key(const json_t *value, const char *key)
{
	return json_is_string(value) && strcmp(json_string_value(value), key) == 0;
}

static bool
is_retired(const json_t *state, const char *key)
{
	const json_t *retired = json_object_get(state, "retired_keys");

	for (size_t i = 0; i < json_array_size(retired); i++)
		if (is_key(json_array_get(retired, i), key))
			return true;
	return false;
}

static char *
read_key(const char *path, struct error *err)
{
	struct buf bytes = { 0 }, pem = { 0 };
	char *key = NULL;

	if (file_read_regular(path, MAX_NRTM4_KEY_SIZE, &bytes, err)) {
		if (text_file_decode(buf_span(&bytes), &pem, err))
			key = nrtm4_key_parse(buf_span(&pem), err);
		if (key == NULL || !nrtm4_key_check(key, err)) {
			error_wrap(err, REASON_NONE, "%s", path);
			free(key);
			key = NULL;
		}
	}
	buf_free(&bytes);
	buf_free(&pem);
	return key;
}

bool
nrtm4_keys_configure(const struct target *target, json_t *state, struct error *err)
{
	char *key = read_key(target->config->nrtm4_key, err);

	if (key == NULL)
		return fail_within(err, REASON_USAGE, "nrtm4-key");
	if (!is_key(json_object_get(state, "key"), key) && !is_retired(state, key)) {
		json_object_set_new(state, "key", json_from_str(key));
		/* The key that announced it is no longer trusted. */
		json_object_del(state, "next_key");
	}
	free(key);
	return true;
}

static bool
rotate(json_t *state, struct error *err)
{
	json_t *retired = json_object_get(state, "retired_keys");

	/* To forget a retired key would let it be used again. */
	if (json_array_size(retired) >= MAX_NRTM4_ROTATIONS)
		return fail(err, REASON_TOO_LARGE,
		    "the server has rotated its key more than %d times; put its key into nrtm4-key",
		    MAX_NRTM4_ROTATIONS);
	if (!json_is_array(retired)) {
		retired = must(json_array());
		json_object_set_new(state, "retired_keys", retired);
	}
	json_array_append(retired, json_object_get(state, "key"));
	json_object_set(state, "key", json_object_get(state, "next_key"));
	json_object_del(state, "next_key");
	return true;
}

/* Says so if the signature is by a retired key, since `nrtm4-key` may still hold that key. */
static void
explain_failure(const json_t *state, struct span jws, struct error *err)
{
	const json_t *retired = json_object_get(state, "retired_keys");
	const char *key = json_string_value(json_array_get(retired, json_array_size(retired) - 1));
	struct buf payload = { 0 };
	struct error ignored;

	if (key != NULL && nrtm4_verify(jws, key, &payload, &ignored))
		error_set(err, REASON_SIGNATURE_MISMATCH,
		    "it is signed with a key that the server has retired");
	else if (err->reason == REASON_SIGNATURE_MISMATCH)
		error_set(err, REASON_SIGNATURE_MISMATCH,
		    "the signature does not match the key; if the server has a new key, put it into nrtm4-key");
	buf_free(&payload);
}

bool
nrtm4_keys_verify(json_t *state, struct span jws, struct buf *payload, bool *has_rotated,
    struct error *err)
{
	const char *next_key = json_get_text(state, "next_key", NULL);
	struct error ignored;

	*has_rotated = false;
	if (nrtm4_verify(jws, json_get_text(state, "key", NULL), payload, err))
		return true;
	if (next_key == NULL || !nrtm4_verify(jws, next_key, payload, &ignored)) {
		explain_failure(state, jws, err);
		return false;
	}
	*has_rotated = true;
	return rotate(state, err);
}

void
nrtm4_keys_announce(const struct target *target, json_t *state, const char *next_key)
{
	struct error why;

	if (next_key == NULL || is_key(json_object_get(state, "key"), next_key)) {
		json_object_del(state, "next_key");
	} else if (is_retired(state, next_key)) {
		notice(target->notices, "the server announces a retired key, which is ignored");
		json_object_del(state, "next_key");
	} else if (!is_key(json_object_get(state, "next_key"), next_key)) {
		if (nrtm4_key_check(next_key, &why))
			notice(target->notices, "the server announces its next signing key");
		else
			notice(target->notices, "the server's next signing key cannot be used: %s",
			    why.text);
		json_object_set_new(state, "next_key", json_from_str(next_key));
	}
}
