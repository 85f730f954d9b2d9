#include "irrsig/signer/keyring_status.h"

#include <stdlib.h>
#include <sys/stat.h>

#include "base/url.h"
#include "irrsig/core/credential.h"
#include "rpki/ca/publisher.h"

#define MAX_STATUS_AGE 60

static json_t *
describe_signer(const struct keyring *keyring, const char *name)
{
	struct credentials credentials = { 0 };
	struct signer_acl acl;
	struct error err = { REASON_USAGE, "there is no such signer" };
	const bool ok = keyring_find(keyring, name, &acl) &&
	    credential_load(&acl.key_config, NULL, time(NULL), &credentials, &err);
	const struct credential first =
	    credentials.len > 0 ? credentials.at[0] : (struct credential){ 0 };
	json_t *json = must(json_pack("{s:o, s:o, s:o, s:b, s:o}", "name", json_from_str(name),
	    "certificate", json_from_str(first.url), "expires",
	    first.cert != NULL ? json_from_time(first.cert->not_after) : json_null(), "usable", ok,
	    "problem", json_from_str(ok ? NULL : err.text)));

	credentials_free(&credentials);
	return json;
}

static json_t *
keyring_describe(const struct keyring *keyring)
{
	struct error ignored;
	struct ca *ca = keyring->ca != NULL ? ca_read(keyring->ca, &ignored) : NULL;
	json_t *signers = must(json_array());
	struct strings names = { 0 };

	for (size_t i = 0; i < keyring->acls.len; i++)
		strings_add_once(&names, keyring->acls.at[i].name);
	for (size_t i = 0; ca != NULL && i < ca->signers.len; i++)
		if (ca->signers.at[i].object == NULL)
			strings_add_once(&names, ca->signers.at[i].name);
	ca_close(ca);
	for (size_t i = 0; i < names.len; i++)
		json_array_append_new(signers, describe_signer(keyring, names.at[i]));
	strings_free(&names);
	return signers;
}

static json_t *
earliest_next_update(const struct ca *ca)
{
	time_t earliest = TIME_NEVER;

	for (size_t i = 0; i < ca->branches.len; i++) {
		const struct branch *branch = &ca->branches.at[i];
		const struct product *manifest;

		if (!branch_is_certified(branch) || branch->stage == STAGE_REVOKED)
			continue;
		manifest =
		    instance_find(&branch->instance, url_file_name(branch->instance.manifest_url));
		if (manifest != NULL)
			earliest = earlier(earliest, manifest->expires);
	}
	return earliest != TIME_NEVER ? json_from_time(earliest) : json_null();
}

static json_t *
keyring_describe_cas(const struct keyring *keyring)
{
	json_t *cas = must(json_array());
	struct strings folders = { 0 };

	keyring_list_cas(keyring, &folders);
	for (size_t i = 0; i < folders.len; i++) {
		struct error ignored;
		struct ca *ca = ca_read(folders.at[i], &ignored);

		json_array_append_new(cas,
		    must(json_pack("{s:o, s:b, s:b, s:o}", "name", json_from_str(folders.at[i]),
			"readable", ca != NULL, "published",
			ca != NULL && publisher_is_up_to_date(ca), "next_update",
			ca != NULL ? earliest_next_update(ca) : json_null())));
		ca_close(ca);
	}
	strings_free(&folders);
	return cas;
}

static void
add_stamp(const char *path, const char *suffix, struct buf *stamps)
{
	char *file = xasprintf("%s%s", path != NULL ? path : "", suffix);
	struct stat info = { 0 };

	stat(file, &info);
	buf_add(stamps, span_bytes(&info.st_ino, sizeof(info.st_ino)));
	buf_add(stamps, span_bytes(&info.st_ctim, sizeof(info.st_ctim)));
	free(file);
}

static void
stamp_files(const struct keyring *keyring, struct buf *stamps)
{
	struct strings folders = { 0 };

	keyring_list_cas(keyring, &folders);
	for (size_t i = 0; i < folders.len; i++) {
		add_stamp(folders.at[i], "/ca.json", stamps);
		add_stamp(folders.at[i], "/keys", stamps);
	}
	for (size_t i = 0; i < keyring->acls.len; i++) {
		add_stamp(keyring->acls.at[i].key_config.key, "", stamps);
		add_stamp(keyring->acls.at[i].key_config.cert, "", stamps);
	}
	strings_free(&folders);
}

json_t *
keyring_status_get(struct keyring_status *status)
{
	struct buf stamps = { 0 };
	json_t *signers;

	pthread_mutex_lock(&status->lock);
	stamp_files(status->keyring, &stamps);
	if (status->signers == NULL || clock_monotonic() > status->made_at + MAX_STATUS_AGE ||
	    !span_equal(buf_span(&stamps), buf_span(&status->stamps))) {
		json_decref(status->signers);
		status->signers = keyring_describe(status->keyring);
		status->made_at = clock_monotonic();
		buf_set(&status->stamps, buf_span(&stamps));
	}
	signers = must(json_deep_copy(status->signers));
	pthread_mutex_unlock(&status->lock);
	buf_free(&stamps);
	return must(json_pack("{s:o, s:o}", "signers", signers, "cas",
	    keyring_describe_cas(status->keyring)));
}

void
keyring_status_free(struct keyring_status *status)
{
	json_decref(status->signers);
	buf_free(&status->stamps);
}

void
keyring_report_changes(const struct keyring *keyring, json_t *problems, struct notices notices)
{
	json_t *signers = keyring_describe(keyring), *signer;
	size_t i;

	json_array_foreach (signers, i, signer) {
		const char *name = json_string_value(json_object_get(signer, "name"));
		json_t *problem = json_object_get(signer, "problem");

		if (json_is_null(problem)) {
			if (json_object_del(problems, name) == 0)
				notice(notices, "signer %s is usable again", name);
		} else if (!json_equal(problem, json_object_get(problems, name))) {
			notice(notices, "signer %s is unusable: %s", name,
			    json_string_value(problem));
			json_object_set(problems, name, problem);
		}
	}
	json_decref(signers);
}
