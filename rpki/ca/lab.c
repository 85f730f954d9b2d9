#include "rpki/ca/lab.h"

#include "base/file.h"
#include "base/limits.h"
#include "rpki/ca/anchor_roll.h"
#include "rpki/ca/child.h"
#include "rpki/ca/parent.h"
#include "rpki/ca/signers.h"

/* Nobody runs "ca sync" for a lab, so its manifests must stay valid for years. */
#define LIFETIME (3650 * DAY)
#define EVERYTHING "0.0.0.0/0, ::/0, AS1-AS4294967295"
#define DOMAIN "lab.example"
#define MIRROR "../mirror" /* from the folder of a CA */

/* Each level is the child of the level before it. */
static const struct level {
	const char *name;
	const char *resources;
} levels[] = {
	{ "anchor", EVERYTHING },
	{ "registry", EVERYTHING },
	{ "holder", LAB_RESOURCES },
};

static bool
make_empty_folder(const char *folder, struct error *err)
{
	struct strings names = { 0 };
	bool ok = folder_make(folder, 0755, err) && folder_list(folder, &names, err);

	if (ok && names.len > 0)
		ok = fail(err, REASON_USAGE, "%s: is not empty, and a lab overwrites nothing",
		    folder);
	strings_free(&names);
	return ok;
}

static bool
become_anchor(struct ca *ca, const char *lab, const struct resources *resources, struct error *err)
{
	char *path = xasprintf("%s/lab.tal", lab);
	struct buf tal = { 0 };
	const bool ok = anchor_init(ca, resources, err) && ca_commit(ca, err) &&
	    anchor_print_tal(ca, &tal, err) &&
	    file_write(path, buf_span(&tal), 0644, FILE_DURABLE, err);

	buf_free(&tal);
	free(path);
	return ok;
}

/* This is the setup of RFC 8183, with a folder in place of the service's URL. */
static bool
become_child(struct ca *ca, const char *lab, const char *parent_name,
    const struct resources *resources, struct error *err)
{
	char *folder = xasprintf("%s/%s", lab, parent_name);
	struct ca *parent = ca_open(folder, ca->context, err);
	struct setup request = { .kind = SETUP_CHILD_REQUEST, .handle = xstrdup(ca->handle) },
		     response = { 0 };
	bool ok;

	buf_set(&request.cert, identity_cert(ca->identity));
	ok = parent != NULL && parent_add_child(parent, &request, resources, &response, err) &&
	    ca_commit(parent, err) && child_configure(ca, &response, err);
	ca_close(parent);
	ca->parent.folder = xasprintf("../%s", parent_name);
	setup_free(&request);
	setup_free(&response);
	free(folder);
	return ok && child_update(ca, err);
}

static bool
create_level(const char *lab, const struct level *level, struct ca_context context,
    struct error *err)
{
	char *folder = xasprintf("%s/%s", lab, level->name);
	struct ca *ca = ca_create(folder, level->name, context, err);
	struct resources resources = { 0 };
	bool ok = ca != NULL && resources_parse(&resources, span_of(level->resources), err);

	if (ok) {
		ca->lifetime = LIFETIME;
		ca->repository.folder = xstrdup(MIRROR);
		ca->base = xasprintf("rsync://%s." DOMAIN "/repo/", level->name);
		ok = level == levels ? become_anchor(ca, lab, &resources, err)
				     : become_child(ca, lab, level[-1].name, &resources, err);
	}
	if (ok && level == &levels[COUNT(levels) - 1])
		ok = signers_set(ca, DEFAULT_SIGNER, NULL, err);
	ok = ok && ca_commit(ca, err);
	resources_free(&resources);
	ca_close(ca);
	free(folder);
	return ok;
}

bool
lab_create(const char *folder, time_t now, struct error *err)
{
	const struct ca_context context = { .clock = clock_showing(&now) };
	bool ok = make_empty_folder(folder, err);

	for (size_t i = 0; ok && i < COUNT(levels); i++)
		ok = create_level(folder, &levels[i], context, err);
	return ok;
}

void
lab_list_folders(const char *ca_folder, struct strings *cas, struct strings *repositories)
{
	char *anchor_files = xasprintf("%s/" MIRROR "/%s." DOMAIN, ca_folder, levels[0].name);

	if (file_exists(anchor_files)) {
		for (size_t i = 0; i + 1 < COUNT(levels); i++)
			*PUSH(cas) = xasprintf("%s/../%s", ca_folder, levels[i].name);
		*PUSH(repositories) = xasprintf("%s/" MIRROR, ca_folder);
	}
	free(anchor_files);
}
