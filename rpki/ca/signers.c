#include "rpki/ca/signers.h"

#include <string.h>

#include "base/url.h"
#include "rpki/ca/commit.h"
#include "rpki/ca/products.h"
#include "rpki/ca/state.h"
#include "rpki/protocol/setup.h"

#define OLD_KEY_SUFFIX "/old"

void
credentials_free(struct credentials *credentials)
{
	for (size_t i = 0; i < credentials->len; i++) {
		key_free(credentials->at[i].key);
		cert_free(credentials->at[i].cert);
		free(credentials->at[i].url);
	}
	free(credentials->at);
	*credentials = (struct credentials){ 0 };
}

struct ca_signer *
signers_find(const struct ca *ca, const char *name)
{
	for (size_t i = 0; i < ca->signers.len; i++)
		if (ca->signers.at[i].object == NULL && strcmp(ca->signers.at[i].name, name) == 0)
			return &ca->signers.at[i];
	return NULL;
}

/* No primary key ends like this. */
bool
signer_is_replaced_key(const struct ca_signer *signer)
{
	return signer->object != NULL && span_ends(span_of(signer->object), OLD_KEY_SUFFIX);
}

bool
signers_have_key(const struct ca *ca, const struct key *key)
{
	for (size_t i = 0; i < ca->signers.len; i++)
		if (key_equal(ca->signers.at[i].key, key))
			return true;
	return false;
}

/* A trust anchor's publication point changes with its key, which would break signatures' URLs. */
static bool
check_can_certify(const struct ca *ca, const struct resources *resources, struct error *err)
{
	if (ca->is_anchor)
		return fail(err, REASON_REFUSED,
		    "%s: a trust anchor certifies only CAs (RFC 9691 5); make a child of it",
		    ca->folder);
	if (!ca_check_certified(ca, err))
		return false;
	if (resources == NULL)
		return true;
	return ca_check_holds(ca, resources, err);
}

/* A revoked certificate counts too, since a new one would revive its signatures. */
static bool
is_key_in_use(const struct ca *ca, const struct key *key)
{
	char *as_signer = signer_file_name(key), *as_child = child_file_name(key);
	bool is_used = signers_have_key(ca, key);

	for (size_t i = 0; !is_used && i < ca->branches.len; i++) {
		const struct instance *instance = &ca->branches.at[i].instance;

		is_used = key_equal(instance->key, key) ||
		    instance_find(instance, as_signer) != NULL ||
		    instance_find(instance, as_child) != NULL;
	}
	free(as_signer);
	free(as_child);
	return is_used;
}

/* If `external` is NULL, a new signer gets a key that the CA makes. */
static bool
set_signer(struct ca *ca, const char *name, const struct key *external,
    const struct resources *resources, struct error *err)
{
	struct ca_signer *signer = signers_find(ca, name);

	if (!setup_is_handle(name))
		return fail(err, REASON_USAGE,
		    "a signer's name has only letters, digits, \"-\" and \"_\", unlike \"%s\"",
		    name);
	if (!check_can_certify(ca, resources, err))
		return false;
	if (signer == NULL) {
		struct key *key = external != NULL ? key_copy(external) : state_make_key(ca, err);

		if (key == NULL)
			return false;
		signer = PUSH(&ca->signers);
		*signer = (struct ca_signer){
			.name = xstrdup(name), .key = key, .is_external = external != NULL
		};
		resources_inherit_all(&signer->resources);
	}
	for (size_t i = 0; resources != NULL && i < ca->signers.len; i++) {
		struct ca_signer *each = &ca->signers.at[i];

		if (each == signer ||
		    (signer_is_replaced_key(each) && strcmp(each->name, name) == 0)) {
			resources_free(&each->resources);
			resources_add_all(&each->resources, resources);
		}
	}
	return true;
}

bool
signers_set(struct ca *ca, const char *name, const struct resources *resources, struct error *err)
{
	return set_signer(ca, name, NULL, resources, err);
}

bool
signers_set_external(struct ca *ca, const char *name, const struct key *key,
    const struct resources *resources, struct error *err)
{
	const struct ca_signer *signer = signers_find(ca, name);

	if (signer != NULL && !key_equal(signer->key, key))
		return fail(err, REASON_REFUSED,
		    "%s: signer %s has another key; give --new-key, or choose another name",
		    ca->folder, name);
	if (signer == NULL && is_key_in_use(ca, key))
		return fail(err, REASON_REFUSED, "%s: the key %s has been certified already",
		    ca->folder, key_id_text(key_id(key)).str);
	return set_signer(ca, name, key, resources, err);
}

void
signers_certificates(const struct ca *ca, const struct key *key, struct credentials *credentials)
{
	char *name = signer_file_name(key);

	for (size_t i = 0; i < ca->branches.len; i++) {
		const struct instance *instance = &ca->branches.at[i].instance;
		const struct product *product = instance_find(instance, name);
		struct error ignored;
		struct cert *cert = product != NULL && product->serial != 0 &&
			branch_issues(ca, &ca->branches.at[i])
		    ? cert_parse(buf_span(&product->bytes), &ignored)
		    : NULL;

		if (cert != NULL)
			*PUSH(credentials) = (struct credential){ .key = key_copy(key),
				.cert = cert,
				.url = xasprintf("%s%s", instance->repository, name) };
	}
	free(name);
}

bool
signers_certify_for_object(struct ca *ca, const char *name, const char *object,
    const struct key *key, const struct resources *resources, struct credentials *credentials,
    struct error *err)
{
	struct ca_signer *signer;

	if (!check_can_certify(ca, resources, err))
		return false;
	signer = PUSH(&ca->signers);
	*signer = (struct ca_signer){
		.name = xstrdup(name), .object = xstrdup(object), .key = key_copy(key)
	};
	resources_add_all(&signer->resources, resources);
	if (!products_certify(ca, signer, err))
		return false;
	signers_certificates(ca, key, credentials);
	return true;
}

static bool
signer_matches(const struct ca_signer *signer, const char *what)
{
	char *file = signer_file_name(signer->key);
	const bool is_its_url = strcmp(url_file_name(file), url_file_name(what)) == 0;

	free(file);
	return is_its_url || strcmp(what, signer->name) == 0 ||
	    (signer->object != NULL && span_is(span_of(what), signer->object));
}

bool
signers_revoke(struct ca *ca, const char *what, size_t *count, struct error *err)
{
	struct key_ids dropped = { 0 };
	bool ok;

	for (size_t i = ca->signers.len; i-- > 0;) {
		struct ca_signer *signer = &ca->signers.at[i];

		if (!signer_matches(signer, what))
			continue;
		key_ids_add(&dropped, key_id(signer->key));
		ca_signer_free(signer);
		REMOVE(&ca->signers, signer);
	}
	*count = dropped.len;
	if (dropped.len == 0)
		return fail(err, REASON_REFUSED, "%s: has no signer, object or certificate \"%s\"",
		    ca->folder, what);
	ok = commit_issue(ca, err);
	for (size_t i = 0; ok && i < dropped.len; i++)
		state_destroy_key(ca, &dropped.at[i]);
	free(dropped.at);
	return ok;
}

static bool
fail_unknown(const struct ca *ca, const char *name, struct error *err)
{
	struct buf names = { 0 };

	for (size_t i = 0; i < ca->signers.len; i++)
		if (ca->signers.at[i].object == NULL)
			buf_printf(&names, "%s%s", names.len > 0 ? ", " : "",
			    ca->signers.at[i].name);
	error_set(err, REASON_USAGE, "%s: has no signer \"%s\"; it has %s", ca->folder, name,
	    names.len > 0 ? buf_str(&names) : "none");
	buf_free(&names);
	return false;
}

bool
signers_replace_key(struct ca *ca, const char *name, const struct key *external, struct error *err)
{
	const struct ca_signer *old = signers_find(ca, name);
	struct ca_signer added = { .is_external = external != NULL };
	struct key_id old_id;

	if (old == NULL)
		return fail_unknown(ca, name, err);
	if (old->is_external && external == NULL)
		return fail(err, REASON_USAGE,
		    "%s: signer %s keeps its key elsewhere; give the new --public-key", ca->folder,
		    name);
	if (external != NULL && is_key_in_use(ca, external))
		return fail(err, REASON_REFUSED, "%s: the key %s has been certified already",
		    ca->folder, key_id_text(key_id(external)).str);
	if (!check_can_certify(ca, NULL, err))
		return false;
	added.key = external != NULL ? key_copy(external) : state_make_key(ca, err);
	if (added.key == NULL)
		return false;
	added.name = xstrdup(name);
	if (resources_are_explicit(&old->resources))
		resources_add_all(&added.resources, &old->resources);
	else
		resources_inherit_all(&added.resources);
	old_id = *key_id(old->key);
	signers_find(ca, name)->object = xasprintf("%s" OLD_KEY_SUFFIX, name);
	*PUSH(&ca->signers) = added;
	if (!commit_issue(ca, err))
		return false;
	state_destroy_key(ca, &old_id);
	return true;
}

static bool
is_published(const struct ca *ca, const char *url)
{
	for (size_t i = 0; i < ca->published.len; i++)
		if (strcmp(ca->published.at[i].url, url) == 0)
			return true;
	return false;
}

bool
signers_load_with(const struct ca *ca, const char *name, const struct key *pair,
    struct credentials *credentials, struct error *err)
{
	const struct ca_signer *signer = signers_find(ca, name);

	if (signer == NULL)
		return fail_unknown(ca, name, err);
	if (!key_equal(signer->key, pair))
		return fail(err, REASON_REFUSED, "%s: the key %s is not that of signer %s",
		    ca->folder, key_id_text(key_id(pair)).str, name);
	signers_certificates(ca, pair, credentials);
	for (size_t i = 0; i < credentials->len; i++)
		credentials->at[i].is_unpublished = !is_published(ca, credentials->at[i].url);
	if (credentials->len == 0)
		return fail(err, REASON_REFUSED,
		    "%s: signer %s has no certificate, since the CA holds none of its resources",
		    ca->folder, name);
	return true;
}

bool
signers_load(const struct ca *ca, const char *name, struct credentials *credentials,
    struct error *err)
{
	const struct ca_signer *signer = signers_find(ca, name);
	struct key *pair;
	bool ok;

	if (signer == NULL)
		return fail_unknown(ca, name, err);
	if (signer->is_external)
		return fail(err, REASON_USAGE,
		    "%s: the private key of signer %s is kept elsewhere; name it with --key",
		    ca->folder, name);
	pair = state_load_key(ca, key_id(signer->key), err);
	ok = pair != NULL && signers_load_with(ca, name, pair, credentials, err);
	key_free(pair);
	return ok;
}
