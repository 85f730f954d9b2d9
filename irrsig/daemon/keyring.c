#include "irrsig/daemon/keyring.h"

#include <grp.h>
#include <pwd.h>
#include <string.h>
#include <unistd.h>

#include "irrsig/credential.h"

#define LOOKUP_SIZE (256 * KIB)

void
keyring_free(struct keyring *keyring)
{
	for (size_t i = 0; i < keyring->warrants.len; i++) {
		struct warrant *warrant = &keyring->warrants.at[i];

		free(warrant->users.at);
		free(warrant->groups.at);
		strings_free(&warrant->classes);
		resources_free(&warrant->resources);
		pattern_free(warrant->key_pattern);
	}
	free(keyring->warrants.at);
	*keyring = (struct keyring){ 0 };
}

static bool
add_account(struct warrant *warrant, bool is_group, const char *name, struct error *err)
{
	char *strings = xcalloc(LOOKUP_SIZE, 1);
	struct passwd user, *user_found = NULL;
	struct group group, *group_found = NULL;
	uint64_t id = 0;
	bool ok = true;

	if (is_group && getgrnam_r(name, &group, strings, LOOKUP_SIZE, &group_found) == 0 &&
	    group_found != NULL)
		id = group.gr_gid;
	else if (!is_group && getpwnam_r(name, &user, strings, LOOKUP_SIZE, &user_found) == 0 &&
	    user_found != NULL)
		id = user.pw_uid;
	else
		ok = span_to_number(span_of(name), UINT32_MAX - 1, &id) ||
		    fail(err, REASON_USAGE, "there is no %s \"%s\"", is_group ? "group" : "user",
			name);
	if (ok && is_group)
		*PUSH(&warrant->groups) = (gid_t)id;
	else if (ok)
		*PUSH(&warrant->users) = (uid_t)id;
	free(strings);
	return ok;
}

static bool
add_item(struct warrant *warrant, const char *name, const char *item, struct error *err)
{
	const struct signable *signable = schema_signable(span_of(item));

	if (strcmp(name, "classes") != 0)
		return add_account(warrant, strcmp(name, "groups") == 0, item, err);
	if (signable == NULL)
		return fail(err, REASON_USAGE, "RFC 7909 does not sign class \"%s\"", item);
	strings_add_once(&warrant->classes, signable->name);
	return true;
}

static bool
add_items(struct warrant *warrant, const struct config_entry *entry, struct error *err)
{
	struct span rest = span_of(entry->value), item;
	bool ok = true;

	while (ok && span_next(&rest, ',', &item)) {
		char *text = span_dup(span_trim(item));

		ok = add_item(warrant, entry->name, text, err);
		free(text);
	}
	return ok;
}

static bool
apply(struct warrant *warrant, const struct config_entry *entry, struct error *err)
{
	const struct {
		const char *name;
		char **field;
	} sources[] = {
		{ "key", &warrant->source.key },
		{ "cert", &warrant->source.cert },
		{ "url", &warrant->source.url },
		{ "ca", &warrant->source.ca },
	};
	const struct span name = span_of(entry->name);

	for (size_t i = 0; i < COUNT(sources); i++)
		if (span_is(name, sources[i].name)) {
			*sources[i].field = entry->value;
			return true;
		}
	if (span_is(name, "users") || span_is(name, "groups") || span_is(name, "classes"))
		return add_items(warrant, entry, err);
	if (span_is(name, "resources"))
		return resources_parse(&warrant->resources, span_of(entry->value), err) &&
		    (!resources_inherit_any(&warrant->resources) ||
			fail(err, REASON_USAGE, "the resources must be spelled out"));
	if (!span_is(name, "match"))
		return fail(err, REASON_USAGE,
		    "a signer has key, cert, url, ca, users, groups, classes, resources and match, but no \"%s\"",
		    entry->name);
	if (warrant->key_pattern != NULL)
		return fail(err, REASON_USAGE, "a signer has one match");
	warrant->key_pattern = pattern_new(entry->value, err);
	return warrant->key_pattern != NULL;
}

static struct warrant *
warrant_named(const struct keyring *keyring, const char *name)
{
	for (size_t i = 0; i < keyring->warrants.len; i++)
		if (strcmp(keyring->warrants.at[i].name, name) == 0)
			return &keyring->warrants.at[i];
	return NULL;
}

/* A certificate that has run out stops its signer, but need not stop the daemon. */
static bool
complete(const struct keyring *keyring, struct warrant *warrant, struct error *err)
{
	struct credentials credentials = { 0 };
	bool ok;

	if (warrant->source.key == NULL && warrant->source.ca == NULL)
		warrant->source.ca = (char *)keyring->ca;
	if (warrant->source.ca != NULL)
		warrant->source.signer = warrant->name;
	ok = credential_load(&warrant->source, NULL, time(NULL), &credentials, err) ||
	    err->reason == REASON_CERTIFICATE_EXPIRED ||
	    fail_within(err, REASON_USAGE, "%s: signer %s", warrant->origin, warrant->name);
	credentials_free(&credentials);
	return ok;
}

bool
keyring_load(struct keyring *keyring, const struct config *config, struct error *err)
{
	keyring->ca = config->daemon.ca;
	if (keyring->ca != NULL) {
		struct ca *ca = ca_read(keyring->ca, err);

		if (ca == NULL)
			return config_blame(config, "daemon", "ca", err);
		ca_close(ca);
	}
	for (size_t i = 0; i < config->entries.len; i++) {
		const struct config_entry *entry = &config->entries.at[i];
		struct warrant *warrant = warrant_named(keyring, entry->subject);

		if (entry->kind != ENTRY_SIGNER)
			continue;
		if (warrant == NULL) {
			warrant = PUSH(&keyring->warrants);
			warrant->name = entry->subject;
			warrant->origin = entry->origin;
		}
		if (!apply(warrant, entry, err))
			return fail_within(err, REASON_USAGE, "%s", entry->origin);
	}
	for (size_t i = 0; i < keyring->warrants.len; i++)
		if (!complete(keyring, &keyring->warrants.at[i], err))
			return false;
	return true;
}

bool
keyring_find(const struct keyring *keyring, const char *name, struct warrant *warrant)
{
	const struct warrant *ruled;

	if (name == NULL)
		name = keyring->warrants.len == 1 && keyring->ca == NULL
		    ? keyring->warrants.at[0].name
		    : DEFAULT_SIGNER;
	ruled = warrant_named(keyring, name);
	if (ruled != NULL)
		*warrant = *ruled;
	else
		*warrant = (struct warrant){
			.name = (char *)name,
			.source = { .ca = (char *)keyring->ca, .signer = (char *)name },
		};
	return ruled != NULL || keyring->ca != NULL;
}

void
keyring_list_cas(const struct keyring *keyring, struct strings *folders)
{
	if (keyring->ca != NULL)
		strings_add_once(folders, keyring->ca);
	for (size_t i = 0; i < keyring->warrants.len; i++)
		if (keyring->warrants.at[i].source.ca != NULL)
			strings_add_once(folders, keyring->warrants.at[i].source.ca);
}

static json_t *
describe_signer(const struct keyring *keyring, const char *name)
{
	struct credentials credentials = { 0 };
	struct warrant warrant;
	struct error err = { REASON_USAGE, "there is no such signer" };
	const bool ok = keyring_find(keyring, name, &warrant) &&
	    credential_load(&warrant.source, NULL, time(NULL), &credentials, &err);
	const struct credential first =
	    credentials.len > 0 ? credentials.at[0] : (struct credential){ 0 };
	json_t *json = must(json_pack("{s:o, s:o, s:o, s:b}", "name", json_from_str(name),
	    "certificate", json_from_str(first.url), "expires",
	    first.cert != NULL ? json_from_time(first.cert->not_after) : json_null(), "usable",
	    ok));

	credentials_free(&credentials);
	return json;
}

json_t *
keyring_describe(const struct keyring *keyring)
{
	struct error ignored;
	struct ca *ca = keyring->ca != NULL ? ca_read(keyring->ca, &ignored) : NULL;
	json_t *signers = must(json_array());
	struct strings names = { 0 };

	for (size_t i = 0; i < keyring->warrants.len; i++)
		strings_add_once(&names, keyring->warrants.at[i].name);
	for (size_t i = 0; ca != NULL && i < ca->signers.len; i++)
		if (ca->signers.at[i].object == NULL)
			strings_add_once(&names, ca->signers.at[i].name);
	ca_close(ca);
	for (size_t i = 0; i < names.len; i++)
		json_array_append_new(signers, describe_signer(keyring, names.at[i]));
	strings_free(&names);
	return signers;
}

bool
warrant_admits(const struct warrant *warrant, const struct peer *peer)
{
	if (!peer->is_local)
		return false;
	if (warrant->users.len == 0 && warrant->groups.len == 0)
		return peer->uid == geteuid();
	for (size_t i = 0; i < warrant->users.len; i++)
		if (warrant->users.at[i] == peer->uid)
			return true;
	for (size_t i = 0; i < warrant->groups.len; i++)
		for (size_t j = 0; j < peer->groups.len; j++)
			if (warrant->groups.at[i] == peer->groups.at[j])
				return true;
	return false;
}

static bool
is_listed_class(const struct warrant *warrant, const struct object *object)
{
	return warrant->classes.len == 0 || strings_have(&warrant->classes, object->signable->name);
}

bool
warrant_allows(const struct warrant *warrant, const struct object *object, unsigned int parts,
    struct error *err)
{
	const struct effective allowed = resources_resolve(&warrant->resources, NULL);
	const char *rule = NULL;

	if (!is_listed_class(warrant, object))
		rule = "classes";
	else if (resources_are_explicit(&warrant->resources) &&
	    (parts & ~coverage_of_parts(object, &allowed, COVER_YES)) != 0)
		rule = "resources";
	else if (warrant->key_pattern != NULL &&
	    pattern_match(warrant->key_pattern, buf_span(&object->key), NULL, 0) != MATCH_YES)
		rule = "match";
	return rule == NULL ||
	    fail(err, REASON_REFUSED,
		"line %zu: signer %s may not sign %s %.*s, by its rule \"%s\"",
		object->paragraph.line, warrant->name, object->signable->name,
		QUOTE(buf_span(&object->key)), rule);
}
