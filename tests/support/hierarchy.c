#include "tests/support/hierarchy.h"

#include <spawn.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/file.h"
#include "irrsig/core/sign.h"
#include "rpki/ca/lab.h"
#include "rpki/ca/parent.h"

#define ROUTE "route: 192.0.2.0/24\norigin: AS64496\nsource: TEST\n"

struct path_text
hierarchy_path(const struct world *world, const char *name)
{
	struct path_text path;

	snprintf(path.str, sizeof(path.str), "%s/lab/%s", world->folder, name);
	return path;
}

int
with_hierarchy(void **state)
{
	struct error err;
	char *folder;
	bool ok;

	with_world(state);
	folder = xasprintf("%s/original", ((struct world *)*state)->folder);
	ok = lab_create(folder, WORLD_NOW, &err);
	free(folder);
	return ok ? 0 : -1;
}

int
with_fresh_hierarchy(void **state)
{
	struct world *world = *state;
	char *const argv[] = { "sh", "-c", "cd \"$0\" && rm -rf lab && cp -Rp original lab",
		world->folder, NULL };
	int status = -1;
	pid_t pid;

	world->now = WORLD_NOW;
	if (posix_spawnp(&pid, "sh", NULL, NULL, argv, environ) == 0)
		waitpid(pid, &status, 0);
	return status;
}

struct ca *
hierarchy_open(struct world *world, const char *name)
{
	const struct ca_context context = { .clock = clock_simulated(&world->now) };
	struct error err;
	struct ca *ca = ca_open(hierarchy_path(world, name).str, context, &err);

	assert_done(ca != NULL, &err);
	return must(ca);
}

void
hierarchy_sync(struct world *world, const char *name)
{
	struct ca *ca = hierarchy_open(world, name);
	struct error err;
	const bool ok = ca_sync(ca, &err);

	ca_close(ca);
	assert_done(ok, &err);
}

void
hierarchy_set_resources(struct world *world, const char *text)
{
	struct ca *ca = hierarchy_open(world, "registry");
	struct resources resources = { 0 };
	struct error err;

	assert_done(resources_parse(&resources, span_of(text), &err) &&
		parent_set_resources(ca, "holder", &resources, &err) && ca_commit(ca, &err),
	    &err);
	resources_free(&resources);
	ca_close(ca);
}

struct buf
hierarchy_sign(const struct world *world, const char *name, bool per_object)
{
	struct path_text folder = hierarchy_path(world, "holder");
	const struct sign_config config = {
		.ca = folder.str, .signer = (char *)name, .per_object = per_object
	};
	const struct paragraph paragraph = paragraph_of(SPAN(ROUTE));
	struct strings notes = { 0 };
	struct buf out = { 0 };
	struct error err;
	struct signer *signer = signer_new(&config, NULL, clock_showing(&world->now), &err);

	assert_done(signer != NULL && signer_sign(signer, &paragraph, &out, &notes, &err) &&
		signer_commit(signer, &err),
	    &err);
	strings_free(&notes);
	signer_free(signer);
	return out;
}

enum reason
hierarchy_verify(const struct world *world, const struct buf *text)
{
	struct path_text lab = hierarchy_path(world, ""), mirror = hierarchy_path(world, "mirror"),
			 state = hierarchy_path(world, "state");
	struct trust_config config = { .mirror = mirror.str, .state = state.str, .offline = true };
	const struct paragraph paragraph = paragraph_of(buf_span(text));
	struct verdict verdict = { 0 };
	struct trust *trust;
	enum reason reason;
	struct error err;

	strings_add(&config.tals, span_of(lab.str));
	trust =
	    trust_new(&config, (struct trust_context){ .clock = clock_showing(&world->now) }, &err);
	assert_done(trust != NULL, &err);
	verify(trust, (enum coverage)config.route_coverage, &paragraph, &verdict);
	assert_int_equal(verdict.status == STATUS_VALID, verdict.fault.reason == REASON_NONE);
	reason = verdict.fault.reason;
	verdict_free(&verdict);
	trust_free(trust);
	strings_free(&config.tals);
	return reason;
}
