#include "tests/support/tamper.h"

#include <jansson.h>
#include <openssl/pem.h>
#include <stdio.h>
#include <sys/stat.h>

#include "base/file.h"
#include "rpki/ca/ca.h"
#include "rpki/ca/lab.h"
#include "rpki/fetch/mirror.h"
#include "rpki/path.h"

struct place {
	char str[1024];
};

static struct place
in_lab(void **state, const char *name)
{
	struct place place;

	snprintf(place.str, sizeof(place.str), "%s/lab/%s", ((struct world *)*state)->folder, name);
	return place;
}

static int
with_lab(void **state)
{
	struct error err;

	with_world(state);
	return lab_create(in_lab(state, "").str, WORLD_NOW, &err) ? 0 : -1;
}

static struct ca *
open_holder(void **state)
{
	struct error err;

	return must(ca_open(in_lab(state, "holder").str, &err));
}

static enum reason
judge(void **state, const char *url)
{
	struct fetcher *mirror = mirror_new(in_lab(state, "mirror").str);
	struct anchors anchors = { 0 };
	struct tree *tree = tree_new(&anchors, mirror, clock_showing(&(time_t){ WORLD_NOW }));
	const struct link *link;
	enum reason reason;
	struct error err;

	assert_true(anchors_load(&anchors, in_lab(state, "lab.tal").str, false, &err));
	link = path_find(tree, tree_certificate(tree, url));
	reason = link->fault != NULL ? link->fault->reason : REASON_NONE;
	tree_free(tree);
	anchors_free(&anchors);
	mirror->free(mirror);
	return reason;
}

TEST(the_labs_signer_has_its_key_and_a_valid_path)
{
	struct ca *ca = open_holder(state);
	struct credential signer = { 0 };
	struct error err;

	assert_refused(ca_load_signer(ca, "other", &signer, &err), &err, "it has default");
	assert_true(ca_load_signer(ca, DEFAULT_SIGNER, &signer, &err));
	assert_true(key_equal(signer.key, signer.cert->key));
	assert_int_equal(judge(state, signer.url), REASON_NONE);
	credential_free(&signer);
	ca_close(ca);
}

TEST(reopening_keeps_counters_and_revocations)
{
	struct ca *ca = open_holder(state);
	const struct instance before = ca->instance;
	struct credential signer = { 0 };
	struct error err;

	assert_true(ca_add_signer(ca, NULL, &before.cert->resources, WORLD_NOW, &signer, &err));
	assert_true(ca_commit(ca, WORLD_NOW, &err));
	assert_int_equal(judge(state, signer.url), REASON_NONE);
	instance_revoke(&ca->instance, signer.url + span_of(before.repository).len, WORLD_NOW);
	assert_true(ca_commit(ca, WORLD_NOW, &err));
	ca_close(ca);
	ca = open_holder(state);
	assert_int_equal(ca->instance.last_serial, before.last_serial + 3);
	assert_int_equal(ca->instance.last_number, before.last_number + 2);
	assert_true(ca->instance.last_update > before.last_update);
	assert_true(ca_commit(ca, WORLD_NOW, &err));
	assert_int_equal(judge(state, signer.url), REASON_CERTIFICATE_REVOKED);
	credential_free(&signer);
	ca_close(ca);
}

TEST(a_signer_that_could_not_be_valid_is_refused)
{
	struct ca *ca = open_holder(state);
	const struct cert *cert = ca->instance.cert;
	const struct resources *all = &((struct world *)*state)->anchor->cert->resources;
	struct credential signer = { 0 };
	struct error err;

	assert_refused(ca_add_signer(ca, NULL, all, WORLD_NOW, &signer, &err), &err,
	    "does not hold 0.0.0.0/0");
	assert_refused(ca_add_signer(ca, NULL, &cert->resources, cert->not_after + 1, &signer,
			   &err),
	    &err, "expired");
	assert_refused(ca_add_signer(ca, DEFAULT_SIGNER, &cert->resources, WORLD_NOW, &signer,
			   &err),
	    &err, "already");
	ca_close(ca);
	ca = must(ca_create(in_lab(state, "new").str, WORLD_BASE, "mirror", &err));
	assert_refused(ca_add_signer(ca, NULL, all, WORLD_NOW, &signer, &err), &err,
	    "no certificate");
	assert_refused(ca_commit(ca, WORLD_NOW, &err), &err, "no certificate");
	ca_close(ca);
}

TEST(newer_or_damaged_state_is_refused)
{
	static const struct edit edits[] = {
		{ "version", "2", "newer" },
		{ "mirror", "null", "damaged" },
		{ "signers", "{\"a\": \"00\"}", "damaged" },
		{ "key_id", "\"0000000000000000000000000000000000000000\"", "cannot open the key" },
		{ "last_serial", "-1", "damaged" },
		{ "last_number", "\"1\"", "damaged" },
		{ "last_update", "\"soon\"", "damaged" },
		{ "revoked", "null", "damaged" },
		{ "revoked", "[{}]", "damaged" },
		{ "products", "[{}]", "damaged" },
		{ "certificate", "\"AAAA\"", "well-formed" },
	};
	const struct place folder = in_lab(state, "registry"),
			   path = in_lab(state, "registry/ca.json");
	json_t *good = must(json_load_file(path.str, 0, NULL));
	struct error err;

	for (size_t i = 0; i < COUNT(edits); i++) {
		json_t *bad = json_deep_copy(good);

		json_object_set_new(json_object_get(bad, edits[i].path) != NULL
			? bad
			: json_object_get(bad, "instance"),
		    edits[i].path, json_loads(edits[i].value, JSON_DECODE_ANY, NULL));
		assert_int_equal(json_dump_file(bad, path.str, 0), 0);
		assert_refused(ca_open(folder.str, &err) != NULL, &err, edits[i].refusal);
		json_decref(bad);
	}
	assert_true(file_write(path.str, SPAN("{\"vers"), 0600, FILE_ATOMIC, &err));
	assert_refused(ca_open(folder.str, &err) != NULL, &err, "ca.json");
	json_decref(good);
}

TEST(nothing_is_overwritten)
{
	struct error err;

	assert_refused(lab_create(in_lab(state, "").str, WORLD_NOW, &err), &err, "not empty");
	assert_refused(ca_create(in_lab(state, "holder").str, WORLD_BASE, "m", &err) != NULL, &err,
	    "holds a CA already");
}

TEST(keys_are_for_the_owner_alone)
{
	struct strings names = { 0 };
	struct error err;
	struct stat info;

	assert_true(folder_list(in_lab(state, "holder/keys").str, &names, &err));
	assert_int_equal(names.len, 2);
	for (size_t i = 0; i < names.len; i++) {
		char *name = xasprintf("holder/keys/%s", names.at[i]);

		assert_int_equal(stat(in_lab(state, name).str, &info), 0);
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
	const struct place path = in_lab(state, "encrypted.pem");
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
		cmocka_unit_test(the_labs_signer_has_its_key_and_a_valid_path),
		cmocka_unit_test(reopening_keeps_counters_and_revocations),
		cmocka_unit_test(a_signer_that_could_not_be_valid_is_refused),
		cmocka_unit_test(newer_or_damaged_state_is_refused),
		cmocka_unit_test(nothing_is_overwritten),
		cmocka_unit_test(keys_are_for_the_owner_alone),
		cmocka_unit_test(an_encrypted_key_needs_its_passphrase),
	};

	return cmocka_run_group_tests(tests, with_lab, without_world);
}
