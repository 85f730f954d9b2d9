#include "rpki/ca/lab.h"

#include "base/file.h"
#include "base/limits.h"
#include "rpki/ca/ca.h"
#include "rpki/tal.h"

#define LIFETIME (3650 * DAY)
#define ANCHOR_URL "rsync://anchor.lab.example/ta/lab.cer"
#define EVERYTHING "0.0.0.0/0, ::/0, AS1-AS4294967295"

enum level { ANCHOR, REGISTRY, HOLDER, LEVEL_COUNT };

static const struct {
	const char *name;
	const char *resources;
} levels[LEVEL_COUNT] = {
	[ANCHOR] = { "anchor", EVERYTHING },
	[REGISTRY] = { "registry", EVERYTHING },
	[HOLDER] = { "holder", LAB_RESOURCES },
};

static bool
claim_folder(const char *folder, struct error *err)
{
	struct strings names = { 0 };
	const bool ok = folder_make(folder, 0755, err) && folder_list(folder, &names, err) &&
	    (names.len == 0 ||
		fail(err, REASON_USAGE, "%s: is not empty, and a lab overwrites nothing", folder));

	strings_free(&names);
	return ok;
}

static bool
certify(struct ca *cas[], enum level level, const struct resources *resources, time_t now,
    struct error *err)
{
	struct instance *instance = &cas[level]->instance;
	struct cert_order order = instance_order(instance);

	if (level != ANCHOR)
		return instance_certify(&cas[level - 1]->instance, instance, resources, now,
		    now + LIFETIME, err);
	order.resources = resources;
	order.not_before = now - BACKDATING;
	order.not_after = now + LIFETIME;
	return instance_self_sign(instance, order, ANCHOR_URL, err);
}

static bool
create_level(const char *lab, struct ca *cas[], enum level level, time_t now, struct error *err)
{
	char *folder = xasprintf("%s/%s", lab, levels[level].name);
	char *repository = xasprintf("rsync://%s.lab.example/repo/", levels[level].name);
	struct resources resources = { 0 };
	struct credential signer = { 0 };
	bool ok;

	cas[level] = ca_create(folder, repository, "../mirror", err);
	ok = cas[level] != NULL &&
	    resources_parse(&resources, span_of(levels[level].resources), err) &&
	    certify(cas, level, &resources, now, err) &&
	    (level != HOLDER ||
		ca_add_signer(cas[level], DEFAULT_SIGNER, &resources, now, &signer, err));
	credential_free(&signer);
	resources_free(&resources);
	free(repository);
	free(folder);
	return ok;
}

static bool
write_tal(const char *lab, const struct instance *anchor, struct error *err)
{
	char *path = xasprintf("%s/lab.tal", lab);
	struct tal tal = { .key = anchor->key };
	struct buf text = { 0 };
	bool ok;

	strings_add_once(&tal.uris, anchor->cert_url);
	tal_print(&tal, &text);
	ok = file_write(path, buf_span(&text), 0644, FILE_DURABLE, err);
	buf_free(&text);
	strings_free(&tal.uris);
	free(path);
	return ok;
}

bool
lab_create(const char *folder, time_t now, struct error *err)
{
	struct ca *cas[LEVEL_COUNT] = { 0 };
	bool ok = claim_folder(folder, err);

	for (enum level level = ANCHOR; ok && level < LEVEL_COUNT; level++)
		ok = create_level(folder, cas, level, now, err);
	for (enum level level = ANCHOR; ok && level < LEVEL_COUNT; level++)
		ok = ca_commit(cas[level], now, err);
	ok = ok && write_tal(folder, &cas[ANCHOR]->instance, err);
	for (enum level level = ANCHOR; level < LEVEL_COUNT; level++)
		ca_close(cas[level]);
	return ok;
}
