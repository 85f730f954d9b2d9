#include "rpki/ca/state.h"

#include "base/encoding.h"
#include "base/file.h"
#include "base/json.h"

#define FORMAT_VERSION 1

static char *
state_path(const struct ca *ca)
{
	return xasprintf("%s/ca.json", ca->folder);
}

static char *
key_path(const struct ca *ca, const struct key_id *id)
{
	return xasprintf("%s/keys/%s.key", ca->folder, key_id_text(id).str);
}

bool
state_exists(const struct ca *ca)
{
	char *path = state_path(ca);
	const bool exists = file_exists(path);

	free(path);
	return exists;
}

struct key *
state_load_key(const struct ca *ca, const struct key_id *id, struct error *err)
{
	char *path = key_path(ca, id);
	struct key *key = key_load(path, NULL, NULL, err);

	if (key != NULL && !key_id_equal(key_id(key), id)) {
		error_set(err, REASON_SYSTEM, "%s: holds another key than its name says", path);
		key_free(key);
		key = NULL;
	}
	free(path);
	return key;
}

bool
state_save_key(const struct ca *ca, const struct key *key, struct error *err)
{
	char *folder = xasprintf("%s/keys", ca->folder), *path = key_path(ca, key_id(key));
	const bool ok = folder_make(folder, 0700, err) && key_save(key, path, err);

	free(path);
	free(folder);
	return ok;
}

static json_t *
instance_to_json(const struct instance *instance)
{
	json_t *revoked = must(json_array()), *products = must(json_array());

	for (size_t i = 0; i < instance->revoked.len; i++) {
		const struct revocation *entry = &instance->revoked.at[i];

		json_array_append_new(revoked,
		    must(json_pack("{s:I, s:o, s:o}", "serial", (json_int_t)entry->serial, "when",
			json_from_time(entry->when), "expires", json_from_time(entry->expires))));
	}
	for (size_t i = 0; i < instance->products.len; i++) {
		const struct product *product = &instance->products.at[i];

		json_array_append_new(products,
		    must(json_pack("{s:s, s:I, s:o, s:o}", "name", product->name, "serial",
			(json_int_t)product->serial, "expires", json_from_time(product->expires),
			"bytes", json_from_bytes(buf_span(&product->bytes)))));
	}
	return must(json_pack("{s:s, s:s, s:s*, s:o, s:s, s:I, s:I, s:o, s:o, s:o}", "key_id",
	    key_id_text(key_id(instance->key)).str, "repository", instance->repository, "notify",
	    instance->notify, "certificate", json_from_bytes(buf_span(&instance->cert_der)),
	    "certificate_url", instance->cert_url, "last_serial", (json_int_t)instance->last_serial,
	    "last_number", (json_int_t)instance->last_number, "last_update",
	    json_from_time(instance->last_update), "revoked", revoked, "products", products));
}

bool
state_save(const struct ca *ca, struct error *err)
{
	json_t *signers = must(json_object());
	char *path = state_path(ca);
	bool ok;

	for (size_t i = 0; i < ca->signers.len; i++)
		json_object_set_new(signers, ca->signers.at[i].name,
		    json_from_str(key_id_text(&ca->signers.at[i].id).str));
	ok = json_state_save(path, FORMAT_VERSION,
	    json_pack("{s:s, s:o, s:o}", "mirror", ca->mirror, "signers", signers, "instance",
		instance_to_json(&ca->instance)),
	    0600, err);
	free(path);
	return ok;
}

static bool
read_key_id(const json_t *value, struct key_id *id)
{
	return json_is_string(value) &&
	    hex_decode(span_of(json_string_value(value)), id->bytes, KEY_ID_SIZE);
}

static bool
read_counter(const json_t *object, const char *name, uint64_t *counter)
{
	const json_t *value = json_object_get(object, name);

	*counter = (uint64_t)json_integer_value(value);
	return json_is_integer(value) && json_integer_value(value) >= 0;
}

static bool
read_lists(struct instance *instance, const json_t *revoked, const json_t *products)
{
	for (size_t i = 0; i < json_array_size(revoked); i++) {
		const json_t *item = json_array_get(revoked, i);
		struct revocation *entry = PUSH(&instance->revoked);

		if (!read_counter(item, "serial", &entry->serial) ||
		    !json_to_time(json_object_get(item, "when"), &entry->when) ||
		    !json_to_time(json_object_get(item, "expires"), &entry->expires))
			return false;
	}
	for (size_t i = 0; i < json_array_size(products); i++) {
		const json_t *item = json_array_get(products, i);
		struct product *product = PUSH(&instance->products);

		product->name = xstrdup_or_null(json_string_value(json_object_get(item, "name")));
		if (product->name == NULL || !read_counter(item, "serial", &product->serial) ||
		    !json_to_time(json_object_get(item, "expires"), &product->expires) ||
		    !json_to_bytes(json_object_get(item, "bytes"), &product->bytes))
			return false;
	}
	return json_is_array(revoked) && json_is_array(products);
}

/* Where a field is missing or of the wrong kind, `err` is left as it is. */
static bool
read_instance(struct ca *ca, json_t *object, struct error *err)
{
	struct instance *instance = &ca->instance;
	const char *repository, *cert_url, *notify = NULL;
	struct buf der = { 0 };
	struct key_id id;
	struct key *key;
	bool ok;

	if (json_unpack(object, "{s:s, s:s, s?s}", "repository", &repository, "certificate_url",
		&cert_url, "notify", &notify) != 0 ||
	    !read_key_id(json_object_get(object, "key_id"), &id) ||
	    (key = state_load_key(ca, &id, err)) == NULL)
		return false;
	instance_init(instance, key, repository, notify);
	ok = read_counter(object, "last_serial", &instance->last_serial) &&
	    read_counter(object, "last_number", &instance->last_number) &&
	    json_to_time(json_object_get(object, "last_update"), &instance->last_update) &&
	    read_lists(instance, json_object_get(object, "revoked"),
		json_object_get(object, "products")) &&
	    json_to_bytes(json_object_get(object, "certificate"), &der) &&
	    instance_set_cert(instance, buf_span(&der), cert_url, err);
	buf_free(&der);
	return ok;
}

static bool
read_signers(struct ca *ca, json_t *signers)
{
	for (void *at = json_object_iter(signers); at != NULL;
	     at = json_object_iter_next(signers, at)) {
		struct ca_signer *signer = PUSH(&ca->signers);

		signer->name = xstrdup(json_object_iter_key(at));
		if (!read_key_id(json_object_iter_value(at), &signer->id))
			return false;
	}
	return json_is_object(signers);
}

bool
state_load(struct ca *ca, struct error *err)
{
	char *path = state_path(ca);
	json_t *state = json_state_load(path, FORMAT_VERSION, err);
	bool ok = state != NULL;

	if (ok) {
		error_set(err, REASON_SYSTEM, "%s: damaged: a field is missing or wrong", path);
		ca->mirror = xstrdup_or_null(json_string_value(json_object_get(state, "mirror")));
		ok = ca->mirror != NULL && read_signers(ca, json_object_get(state, "signers")) &&
		    read_instance(ca, json_object_get(state, "instance"), err);
	}
	json_decref(state);
	free(path);
	return ok;
}
