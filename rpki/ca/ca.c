#include "rpki/ca/ca.h"

#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "base/limits.h"
#include "rpki/ca/state.h"
#include "rpki/protocol/setup.h"

#define DEFAULT_LIFETIME (2 * DAY)

void
ca_signer_free(struct ca_signer *signer)
{
	free(signer->name);
	free(signer->object);
	key_free(signer->key);
	resources_free(&signer->resources);
}

void
grant_free(struct grant *grant)
{
	free(grant->class_name);
	key_free(grant->key);
	free(grant->repository);
	free(grant->manifest);
	free(grant->notify);
	resources_free(&grant->requested);
}

void
ca_child_free(struct ca_child *child)
{
	for (size_t i = 0; i < child->grants.len; i++)
		grant_free(&child->grants.at[i]);
	free(child->grants.at);
	free(child->handle);
	peer_state_free(&child->peer);
	resources_free(&child->resources);
}

void
endpoint_free(struct endpoint *endpoint)
{
	free(endpoint->url);
	free(endpoint->folder);
	peer_state_free(&endpoint->peer);
	*endpoint = (struct endpoint){ 0 };
}

static void
branch_free(struct branch *branch)
{
	free(branch->class_name);
	resources_free(&branch->resources);
	instance_free(&branch->instance);
}

void
ca_forget_published(struct ca *ca)
{
	for (size_t i = 0; i < ca->published.len; i++)
		free(ca->published.at[i].url);
	ca->published.len = 0;
}

void
ca_close(struct ca *ca)
{
	if (ca == NULL)
		return;
	for (size_t i = 0; i < ca->branches.len; i++)
		branch_free(&ca->branches.at[i]);
	for (size_t i = 0; i < ca->signers.len; i++)
		ca_signer_free(&ca->signers.at[i]);
	for (size_t i = 0; i < ca->children.len; i++)
		ca_child_free(&ca->children.at[i]);
	ca_forget_published(ca);
	free(ca->branches.at);
	free(ca->signers.at);
	free(ca->children.at);
	free(ca->roas.at);
	free(ca->published.at);
	endpoint_free(&ca->parent);
	endpoint_free(&ca->repository);
	identity_free(ca->identity);
	if (ca->lock >= 0)
		close(ca->lock);
	free(ca->handle);
	free(ca->parent_handle);
	free(ca->child_handle);
	free(ca->first_class);
	free(ca->base);
	free(ca->notify);
	free(ca->folder);
	free(ca);
}

static struct ca *
ca_new(const char *folder, struct ca_context context)
{
	struct ca *ca = xcalloc(1, sizeof(*ca));

	ca->folder = xstrdup(folder);
	ca->lock = -1;
	ca->context = context;
	return ca;
}

static bool
lock(struct ca *ca, struct error *err)
{
	char *path = xasprintf("%s/lock", ca->folder);
	bool ok = file_try_lock(path, &ca->lock);

	if (!ok && access(path, W_OK) == 0)
		notice(ca->context.notices, "waiting for %s", path);
	if (!ok)
		ok = file_lock(path, &ca->lock, err);
	free(path);
	return ok;
}

static bool
load(struct ca *ca, bool takes_lock, struct error *err)
{
	if (!state_exists(ca))
		return fail(err, REASON_USAGE, "%s: not a CA's folder, since it has no ca.json",
		    ca->folder);
	if (takes_lock && !lock(ca, err))
		return false;
	if (!state_load(ca, err))
		return false;
	for (size_t i = 0; i < ca->branches.len; i++)
		instance_sort(&ca->branches.at[i].instance);
	return true;
}

static struct ca *
open_folder(const char *folder, struct ca_context context, bool takes_lock, struct error *err)
{
	struct ca *ca = ca_new(folder, context);

	if (!load(ca, takes_lock, err)) {
		ca_close(ca);
		return NULL;
	}
	return ca;
}

struct ca *
ca_open(const char *folder, struct ca_context context, struct error *err)
{
	return open_folder(folder, context, true, err);
}

struct ca *
ca_read(const char *folder, struct error *err)
{
	return open_folder(folder, (struct ca_context){ 0 }, false, err);
}

bool
ca_check_readable(const char *folder, struct error *err)
{
	struct ca *ca = ca_read(folder, err);
	const bool is_readable = ca != NULL;

	ca_close(ca);
	return is_readable;
}

static bool
load_identity(struct ca *ca, bool creates, struct error *err)
{
	char *folder = xasprintf("%s/identity", ca->folder);

	ca->identity =
	    creates ? identity_create(folder, ca_now(ca), err) : identity_open(folder, err);
	free(folder);
	return ca->identity != NULL;
}

static bool
create_folder(struct ca *ca, struct error *err)
{
	if (!setup_is_handle(ca->handle))
		return fail(err, REASON_USAGE,
		    "\"%s\" is no name of letters, digits, \"-\" and \"_\"; give --name",
		    ca->handle);
	if (!folder_make(ca->folder, 0700, err) || !lock(ca, err))
		return false;
	if (state_exists(ca))
		return fail(err, REASON_USAGE, "%s: holds a CA already", ca->folder);
	return load_identity(ca, true, err);
}

struct ca *
ca_create(const char *folder, const char *handle, struct ca_context context, struct error *err)
{
	struct ca *ca = ca_new(folder, context);

	ca->handle = xstrdup(handle);
	ca->lifetime = DEFAULT_LIFETIME;
	if (!create_folder(ca, err)) {
		ca_close(ca);
		return NULL;
	}
	return ca;
}

time_t
ca_now(const struct ca *ca)
{
	return clock_now(ca->context.clock);
}

const struct identity *
ca_identity(struct ca *ca, struct error *err)
{
	if (ca->identity == NULL && !load_identity(ca, false, err))
		return NULL;
	return ca->identity;
}

struct branch *
ca_branch(const struct ca *ca, const char *class_name, enum stage stage)
{
	for (size_t i = 0; i < ca->branches.len; i++) {
		struct branch *branch = &ca->branches.at[i];

		if (branch->stage == stage &&
		    (class_name == NULL || strcmp(branch->class_name, class_name) == 0))
			return branch;
	}
	return NULL;
}

/*
 * The publication point of a class never changes, because signatures contain URLs in it.  A trust
 * anchor has one publication point for each key (RFC 9691 section 5).
 */
static char *
publication_point_for(struct ca *ca, const char *class_name, const struct key *key)
{
	const struct hash hash = hash_of(span_of(class_name));

	if (ca->is_anchor)
		return xasprintf("%s%s/", ca->base, key_id_file_name(key_id(key)).str);
	if (ca->first_class == NULL)
		ca->first_class = xstrdup(class_name);
	if (strcmp(class_name, ca->first_class) == 0)
		return xstrdup(ca->base);
	return xasprintf("%s%.12s/", ca->base, hash_text(&hash).str);
}

struct branch *
ca_add_branch(struct ca *ca, const char *class_name, enum stage stage, struct error *err)
{
	struct key *key = state_make_key(ca, err);
	struct branch added = { .stage = stage };
	char *folder;

	if (key == NULL)
		return NULL;
	folder = publication_point_for(ca, class_name, key);
	added.class_name = xstrdup(class_name);
	instance_init(&added.instance, key, folder, ca->notify);
	free(folder);
	*PUSH(&ca->branches) = added;
	return &ca->branches.at[ca->branches.len - 1];
}

bool
ca_drop_branch(struct ca *ca, struct branch *branch, struct error *err)
{
	const struct key_id id = *key_id(branch->instance.key);

	branch_free(branch);
	REMOVE(&ca->branches, branch);
	if (!state_save(ca, err))
		return false;
	state_destroy_key(ca, &id);
	return true;
}

bool
branch_is_certified(const struct branch *branch)
{
	return branch->instance.cert != NULL && !branch->is_dormant;
}

bool
branch_issues(const struct ca *ca, const struct branch *branch)
{
	return branch_is_certified(branch) &&
	    (ca->is_anchor ? branch->stage != STAGE_REVOKED : branch->stage == STAGE_CURRENT);
}

struct tal
branch_tal(const struct branch *branch)
{
	struct tal tal = { 0 };

	if (branch != NULL) {
		tal.key = key_copy(branch->instance.key);
		strings_add(&tal.uris, span_of(branch->instance.cert_url));
	}
	return tal;
}

bool
ca_check_certified(const struct ca *ca, struct error *err)
{
	const struct cert *latest = NULL;

	for (size_t i = 0; i < ca->branches.len; i++)
		if (branch_issues(ca, &ca->branches.at[i]) &&
		    (latest == NULL ||
			ca->branches.at[i].instance.cert->not_after > latest->not_after))
			latest = ca->branches.at[i].instance.cert;
	if (latest == NULL)
		return fail(err, REASON_REFUSED,
		    "%s: the CA has no certificate; see \"irrsig ca status\"", ca->folder);
	if (ca_now(ca) > latest->not_after)
		return fail(err, REASON_REFUSED,
		    "%s: the CA's certificate expired at %s; run \"irrsig ca sync\"", ca->folder,
		    time_text(latest->not_after).str);
	return true;
}

bool
ca_check_holds(const struct ca *ca, const struct resources *resources, struct error *err)
{
	struct resources all = { 0 };
	const struct effective_resources held = resources_resolve(&all, NULL);
	const struct range *excess;

	for (size_t i = 0; i < ca->branches.len; i++)
		if (branch_issues(ca, &ca->branches.at[i]))
			resources_add_all(&all, &ca->branches.at[i].resources);
	excess = effective_lacks(&held, resources);
	resources_free(&all);
	if (excess != NULL)
		return fail(err, REASON_REFUSED, "%s: the CA does not hold %s (RFC 6487 7.1)",
		    ca->folder, range_text(excess).str);
	return true;
}
