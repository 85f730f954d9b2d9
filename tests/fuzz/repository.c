/*
 * Changes a whole repository as its input says (see script.h), and verifies objects from a mirror
 * of it.  The line "verify" does so in between as well, with the same verifier, and "wait" lets 13
 * hours pass.  An object may be valid only if the naive validator finds a path for it.
 */
#include "base/file.h"
#include "tests/fuzz/fixture.h"
#include "tests/fuzz/script.h"
#include "tests/model/naive.h"

#define MAX_LINES 16
#define HONEST_SAMPLES 2 /* they come first */

static struct archive archive;
static struct scene scene, original;
static size_t original_blobs, original_files;
static ARRAY(struct sample) samples;
static struct trust_config config;
static struct strings everywhere;
static struct outlook outlook;

static struct party *
add(enum role role, struct party *issuer, const char *name, const char *resources)
{
	struct party *party = scene_add(&scene, role, issuer, name, &scene.hosts[0], resources);

	if (role != ROLE_OUTSIDER)
		scene_issue(&scene, party);
	return party;
}

static struct party *
add_anchor(const char *name)
{
	struct party *anchor = add(ROLE_ANCHOR, NULL, name, WORLD_EVERYTHING);
	char *path = xasprintf("%s/%s.tal", config.state, name);

	scene_write_tal(anchor, path);
	*PUSH(&config.tals) = path;
	outlook.anchors[outlook.anchor_count].key = world_key(anchor->key);
	outlook.anchors[outlook.anchor_count++].url = anchor->url.str;
	return anchor;
}

static struct sample *
sign(const char *prefix, uint32_t origin, const struct party *key, const struct party *cert)
{
	struct sample *sample = PUSH(&samples);

	sample_init(sample, prefix, origin);
	sample_sign(sample, world_key(key->key), cert->url.str, scene.now);
	return sample;
}

static void
make_hierarchy(void)
{
	struct party *registry = add(ROLE_CA, add_anchor("anchor"), "registry", WORLD_EVERYTHING);
	struct party *holder = add(ROLE_CA, registry, "holder", SCRIPT_HOLDING);
	struct party *signer = add(ROLE_SIGNER, holder, "signer", SCRIPT_HOLDING);
	struct party *heir = add(ROLE_SIGNER, holder, "heir", "inherit");
	struct party *stranger =
	    add(ROLE_CA, add_anchor("abroad"), "stranger", SCRIPT_OTHER_HOLDING);
	struct party *rogue = add(ROLE_SIGNER, stranger, "rogue", "inherit");
	struct party *outsider = add(ROLE_OUTSIDER, NULL, "outsider", WORLD_EVERYTHING);
	struct party *forger = add(ROLE_SIGNER, outsider, "forger", SCRIPT_HOLDING);

	add(ROLE_CA, stranger, "child", "inherit");
	sign("192.0.2.0/24", 64496, signer, signer);
	sign("192.0.2.0/24", 64496, heir, heir);
	sign("198.51.100.0/24", 64500, heir, heir);
	sign("192.0.2.0/24", 64496, holder, holder);
	sign("192.0.2.0/24", 64496, forger, forger);
	sign("192.0.2.0/24", 64496, rogue, rogue);
	sign("198.51.100.0/24", 64500, rogue, rogue);
	sign("198.51.100.0/24", 64500, rogue, signer);
	sample_sign(sign("192.0.2.0/24", 64500, signer, signer), world_key(rogue->key),
	    rogue->url.str, scene.now);
	scene_publish(&scene);
}

static void
clear_away(void)
{
	for (size_t i = 0; i < samples.len; i++)
		sample_free(&samples.at[i]);
	free(samples.at);
	archive_free(&archive);
	strings_free(&everywhere);
	strings_free(&config.tals);
	free(config.mirror);
	free(config.state);
}

static void
start(struct seeds *seeds)
{
	config.state = xasprintf("%s/repository", fixture()->world->folder);
	config.mirror = xasprintf("%s/mirror", config.state);
	config.offline = true;
	strings_add_once(&everywhere, "rsync://");
	outlook = (struct outlook){ .archive = &archive, .reachable = &everywhere, .memory = 1 };
	scene.archive = &archive;
	scene.now = WORLD_NOW;
	scene.edit = script_edit;
	scene.hosts[0].rsync = text_printf(WORLD_BASE);
	make_hierarchy();
	archive_write(&archive, config.mirror);
	original = scene;
	original_blobs = archive.blobs.len;
	original_files = archive.files.len;
	insist(atexit(clear_away) == 0);
	seeds_add(seeds, SPAN("verify\n"));
}

/* Returns whether the honest objects are valid. */
static bool
verify_samples(struct trust *trust)
{
	struct verdict verdict = { 0 };
	struct naive *naive;
	bool all_valid = true;

	scene_publish(&scene);
	archive_write(&archive, config.mirror);
	outlook.now = scene.now;
	naive = naive_new(&outlook);

	/* The others go first, so that they can spoil things for the honest ones. */
	for (size_t i = samples.len; i-- > 0;) {
		const struct paragraph paragraph = paragraph_of(buf_span(&samples.at[i].text));

		verify(trust, COVERAGE_BOTH, &paragraph, &verdict);
		insist(verdict.status != STATUS_VALID ||
		    naive_judge(naive, &samples.at[i]) != MUST_REJECT);
		if (i < HONEST_SAMPLES && verdict.status != STATUS_VALID)
			all_valid = false;
	}
	naive_free(naive);
	verdict_free(&verdict);
	naive_note_reachable(&archive, &everywhere);

	/* A verifier reads a mirror's files again after a minute. */
	scene.now += 2 * MINUTE;
	return all_valid;
}

/* Each input starts from the same files, and from no state of the anchors. */
static void
restore(void)
{
	char *anchors = xasprintf("%s/anchors", config.state);

	scene = original;
	for (size_t i = 0; i < archive.files.len; i++) {
		struct file *file = archive.files.at[i];

		file->is_offered = i < original_files;
		file->editions &= 1 << 1;
		file->was_reachable = false;
	}
	archive_write(&archive, config.mirror);
	archive_truncate(&archive, original_blobs, original_files);
	folder_remove(anchors);
	free(anchors);
}

static bool
run(struct span input)
{
	const struct trust_context with = { .clock = clock_showing(&scene.now) };
	struct error err;
	struct trust *trust = trust_new(&config, with, &err);
	struct span line;
	bool accepted;

	insist(trust != NULL);
	for (size_t count = 0; count < MAX_LINES && span_next(&input, '\n', &line); count++) {
		if (span_is(line, "verify"))
			verify_samples(trust);
		else if (span_is(line, "wait"))
			scene.now += 13 * HOUR;
		else if (line.len > 0)
			script_apply(&scene, line);
	}
	accepted = verify_samples(trust);
	trust_free(trust);
	restore();
	return accepted;
}

const struct target repository_target = { "repository", start, run,
	"anchor|registry|holder|signer|heir|abroad|stranger|rogue|child|outsider|forger|"
	"anchor|registry|holder|signer|heir|abroad|stranger|rogue|child|outsider|forger|"
	"crl|mft|holder.crl|holder.mft|everything|holding|other|prefix|origin|half|inherit|mixed|"
	"aia|aki|crldp|claim|issuer|key|repository|manifest|sia|flip|resources|expire|revoke|"
	"withdraw|publish|edit|remove|swap|overwrite|corrupt|restore|replay|verify\n|wait\n|"
	"claim forger holder\n|key child holder\n|sia child holder\n|revoke signer\n|"
	"revoke holder\n|replay holder\n|edit signer 1\n|edit holder 1\n|edit holder.crl 1\n|"
	"edit holder.mft 1\n|" };
