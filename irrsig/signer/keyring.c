#include "irrsig/signer/keyring.h"

#include <grp.h>
#include <pwd.h>
#include <string.h>
#include <unistd.h>

#include "irrsig/core/credential.h"

#define ACCOUNT_BUFFER_SIZE (256 * KIB)

void
keyring_free(struct keyring *keyring)
{
	for (size_t i = 0; i < keyring->acls.len; i++) {
		struct signer_acl *acl = &keyring->acls.at[i];

		free(acl->users.at);
		free(acl->groups.at);
		strings_free(&acl->classes);
		resources_free(&acl->resources);
		pattern_free(acl->key_pattern);
	}
	free(keyring->acls.at);
	*keyring = (struct keyring){ 0 };
}

/* Finds the ID of a user or a group, which may also be given as a number. */
static bool
find_account(bool is_group, const char *name, uint64_t *id)
{
	char *strings = xcalloc(ACCOUNT_BUFFER_SIZE, 1);
	struct passwd user, *user_found = NULL;
	struct group group, *group_found = NULL;
	bool ok = true;

	if (is_group && getgrnam_r(name, &group, strings, ACCOUNT_BUFFER_SIZE, &group_found) == 0 &&
	    group_found != NULL)
		*id = group.gr_gid;
	else if (!is_group &&
	    getpwnam_r(name, &user, strings, ACCOUNT_BUFFER_SIZE, &user_found) == 0 &&
	    user_found != NULL)
		*id = user.pw_uid;
	else
		ok = span_to_number(span_of(name), UINT32_MAX - 1, id);
	free(strings);
	return ok;
}

static bool
add_account(struct signer_acl *acl, bool is_group, const char *name, struct error *err)
{
	uint64_t id = 0;

	if (!find_account(is_group, name, &id))
		return fail(err, REASON_USAGE, "there is no %s \"%s\"", is_group ? "group" : "user",
		    name);
	if (is_group)
		*PUSH(&acl->groups) = (gid_t)id;
	else
		*PUSH(&acl->users) = (uid_t)id;
	return true;
}

static bool
add_item(struct signer_acl *acl, const char *name, const char *item, struct error *err)
{
	const struct signable *signable = schema_signable(span_of(item));

	if (strcmp(name, "classes") != 0)
		return add_account(acl, strcmp(name, "groups") == 0, item, err);
	if (signable == NULL)
		return fail(err, REASON_USAGE, "class \"%s\" cannot be signed", item);
	strings_add_once(&acl->classes, signable->name);
	return true;
}

static bool
add_items(struct signer_acl *acl, const struct config_entry *entry, struct error *err)
{
	struct span rest = span_of(entry->value), item;
	bool ok = true;

	while (ok && span_next(&rest, ',', &item)) {
		char *text = span_dup(span_trim(item));

		ok = add_item(acl, entry->name, text, err);
		free(text);
	}
	return ok;
}

static bool
add_resources(struct signer_acl *acl, const char *value, struct error *err)
{
	if (!resources_parse(&acl->resources, span_of(value), err))
		return false;
	if (resources_inherit_any(&acl->resources))
		return fail(err, REASON_USAGE, "the resources must be spelled out, not \"%s\"",
		    value);
	return true;
}

static bool
set_key_pattern(struct signer_acl *acl, const char *value, struct error *err)
{
	if (acl->key_pattern != NULL)
		return fail(err, REASON_USAGE, "a signer has one match, and \"%s\" is a second",
		    value);
	acl->key_pattern = pattern_new(value, err);
	return acl->key_pattern != NULL;
}

static bool
apply_entry(struct signer_acl *acl, const struct config_entry *entry, struct error *err)
{
	const struct {
		const char *name;
		char **field;
	} key_settings[] = {
		{ "key", &acl->key_config.key },
		{ "cert", &acl->key_config.cert },
		{ "url", &acl->key_config.url },
		{ "ca", &acl->key_config.ca },
	};
	const struct span name = span_of(entry->name);

	for (size_t i = 0; i < COUNT(key_settings); i++)
		if (span_is(name, key_settings[i].name)) {
			*key_settings[i].field = entry->value;
			return true;
		}
	if (span_is(name, "users") || span_is(name, "groups") || span_is(name, "classes"))
		return add_items(acl, entry, err);
	if (span_is(name, "resources"))
		return add_resources(acl, entry->value, err);
	if (span_is(name, "match"))
		return set_key_pattern(acl, entry->value, err);
	return fail(err, REASON_USAGE,
	    "a signer has key, cert, url, ca, users, groups, classes, resources and match, but no \"%s\"",
	    entry->name);
}

static struct signer_acl *
find_acl(const struct keyring *keyring, const char *name)
{
	for (size_t i = 0; i < keyring->acls.len; i++)
		if (strcmp(keyring->acls.at[i].name, name) == 0)
			return &keyring->acls.at[i];
	return NULL;
}

/* Tells a mistake in the settings from something that has happened to a correct signer. */
static bool
is_mistake(const struct keyring *keyring, const struct sign_config *config, enum reason reason)
{
	struct error ignored;

	if (reason == REASON_CERTIFICATE_EXPIRED || reason == REASON_NOT_YET_VALID)
		return false;
	if (config->ca == NULL)
		return true;
	if (config->key != NULL || config->cert != NULL || config->url != NULL)
		return true;
	if (!ca_check_readable(config->ca, &ignored))
		return true;

	/* The CA has the signer, but holds none of its resources. */
	if (reason == REASON_REFUSED)
		return false;
	return !keyring->allows_missing_signers;
}

/* Fills in the defaults and tries the key. */
static bool
finish_acl(const struct keyring *keyring, struct signer_acl *acl, struct error *err)
{
	struct credentials credentials = { 0 };
	bool ok;

	if (acl->key_config.key == NULL && acl->key_config.ca == NULL)
		acl->key_config.ca = (char *)keyring->ca;
	if (acl->key_config.ca != NULL)
		acl->key_config.signer = acl->name;
	ok = credential_load(&acl->key_config, NULL, time(NULL), &credentials, err);
	credentials_free(&credentials);
	if (!ok && is_mistake(keyring, &acl->key_config, err->reason))
		return fail_within(err, REASON_USAGE, "%s: signer %s", acl->origin, acl->name);
	return true;
}

bool
keyring_set_ca(struct keyring *keyring, const char *folder, struct error *err)
{
	keyring->ca = folder;
	return folder == NULL || ca_check_readable(folder, err);
}

bool
keyring_load(struct keyring *keyring, const struct config_entry *entries, size_t count,
    struct error *err)
{
	for (size_t i = 0; i < count; i++) {
		const struct config_entry *entry = &entries[i];
		struct signer_acl *acl = find_acl(keyring, entry->subject);

		if (entry->kind != ENTRY_SIGNER)
			continue;
		if (acl == NULL) {
			acl = PUSH(&keyring->acls);
			acl->name = entry->subject;
			acl->origin = entry->origin;
		}
		if (!apply_entry(acl, entry, err))
			return fail_within(err, REASON_USAGE, "%s", entry->origin);
	}
	for (size_t i = 0; i < keyring->acls.len; i++)
		if (!finish_acl(keyring, &keyring->acls.at[i], err))
			return false;
	return true;
}

bool
keyring_find(const struct keyring *keyring, const char *name, struct signer_acl *acl)
{
	const struct signer_acl *configured;

	if (name == NULL)
		name = keyring->acls.len == 1 && keyring->ca == NULL ? keyring->acls.at[0].name
								     : DEFAULT_SIGNER;
	configured = find_acl(keyring, name);
	if (configured != NULL)
		*acl = *configured;
	else
		*acl = (struct signer_acl){
			.name = (char *)name,
			.key_config = { .ca = (char *)keyring->ca, .signer = (char *)name },
		};
	return configured != NULL || keyring->ca != NULL;
}

void
keyring_list_cas(const struct keyring *keyring, struct strings *folders)
{
	if (keyring->ca != NULL)
		strings_add_once(folders, keyring->ca);
	for (size_t i = 0; i < keyring->acls.len; i++)
		if (keyring->acls.at[i].key_config.ca != NULL)
			strings_add_once(folders, keyring->acls.at[i].key_config.ca);
}

bool
signer_acl_allows_peer(const struct signer_acl *acl, const struct peer *peer)
{
	if (!peer->is_local)
		return false;
	if (acl->users.len == 0 && acl->groups.len == 0)
		return peer->uid == geteuid();
	for (size_t i = 0; i < acl->users.len; i++)
		if (acl->users.at[i] == peer->uid)
			return true;
	for (size_t i = 0; i < acl->groups.len; i++)
		for (size_t j = 0; j < peer->groups.len; j++)
			if (acl->groups.at[i] == peer->groups.at[j])
				return true;
	return false;
}

static bool
is_listed_class(const struct signer_acl *acl, const struct object *object)
{
	return acl->classes.len == 0 || strings_have(&acl->classes, object->signable->name);
}

bool
signer_acl_allows_object(const struct signer_acl *acl, const struct object *object,
    unsigned int parts, struct error *err)
{
	const struct effective_resources allowed = resources_resolve(&acl->resources, NULL);
	const char *rule = NULL;

	if (!is_listed_class(acl, object))
		rule = "classes";
	else if (resources_are_explicit(&acl->resources) &&
	    (parts & ~coverage_of_parts(object, &allowed, COVER_YES)) != 0)
		rule = "resources";
	else if (acl->key_pattern != NULL &&
	    pattern_match(acl->key_pattern, buf_span(&object->key), NULL, 0) != MATCH_YES)
		rule = "match";
	if (rule != NULL)
		return fail(err, REASON_REFUSED,
		    "line %zu: signer %s may not sign %s %.*s, by its rule \"%s\"",
		    object->paragraph.line, acl->name, object->signable->name,
		    QUOTE(buf_span(&object->key)), rule);
	return true;
}
