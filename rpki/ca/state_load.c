/*
 * Reads ca.json.  A read function returns false if its field is missing or wrong.  Most of them do
 * not set `err`, because state_load() has put a general message there already.
 */
#include <stdlib.h>
#include <string.h>

#include "base/encoding.h"
#include "rpki/ca/state.h"

static bool
read_optional(const json_t *object, const char *name, char **text)
{
	const json_t *value = json_object_get(object, name);

	*text = xstrdup_or_null(json_string_value(value));
	return *text != NULL || json_is_null(value);
}

static bool
read_text(const json_t *object, const char *name, char **text)
{
	return read_optional(object, name, text) && *text != NULL;
}

static bool
read_flag(const json_t *object, const char *name, bool *flag)
{
	*flag = json_is_true(json_object_get(object, name));
	return json_is_boolean(json_object_get(object, name));
}

static bool
read_counter(const json_t *object, const char *name, uint64_t *counter)
{
	const json_t *value = json_object_get(object, name);

	*counter = (uint64_t)json_integer_value(value);
	return json_is_integer(value) && json_integer_value(value) >= 0;
}

static bool
read_time(const json_t *object, const char *name, time_t *when)
{
	return json_to_time(json_object_get(object, name), when);
}

static bool
read_key(const json_t *object, struct key **key)
{
	*key = key_from_json(json_object_get(object, "key"));
	return *key != NULL;
}

static bool
read_resources(const json_t *object, struct resources *resources)
{
	const char *text = json_string_value(json_object_get(object, "resources"));
	struct error ignored;

	return text != NULL &&
	    (text[0] == '\0' || resources_parse(resources, span_of(text), &ignored));
}

static bool
read_lists(struct instance *instance, const json_t *revoked, const json_t *products)
{
	for (size_t i = 0; i < json_array_size(revoked); i++) {
		const json_t *item = json_array_get(revoked, i);
		struct revocation *entry = PUSH(&instance->revoked);

		if (!read_counter(item, "serial", &entry->serial) ||
		    !read_time(item, "when", &entry->when) ||
		    !read_time(item, "expires", &entry->expires))
			return false;
	}
	for (size_t i = 0; i < json_array_size(products); i++) {
		const json_t *item = json_array_get(products, i);
		struct product *product = PUSH(&instance->products);

		if (!read_text(item, "name", &product->name) ||
		    !read_counter(item, "serial", &product->serial) ||
		    !read_time(item, "expires", &product->expires) ||
		    !json_to_bytes(json_object_get(item, "bytes"), &product->bytes))
			return false;
	}
	return json_is_array(revoked) && json_is_array(products);
}

static bool
read_instance(struct instance *instance, const json_t *object, struct error *err)
{
	const char *repository = json_string_value(json_object_get(object, "repository"));
	const char *cert_url = json_string_value(json_object_get(object, "certificate_url"));
	struct buf der = { 0 };
	struct key *key;
	bool ok;

	if (repository == NULL || !read_key(object, &key))
		return false;
	instance_init(instance, key, repository,
	    json_string_value(json_object_get(object, "notify")));
	ok = read_counter(object, "last_serial", &instance->last_serial) &&
	    read_counter(object, "last_number", &instance->last_number) &&
	    read_time(object, "last_update", &instance->last_update) &&
	    read_lists(instance, json_object_get(object, "revoked"),
		json_object_get(object, "products")) &&
	    json_to_bytes(json_object_get(object, "certificate"), &der) &&
	    (cert_url != NULL ? instance_set_cert(instance, buf_span(&der), cert_url, err)
			      : der.len == 0);
	buf_free(&der);
	return ok;
}

static bool
read_branch(struct ca *ca, const json_t *object, struct error *err)
{
	const char *stage = json_get_text(object, "stage", "");
	struct branch *branch = PUSH(&ca->branches);
	struct key *pair;

	while (branch->stage < STAGE_REVOKED && strcmp(stage, stage_name(branch->stage)) != 0)
		branch->stage++;
	if (strcmp(stage, stage_name(branch->stage)) != 0 ||
	    !read_text(object, "class", &branch->class_name) ||
	    !read_time(object, "published_at", &branch->published_at) ||
	    (json_object_get(object, "wrong_date") != NULL &&
		!read_time(object, "wrong_date", &branch->wrong_date)) ||
	    !read_flag(object, "dormant", &branch->is_dormant) ||
	    !read_flag(object, "dirty", &branch->is_dirty) ||
	    !read_resources(object, &branch->resources) ||
	    !read_instance(&branch->instance, json_object_get(object, "instance"), err))
		return false;
	if (ca->lock < 0 || branch->stage == STAGE_REVOKED)
		return true;
	pair = state_load_key(ca, key_id(branch->instance.key), err);
	if (pair != NULL) {
		key_free(branch->instance.key);
		branch->instance.key = pair;
	}
	return pair != NULL;
}

static bool
read_signer(struct ca *ca, const json_t *object, struct error *err)
{
	struct ca_signer *signer = PUSH(&ca->signers);

	(void)err;
	signer->is_external = json_is_true(json_object_get(object, "external"));
	return read_text(object, "name", &signer->name) &&
	    read_optional(object, "object", &signer->object) && read_key(object, &signer->key) &&
	    read_resources(object, &signer->resources);
}

static bool
read_child(struct ca *ca, const json_t *object, struct error *err)
{
	const json_t *grants = json_object_get(object, "grants");
	struct ca_child *child = PUSH(&ca->children);

	(void)err;
	for (size_t i = 0; i < json_array_size(grants); i++) {
		const json_t *item = json_array_get(grants, i);
		struct grant *grant = PUSH(&child->grants);

		if (!read_text(item, "class", &grant->class_name) || !read_key(item, &grant->key) ||
		    !read_text(item, "repository", &grant->repository) ||
		    !read_text(item, "manifest", &grant->manifest) ||
		    !read_optional(item, "notify", &grant->notify) ||
		    !read_resources(item, &grant->requested))
			return false;
	}
	return json_is_array(grants) && read_text(object, "handle", &child->handle) &&
	    peer_state_from_json(&child->peer, json_object_get(object, "peer")) &&
	    read_resources(object, &child->resources);
}

static bool
read_roa(struct ca *ca, const json_t *object, struct error *err)
{
	struct roa *roa = PUSH(&ca->roas);
	uint64_t asn, max_length;
	struct error ignored;

	(void)err;
	if (!read_counter(object, "asn", &asn) ||
	    !read_counter(object, "max_length", &max_length) ||
	    !roa_parse(roa, json_get_text(object, "prefix", ""), "0", NULL, &ignored) ||
	    asn > UINT32_MAX || max_length < roa->max_length ||
	    max_length > 8 * family_size(roa->prefix.family))
		return false;
	roa->asn = (uint32_t)asn;
	roa->max_length = (unsigned int)max_length;
	return true;
}

static bool
read_each(struct ca *ca, const json_t *list,
    bool (*read)(struct ca *, const json_t *, struct error *), struct error *err)
{
	for (size_t i = 0; i < json_array_size(list); i++)
		if (!read(ca, json_array_get(list, i), err))
			return false;
	return json_is_array(list);
}

static bool
read_endpoint(const json_t *object, struct endpoint *endpoint)
{
	const json_t *peer = json_object_get(object, "peer");

	return read_optional(object, "url", &endpoint->url) &&
	    read_optional(object, "folder", &endpoint->folder) &&
	    (json_is_null(peer) || peer_state_from_json(&endpoint->peer, peer));
}

static bool
read_published(struct ca *ca, json_t *object)
{
	const char *url;
	json_t *hash;

	json_object_foreach (object, url, hash) {
		struct published_file *entry = PUSH(&ca->published);

		entry->url = xstrdup(url);
		if (!json_is_string(hash) ||
		    !hex_decode(span_of(json_string_value(hash)), entry->hash.bytes, HASH_SIZE))
			return false;
	}
	return json_is_object(object);
}

static bool
read_settings(struct ca *ca, const json_t *state)
{
	const char *tak = json_get_text(state, "tak", "");
	uint64_t lifetime;

	while (ca->tak_style < TAK_STYLE_MULTI_KEY &&
	    strcmp(tak, tak_style_name(ca->tak_style)) != 0)
		ca->tak_style++;
	if (strcmp(tak, tak_style_name(ca->tak_style)) != 0 ||
	    !read_counter(state, "lifetime", &lifetime) || lifetime == 0 || lifetime > UINT32_MAX)
		return false;
	ca->lifetime = (time_t)lifetime;
	return read_text(state, "handle", &ca->handle) &&
	    read_flag(state, "anchor", &ca->is_anchor) &&
	    read_endpoint(json_object_get(state, "parent"), &ca->parent) &&
	    read_optional(state, "parent_handle", &ca->parent_handle) &&
	    read_optional(state, "child_handle", &ca->child_handle) &&
	    read_optional(state, "first_class", &ca->first_class) &&
	    read_endpoint(json_object_get(state, "repository"), &ca->repository) &&
	    read_optional(state, "base", &ca->base) && read_optional(state, "notify", &ca->notify);
}

bool
state_load(struct ca *ca, struct error *err)
{
	char *path = state_path(ca);
	json_t *state = json_state_load(path, STATE_VERSION_WITH_ROAS, err);
	bool ok = state != NULL;

	if (ok) {
		error_set(err, REASON_SYSTEM, "%s: damaged: a field is missing or wrong", path);
		ok = read_settings(ca, state) &&
		    read_published(ca, json_object_get(state, "published")) &&
		    read_each(ca, json_object_get(state, "signers"), read_signer, err) &&
		    read_each(ca, json_object_get(state, "children"), read_child, err) &&
		    (json_integer_value(json_object_get(state, "version")) == STATE_VERSION ||
			read_each(ca, json_object_get(state, "roas"), read_roa, err)) &&
		    read_each(ca, json_object_get(state, "branches"), read_branch, err);
	}
	json_decref(state);
	free(path);
	return ok;
}
