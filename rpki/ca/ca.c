#include "rpki/ca/ca.h"

#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "base/limits.h"
#include "base/time.h"
#include "rpki/ca/state.h"

/* Nothing reissues a manifest unasked, so it has to last. */
#define MANIFEST_LIFETIME (3650 * DAY)

void
credential_free(struct credential *credential)
{
	key_free(credential->key);
	cert_free(credential->cert);
	free(credential->url);
	*credential = (struct credential){ 0 };
}

void
ca_close(struct ca *ca)
{
	if (ca == NULL)
		return;
	for (size_t i = 0; i < ca->signers.len; i++)
		free(ca->signers.at[i].name);
	free(ca->signers.at);
	instance_free(&ca->instance);
	if (ca->lock >= 0)
		close(ca->lock);
	free(ca->mirror);
	free(ca->folder);
	free(ca);
}

static struct ca *
ca_new(const char *folder)
{
	struct ca *ca = xcalloc(1, sizeof(*ca));

	ca->folder = xstrdup(folder);
	ca->lock = -1;
	return ca;
}

static bool
lock(struct ca *ca, struct error *err)
{
	char *path = xasprintf("%s/lock", ca->folder);
	const bool ok = file_lock(path, &ca->lock, err);

	free(path);
	return ok;
}

struct ca *
ca_open(const char *folder, struct error *err)
{
	struct ca *ca = ca_new(folder);

	if (!state_exists(ca))
		error_set(err, REASON_USAGE, "%s: not a CA's folder, since it has no ca.json",
		    folder);
	else if (lock(ca, err) && state_load(ca, err))
		return ca;
	ca_close(ca);
	return NULL;
}

struct ca *
ca_create(const char *folder, const char *repository, const char *mirror, struct error *err)
{
	struct ca *ca = ca_new(folder);
	struct key *key = NULL;

	if (folder_make(folder, 0700, err) && lock(ca, err) &&
	    (!state_exists(ca) || fail(err, REASON_USAGE, "%s: holds a CA already", folder)))
		key = key_generate(err);
	if (key != NULL) {
		ca->mirror = xstrdup(mirror);
		instance_init(&ca->instance, key, repository, NULL);
		if (state_save_key(ca, key, err))
			return ca;
	}
	ca_close(ca);
	return NULL;
}

static bool
check_certified(const struct ca *ca, struct error *err)
{
	return ca->instance.cert != NULL ||
	    fail(err, REASON_REFUSED, "%s: the CA has no certificate yet", ca->folder);
}

bool
ca_commit(struct ca *ca, time_t now, struct error *err)
{
	char *mirror = xasprintf("%s/%s", ca->folder, ca->mirror);
	struct key *one_time_key = check_certified(ca, err) ? key_generate(err) : NULL;
	const bool ok = one_time_key != NULL &&
	    instance_seal(&ca->instance, one_time_key, now, now + MANIFEST_LIFETIME, err) &&
	    state_save(ca, err) && instance_write(&ca->instance, mirror, err);

	key_free(one_time_key);
	free(mirror);
	return ok;
}

/* Off the manifest: listed there, a certificate without an SIA makes validators log an error. */
static char *
signer_file(const struct key_id *id)
{
	return xasprintf("signers/%s.cer", key_id_file_name(id).str);
}

/* Adds the certificate and its URL to the key. */
static bool
complete(const struct ca *ca, struct credential *credential, struct error *err)
{
	char *name = signer_file(key_id(credential->key));
	const struct product *product = instance_find(&ca->instance, name);

	credential->url = xasprintf("%s%s", ca->instance.repository, name);
	free(name);
	if (product == NULL)
		return fail(err, REASON_REFUSED, "%s: the signer has no certificate", ca->folder);
	credential->cert = cert_parse(buf_span(&product->bytes), err);
	return credential->cert != NULL || fail_within(err, REASON_NONE, "%s", credential->url);
}

static const struct ca_signer *
find_signer(const struct ca *ca, const char *name)
{
	for (size_t i = 0; i < ca->signers.len; i++)
		if (strcmp(ca->signers.at[i].name, name) == 0)
			return &ca->signers.at[i];
	return NULL;
}

/* Refuses a certificate that could never be valid. */
static bool
check_can_certify(const struct ca *ca, const struct resources *resources, time_t now,
    struct error *err)
{
	const struct cert *cert = ca->instance.cert;
	const struct effective held = resources_resolve(&cert->resources, NULL);
	const struct range *excess = effective_lacks(&held, resources);

	if (excess != NULL)
		return fail(err, REASON_REFUSED, "%s: the CA does not hold %s (RFC 6487 7.1)",
		    ca->folder, range_text(excess).str);
	return now <= cert->not_after ||
	    fail(err, REASON_REFUSED, "%s: the CA's certificate expired at %s", ca->folder,
		time_text(cert->not_after).str);
}

bool
ca_add_signer(struct ca *ca, const char *name, const struct resources *resources, time_t now,
    struct credential *credential, struct error *err)
{
	struct cert_order order = { .resources = resources, .not_before = now - BACKDATING };
	char *file;
	bool ok;

	if (name != NULL && find_signer(ca, name) != NULL)
		return fail(err, REASON_USAGE, "%s: has a signer \"%s\" already", ca->folder, name);
	if (!check_certified(ca, err) || !check_can_certify(ca, resources, now, err))
		return false;
	order.not_after = ca->instance.cert->not_after;
	order.key = credential->key = key_generate(err);
	if (order.key == NULL || (name != NULL && !state_save_key(ca, order.key, err)))
		return false;
	file = signer_file(key_id(order.key));
	ok = instance_issue(&ca->instance, file, order, now, err) != NULL &&
	    complete(ca, credential, err);
	if (ok && name != NULL)
		*PUSH(&ca->signers) = (struct ca_signer){ xstrdup(name), *key_id(order.key) };
	free(file);
	return ok;
}

bool
ca_load_signer(const struct ca *ca, const char *name, struct credential *credential,
    struct error *err)
{
	const struct ca_signer *signer = find_signer(ca, name);
	struct buf names = { 0 };

	if (signer != NULL) {
		credential->key = state_load_key(ca, &signer->id, err);
		return credential->key != NULL && complete(ca, credential, err);
	}
	for (size_t i = 0; i < ca->signers.len; i++)
		buf_printf(&names, "%s%s", i > 0 ? ", " : "", ca->signers.at[i].name);
	error_set(err, REASON_USAGE, "%s: has no signer \"%s\"; it has %s", ca->folder, name,
	    names.len > 0 ? buf_str(&names) : "none");
	buf_free(&names);
	return false;
}
