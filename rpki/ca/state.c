#include "rpki/ca/state.h"

#include <unistd.h>

#include "base/file.h"

char *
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

static bool
save_key(const struct ca *ca, const struct key *key, struct error *err)
{
	char *folder = xasprintf("%s/keys", ca->folder), *path = key_path(ca, key_id(key));
	const bool ok = folder_make(folder, 0700, err) && key_save(key, path, err);

	free(path);
	free(folder);
	return ok;
}

struct key *
state_make_key(const struct ca *ca, struct error *err)
{
	struct key *key = key_generate(err);

	if (key != NULL && !save_key(ca, key, err)) {
		key_free(key);
		return NULL;
	}
	return key;
}

void
state_destroy_key(const struct ca *ca, const struct key_id *id)
{
	char *path = key_path(ca, id);

	unlink(path);
	free(path);
}

const char *
stage_name(enum stage stage)
{
	return (const char *const[]){ "CURRENT", "NEW", "OLD", "REVOKED" }[stage];
}

const char *
tak_style_name(enum tak_style style)
{
	return (const char *const[]){ "none", "rfc9691", "draft-05" }[style];
}

static json_t *
resources_json(const struct resources *resources)
{
	struct buf text = { 0 };
	json_t *json;

	resources_print(resources, SIZE_MAX, &text);
	json = json_from_span(buf_span(&text));
	buf_free(&text);
	return json;
}

static json_t *
instance_json(const struct instance *instance)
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
	return must(json_pack("{s:o, s:s, s:s?, s:o, s:s?, s:I, s:I, s:o, s:o, s:o}", "key",
	    key_to_json(instance->key), "repository", instance->repository, "notify",
	    instance->notify, "certificate", json_from_bytes(buf_span(&instance->cert_der)),
	    "certificate_url", instance->cert_url, "last_serial", (json_int_t)instance->last_serial,
	    "last_number", (json_int_t)instance->last_number, "last_update",
	    json_from_time(instance->last_update), "revoked", revoked, "products", products));
}

static json_t *
branch_json(const struct branch *branch)
{
	return must(json_pack("{s:s, s:s, s:o, s:o*, s:b, s:b, s:o, s:o}", "class",
	    branch->class_name, "stage", stage_name(branch->stage), "published_at",
	    json_from_time(branch->published_at), "wrong_date",
	    branch->wrong_date != 0 ? json_from_time(branch->wrong_date) : NULL, "dormant",
	    branch->is_dormant, "dirty", branch->is_dirty, "resources",
	    resources_json(&branch->resources), "instance", instance_json(&branch->instance)));
}

static json_t *
signer_json(const struct ca_signer *signer)
{
	return must(json_pack("{s:s, s:s?, s:o, s:o, s:b}", "name", signer->name, "object",
	    signer->object, "key", key_to_json(signer->key), "resources",
	    resources_json(&signer->resources), "external", signer->is_external));
}

static json_t *
child_json(const struct ca_child *child)
{
	json_t *grants = must(json_array());

	for (size_t i = 0; i < child->grants.len; i++) {
		const struct grant *grant = &child->grants.at[i];

		json_array_append_new(grants,
		    must(json_pack("{s:s, s:o, s:s, s:s, s:s?, s:o}", "class", grant->class_name,
			"key", key_to_json(grant->key), "repository", grant->repository, "manifest",
			grant->manifest, "notify", grant->notify, "resources",
			resources_json(&grant->requested))));
	}
	return must(json_pack("{s:s, s:o, s:o, s:o}", "handle", child->handle, "peer",
	    peer_state_to_json(&child->peer), "resources", resources_json(&child->resources),
	    "grants", grants));
}

static json_t *
endpoint_json(const struct endpoint *endpoint)
{
	return must(json_pack("{s:s?, s:s?, s:o}", "url", endpoint->url, "folder", endpoint->folder,
	    "peer",
	    endpoint->peer.cert.len > 0 ? peer_state_to_json(&endpoint->peer) : json_null()));
}

static json_t *
roas_json(const struct ca *ca)
{
	json_t *list = must(json_array());

	for (size_t i = 0; i < ca->roas.len; i++) {
		const struct roa *roa = &ca->roas.at[i];

		json_array_append_new(list,
		    must(json_pack("{s:s, s:I, s:i}", "prefix", range_text(&roa->prefix).str, "asn",
			(json_int_t)roa->asn, "max_length", (int)roa->max_length)));
	}
	return list;
}

static void
add_lists(const struct ca *ca, json_t *state)
{
	json_t *branches = must(json_array()), *signers = must(json_array());
	json_t *children = must(json_array()), *published = must(json_object());

	for (size_t i = 0; i < ca->branches.len; i++)
		json_array_append_new(branches, branch_json(&ca->branches.at[i]));
	for (size_t i = 0; i < ca->signers.len; i++)
		json_array_append_new(signers, signer_json(&ca->signers.at[i]));
	for (size_t i = 0; i < ca->children.len; i++)
		json_array_append_new(children, child_json(&ca->children.at[i]));
	for (size_t i = 0; i < ca->published.len; i++)
		json_object_set_new(published, ca->published.at[i].url,
		    json_from_str(hash_text(&ca->published.at[i].hash).str));
	json_object_update_new(state,
	    must(json_pack("{s:o, s:o, s:o, s:o}", "signers", signers, "children", children,
		"branches", branches, "published", published)));
}

bool
state_save(const struct ca *ca, struct error *err)
{
	json_t *state =
	    must(json_pack("{s:s, s:I, s:o, s:s?, s:s?, s:s?, s:o, s:s?, s:s?, s:b, s:s}", "handle",
		ca->handle, "lifetime", (json_int_t)ca->lifetime, "parent",
		endpoint_json(&ca->parent), "parent_handle", ca->parent_handle, "child_handle",
		ca->child_handle, "first_class", ca->first_class, "repository",
		endpoint_json(&ca->repository), "base", ca->base, "notify", ca->notify, "anchor",
		ca->is_anchor, "tak", tak_style_name(ca->tak_style)));
	char *path = state_path(ca);
	bool ok;

	add_lists(ca, state);
	if (ca->roas.len > 0)
		json_object_set_new(state, "roas", roas_json(ca));
	ok = json_state_save(path, ca->roas.len > 0 ? STATE_VERSION_WITH_ROAS : STATE_VERSION,
	    state, 0600, err);
	free(path);
	return ok;
}
