#include "tests/support/hierarchy.h"

#include <jansson.h>
#include <openssl/pem.h>
#include <stdio.h>
#include <sys/stat.h>

#include "base/file.h"
#include "base/limits.h"
#include "irrsig/core/sign.h"
#include "rpki/ca/lab.h"
#include "rpki/ca/products.h"
#include "rpki/ca/rollover.h"
#include "rpki/ca/signers.h"

static const struct instance *
current(const struct ca *ca)
{
	return &((struct branch *)must(ca_branch(ca, NULL, STAGE_CURRENT)))->instance;
}

static void
set_signer(struct world *world, const char *name, const char *text)
{
	struct ca *ca = hierarchy_open(world, "holder");
	struct resources resources = { 0 };
	struct error err;

	assert_done(resources_parse(&resources, span_of(text), &err) &&
		signers_set(ca, name, &resources, &err) && ca_commit(ca, &err),
	    &err);
	resources_free(&resources);
	ca_close(ca);
}

static size_t
revoke_signer(struct world *world, const char *what)
{
	struct ca *ca = hierarchy_open(world, "holder");
	struct error err;
	size_t count = 0;

	assert_done(signers_revoke(ca, what, &count, &err) && ca_commit(ca, &err), &err);
	ca_close(ca);
	return count;
}

/* The file of the holder's default signer, in the mirror. */
static struct path_text
signer_file(struct world *world)
{
	struct ca *ca = hierarchy_open(world, "holder");
	struct credentials credentials = { 0 };
	struct path_text path;
	struct error err;

	assert_done(signers_load(ca, DEFAULT_SIGNER, &credentials, &err), &err);
	snprintf(path.str, sizeof(path.str), "mirror/%s",
	    credentials.at[0].url + sizeof("rsync://") - 1);
	credentials_free(&credentials);
	ca_close(ca);
	return hierarchy_path(world, path.str);
}

TEST(the_labs_signer_has_its_key_and_a_valid_path)
{
	struct buf route = hierarchy_sign(*state, NULL, false);
	struct ca *ca = hierarchy_open(*state, "holder");
	struct credentials credentials = { 0 };
	struct error err;

	assert_int_equal(hierarchy_verify(*state, &route), REASON_NONE);
	assert_refused(signers_load(ca, "other", &credentials, &err), &err, "it has default");
	ca_close(ca);
	buf_free(&route);
}

TEST(reopening_keeps_counters)
{
	struct ca *ca = hierarchy_open(*state, "holder");
	const struct instance before = *current(ca);

	ca_close(ca);
	set_signer(*state, "other", "AS64496");
	revoke_signer(*state, "other");
	ca = hierarchy_open(*state, "holder");
	assert_int_equal(current(ca)->last_serial, before.last_serial + 3);
	assert_int_equal(current(ca)->last_number, before.last_number + 2);
	assert_true(current(ca)->last_update > before.last_update);
	ca_close(ca);
}

TEST(a_copy_of_a_replaced_certificate_is_revoked)
{
	struct buf route = hierarchy_sign(*state, NULL, false), old = { 0 };
	const struct path_text file = signer_file(*state);
	struct error err;

	assert_done(file_read(file.str, MIB, &old, &err), &err);
	set_signer(*state, DEFAULT_SIGNER, "192.0.2.0/24, AS64496");
	assert_int_equal(hierarchy_verify(*state, &route), REASON_NONE);
	assert_done(file_write(file.str, buf_span(&old), 0644, FILE_ATOMIC, &err), &err);
	assert_int_equal(hierarchy_verify(*state, &route), REASON_CERTIFICATE_REVOKED);
	buf_free(&old);
	buf_free(&route);
}

TEST(one_object_is_withdrawn_alone)
{
	struct buf shared = hierarchy_sign(*state, NULL, false),
		   single = hierarchy_sign(*state, NULL, true);

	assert_int_equal(hierarchy_verify(*state, &single), REASON_NONE);
	assert_int_equal(revoke_signer(*state, "192.0.2.0/24AS64496"), 1);
	assert_int_equal(hierarchy_verify(*state, &single), REASON_CERTIFICATE_REVOKED);
	assert_int_equal(hierarchy_verify(*state, &shared), REASON_NONE);
	buf_free(&single);
	buf_free(&shared);
}

TEST(a_revoked_signer_takes_its_objects_along)
{
	struct buf single = hierarchy_sign(*state, NULL, true);

	assert_int_equal(revoke_signer(*state, DEFAULT_SIGNER), 2);
	assert_int_equal(hierarchy_verify(*state, &single), REASON_CERTIFICATE_REVOKED);
	buf_free(&single);
}

TEST(a_revoked_certificate_stays_published_across_a_rollover)
{
	struct buf route = hierarchy_sign(*state, NULL, false);
	struct error err;
	struct ca *ca;

	revoke_signer(*state, DEFAULT_SIGNER);
	ca = hierarchy_open(*state, "holder");
	assert_done(rollover_start(ca, &err) && rollover_finish(ca, true, &err), &err);
	ca_close(ca);
	assert_int_equal(hierarchy_verify(*state, &route), REASON_CERTIFICATE_REVOKED);
	buf_free(&route);
}

TEST(what_a_clock_that_was_ahead_has_issued_is_issued_again)
{
	struct world *world = *state;
	struct ca *ca = hierarchy_open(world, "holder");
	const time_t right = world->now + 60;
	struct buf route;
	struct error err;

	ca->repository.peer.last_signed = right;
	world->now += 30 * DAY;
	assert_done(signers_set(ca, "late", NULL, &err) && ca_commit(ca, &err), &err);
	world->now = right - 1;
	assert_refused(products_update(ca, &err), &err, "the clock is behind");
	world->now = right;
	assert_done(ca_commit(ca, &err), &err);
	ca_close(ca);
	route = hierarchy_sign(world, "late", false);
	assert_int_equal(hierarchy_verify(world, &route), REASON_NONE);
	buf_free(&route);
}

TEST(an_external_key_is_certified_once)
{
	struct ca *ca = hierarchy_open(*state, "holder");
	struct credentials credentials = { 0 };
	struct error err;
	struct key *key = must(key_generate(&err));
	size_t count;

	assert_refused(signers_set_external(ca, DEFAULT_SIGNER, key, NULL, &err), &err,
	    "another key");
	assert_refused(signers_set_external(ca, "hsm", current(ca)->key, NULL, &err), &err,
	    "already");
	assert_done(signers_set_external(ca, "hsm", key, NULL, &err) && ca_commit(ca, &err), &err);
	ca_close(ca);
	ca = hierarchy_open(*state, "holder");
	assert_refused(signers_set_external(ca, "twin", key, NULL, &err), &err, "already");
	assert_refused(signers_load(ca, "hsm", &credentials, &err), &err, "--key");
	assert_refused(signers_load_with(ca, "hsm", current(ca)->key, &credentials, &err), &err,
	    "is not that of");
	assert_done(signers_load_with(ca, "hsm", key, &credentials, &err), &err);
	assert_done(signers_revoke(ca, "hsm", &count, &err), &err);
	assert_refused(signers_set_external(ca, "hsm", key, NULL, &err), &err, "already");
	credentials_free(&credentials);
	key_free(key);
	ca_close(ca);
}

static void
assert_copy_is_current(const struct ca *ca, const struct key *key, const char *path)
{
	char *name = signer_file_name(key);
	const struct product *product = must((void *)instance_find(current(ca), name));
	struct buf copy = { 0 };
	struct error err;

	assert_done(file_read(path, MIB, &copy, &err), &err);
	assert_true(span_equal(buf_span(&copy), buf_span(&product->bytes)));
	buf_free(&copy);
	free(name);
}

TEST(an_external_signer_has_a_current_certificate_file)
{
	const struct path_text path = hierarchy_path(*state, "holder/signer-certs/hsm.cer");
	struct ca *ca = hierarchy_open(*state, "holder");
	const struct key *key = world_key(0);
	struct error err;

	assert_done(signers_set_external(ca, "hsm", key, NULL, &err) && ca_commit(ca, &err), &err);
	assert_copy_is_current(ca, key, path.str);
	assert_done(rollover_start(ca, &err) && rollover_finish(ca, true, &err), &err);
	assert_copy_is_current(ca, key, path.str);
	ca_close(ca);
	revoke_signer(*state, "hsm");
	assert_false(file_exists(path.str));
}

/* Loads a signer, revokes `what`, and then expects that the signer refuses the text. */
static void
assert_refused_after_revoking(struct world *world, struct sign_config config, const char *what,
    const struct buf *text)
{
	struct path_text folder = hierarchy_path(world, "holder");
	const struct paragraph paragraph = paragraph_of(buf_span(text));
	struct strings notes = { 0 };
	struct buf out = { 0 };
	struct signer *signer;
	struct error err;

	config.ca = folder.str;
	signer = must(signer_new(&config, NULL, clock_showing(&world->now), &err));
	revoke_signer(world, what);
	assert_refused(signer_sign(signer, &paragraph, &out, &notes, &err), &err, "been revoked");
	signer_free(signer);
	strings_free(&notes);
	buf_free(&out);
}

TEST(a_running_signer_does_not_undo_a_revocation)
{
	const struct sign_config renewing = { .renew = { .is_set = true, .seconds = TIME_NEVER } };
	struct buf single = hierarchy_sign(*state, NULL, true);

	assert_refused_after_revoking(*state, renewing, "192.0.2.0/24AS64496", &single);
	assert_refused_after_revoking(*state, (struct sign_config){ .per_object = true },
	    DEFAULT_SIGNER, &single);
	buf_free(&single);
}

TEST(a_restored_backup_goes_on_with_higher_numbers)
{
	const struct path_text path = hierarchy_path(*state, "holder/ca.json");
	struct buf backup = { 0 };
	struct instance lost;
	struct error err;
	struct ca *ca;

	assert_done(file_read(path.str, MIB, &backup, &err), &err);
	set_signer(*state, "other", "AS64496");
	set_signer(*state, "other", "AS64497");
	ca = hierarchy_open(*state, "holder");
	lost = *current(ca);
	ca_close(ca);
	assert_done(file_write(path.str, buf_span(&backup), 0600, FILE_ATOMIC, &err), &err);
	hierarchy_sync(*state, "holder");
	ca = hierarchy_open(*state, "holder");
	assert_true(current(ca)->last_serial > lost.last_serial);
	assert_true(current(ca)->last_number > lost.last_number);
	assert_true(current(ca)->last_update > lost.last_update);
	ca_close(ca);
	buf_free(&backup);
}

TEST(no_manifest_is_dated_before_the_last)
{
	struct world *world = *state;
	struct ca *ca = hierarchy_open(world, "holder");
	struct error err;

	world->now -= DAY;
	assert_done(signers_set(ca, "other", NULL, &err), &err);
	assert_refused(ca_commit(ca, &err), &err, "the clock is behind");
	ca_close(ca);
}

TEST(a_second_manifest_in_one_second_waits_for_the_clock)
{
	struct world *world = *state;
	struct ca *ca = hierarchy_open(world, "holder");
	const time_t last = current(ca)->last_update;
	struct error err;

	world->now = last;
	ca->branches.at[0].is_dirty = true;
	assert_done(ca_commit(ca, &err), &err);
	assert_int_equal(world->now, last + 1);
	assert_int_equal(current(ca)->last_update, last + 1);
	ca_close(ca);
}

TEST(a_signer_that_could_not_be_valid_is_refused)
{
	struct world *world = *state;
	struct ca *ca = hierarchy_open(world, "holder");
	struct error err;
	size_t count;

	assert_refused(signers_set(ca, "a", &world->anchor->cert->resources, &err), &err,
	    "does not hold 0.0.0.0/0");
	assert_refused(signers_set(ca, "a b", NULL, &err), &err, "only letters");
	assert_refused(signers_revoke(ca, "nobody", &count, &err), &err, "has no signer");
	world->now = current(ca)->cert->not_after + 1;
	assert_refused(signers_set(ca, "a", NULL, &err), &err, "expired");
	ca_close(ca);
	ca = hierarchy_open(world, "anchor");
	assert_refused(signers_set(ca, "a", NULL, &err), &err, "certifies only CAs");
	ca_close(ca);
	ca = must(ca_create(hierarchy_path(world, "new").str, "new", (struct ca_context){ 0 },
	    &err));
	assert_refused(signers_set(ca, "a", NULL, &err), &err, "no certificate");
	assert_refused(ca_sync(ca, &err), &err, "no repository");
	ca_close(ca);
}

TEST(newer_or_damaged_state_is_refused)
{
	static const struct edit edits[] = {
		{ "version", "3", "newer" },
		{ "version", "2", "damaged" },
		{ "handle", "null", "damaged" },
		{ "lifetime", "0", "damaged" },
		{ "tak", "\"other\"", "damaged" },
		{ "parent", "{}", "damaged" },
		{ "published", "{\"a\": \"00\"}", "damaged" },
		{ "signers", "[{}]", "damaged" },
		{ "children", "[{}]", "damaged" },
		{ "stage", "\"other\"", "damaged" },
		{ "resources", "\"other\"", "damaged" },
		{ "key", "\"AAAA\"", "damaged" },
		{ "last_serial", "-1", "damaged" },
		{ "last_number", "\"1\"", "damaged" },
		{ "last_update", "\"soon\"", "damaged" },
		{ "revoked", "null", "damaged" },
		{ "revoked", "[{}]", "damaged" },
		{ "products", "[{}]", "damaged" },
		{ "certificate", "\"AAAA\"", "well-formed" },
	};
	const struct path_text folder = hierarchy_path(*state, "registry"),
			       path = hierarchy_path(*state, "registry/ca.json");
	json_t *good = must(json_load_file(path.str, 0, NULL));
	struct error err;

	for (size_t i = 0; i < COUNT(edits); i++) {
		json_t *bad = json_deep_copy(good), *owner = bad;

		if (json_object_get(owner, edits[i].path) == NULL)
			owner = json_array_get(json_object_get(bad, "branches"), 0);
		if (json_object_get(owner, edits[i].path) == NULL)
			owner = json_object_get(owner, "instance");
		json_object_set_new(owner, edits[i].path,
		    json_loads(edits[i].value, JSON_DECODE_ANY, NULL));
		assert_int_equal(json_dump_file(bad, path.str, 0), 0);
		assert_refused(ca_read(folder.str, &err) != NULL, &err, edits[i].refusal);
		json_decref(bad);
	}
	assert_true(file_write(path.str, SPAN("{\"vers"), 0600, FILE_ATOMIC, &err));
	assert_refused(ca_read(folder.str, &err) != NULL, &err, "ca.json");
	json_decref(good);
}

TEST(nothing_is_overwritten)
{
	const struct path_text holder = hierarchy_path(*state, "holder");
	struct error err;

	assert_refused(lab_create(hierarchy_path(*state, "").str, WORLD_NOW, &err), &err,
	    "not empty");
	assert_refused(ca_create(holder.str, "a", (struct ca_context){ 0 }, &err) != NULL, &err,
	    "holds a CA already");
}

TEST(keys_are_for_the_owner_alone)
{
	struct strings names = { 0 };
	struct error err;
	struct stat info;

	assert_true(folder_list(hierarchy_path(*state, "holder/keys").str, &names, &err));
	assert_int_equal(names.len, 2);
	for (size_t i = 0; i < names.len; i++) {
		char *name = xasprintf("holder/keys/%s", names.at[i]);

		assert_int_equal(stat(hierarchy_path(*state, name).str, &info), 0);
		assert_int_equal(info.st_mode & 0777, 0600);
		free(name);
	}
	strings_free(&names);
}

static bool
answer(const char *name, char *passphrase, size_t size, void *arg)
{
	(void)name;
	snprintf(passphrase, size, "%s", (const char *)arg);
	return true;
}

TEST(an_encrypted_key_needs_its_passphrase)
{
	const struct path_text path = hierarchy_path(*state, "encrypted.pem");
	BIO *file = must(BIO_new_file(path.str, "w"));
	struct error err;
	struct key *key;

	assert_true(PEM_write_bio_PrivateKey(file, key_pkey(world_key(0)), EVP_aes_128_cbc(), NULL,
	    0, NULL, "right"));
	BIO_free(file);
	assert_refused(key_load(path.str, NULL, NULL, &err) != NULL, &err, "needs a passphrase");
	assert_refused(key_load(path.str, answer, "wrong", &err) != NULL, &err, "wrong passphrase");
	key = must(key_load(path.str, answer, "right", &err));
	assert_true(key_equal(key, world_key(0)));
	key_free(key);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		HIERARCHY_TEST(the_labs_signer_has_its_key_and_a_valid_path),
		HIERARCHY_TEST(reopening_keeps_counters),
		HIERARCHY_TEST(a_copy_of_a_replaced_certificate_is_revoked),
		HIERARCHY_TEST(one_object_is_withdrawn_alone),
		HIERARCHY_TEST(a_revoked_signer_takes_its_objects_along),
		HIERARCHY_TEST(a_revoked_certificate_stays_published_across_a_rollover),
		HIERARCHY_TEST(what_a_clock_that_was_ahead_has_issued_is_issued_again),
		HIERARCHY_TEST(an_external_key_is_certified_once),
		HIERARCHY_TEST(an_external_signer_has_a_current_certificate_file),
		HIERARCHY_TEST(a_running_signer_does_not_undo_a_revocation),
		HIERARCHY_TEST(a_restored_backup_goes_on_with_higher_numbers),
		HIERARCHY_TEST(no_manifest_is_dated_before_the_last),
		HIERARCHY_TEST(a_second_manifest_in_one_second_waits_for_the_clock),
		HIERARCHY_TEST(a_signer_that_could_not_be_valid_is_refused),
		HIERARCHY_TEST(newer_or_damaged_state_is_refused),
		HIERARCHY_TEST(nothing_is_overwritten),
		HIERARCHY_TEST(keys_are_for_the_owner_alone),
		HIERARCHY_TEST(an_encrypted_key_needs_its_passphrase),
	};

	return cmocka_run_group_tests(tests, with_hierarchy, without_world);
}
