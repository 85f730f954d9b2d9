/* The client's rules in draft-ietf-grow-nrtm-v4-11 for signatures, keys and their rotation. */
#include <openssl/ec.h>
#include <openssl/rsa.h>
#include <stdlib.h>

#include "base/file.h"
#include "base/limits.h"
#include "tests/unit/irrsig/mirror/nrtm4_fixture.h"

static void
announce(EVP_PKEY *key)
{
	json_object_set_new(server.payload, "next_signing_key", public_pem(key));
}

static void
sign_with(EVP_PKEY *key)
{
	json_object_del(server.payload, "next_signing_key");
	server.key = key;
}

static void
publish_signed(const char *header, const char *digest)
{
	struct buf jws = { 0 };

	nrtm4_server_sign(&server, header, digest, &jws);
	buf_add_char(&jws, '\n');
	nrtm4_server_put(&server, NRTM4_NOTIFICATION, buf_span(&jws));
	buf_free(&jws);
}

TEST(a_signature_by_another_key_or_on_other_text_is_rejected)
{
	struct buf jws = { 0 };

	sign_with(keys[1]);
	announce(keys[1]);
	expect("", "the signature does not match the key");
	expect("", "the signature does not match the key");
	sign_with(keys[0]);
	nrtm4_server_sign(&server, "{\"alg\":\"ES256\"}", "SHA256", &jws);
	jws.ptr[40] = jws.ptr[40] == 'A' ? 'B' : 'A';
	nrtm4_server_put(&server, NRTM4_NOTIFICATION, buf_span(&jws));
	expect_as_published("", "the signature does not match the key");
	buf_free(&jws);
}

TEST(only_an_algorithm_that_fits_the_key_is_accepted)
{
	static const struct example examples[] = {
		{ "{\"alg\":\"none\"}", "the algorithm \"none\", but the P-256 key is for ES256" },
		{ "{\"alg\":\"HS256\"}", "the algorithm \"HS256\"" },
		{ "{\"alg\":\"RS256\"}", "the algorithm \"RS256\"" },
		{ "{\"alg\":\"ES384\"}", "the algorithm \"ES384\"" },
		{ "{\"alg\":\"es256\"}", "the algorithm \"es256\"" },
		{ "{}", "not a JSON object with \"alg\"" },
		{ "{\"alg\":\"none\",\"alg\":\"ES256\"}", "not a JSON object with \"alg\"" },
		{ "{\"alg\":\"ES256\",\"crit\":[\"b64\"]}", "critical extensions" },
	};

	for (size_t i = 0; i < COUNT(examples); i++) {
		publish_signed(examples[i].given, "SHA256");
		expect_as_published("", examples[i].wanted);
	}
}

TEST(larger_curves_and_rsa_are_accepted)
{
	const struct {
		EVP_PKEY *key;
		const char *header, *digest;
	} examples[] = {
		{ EVP_EC_gen("P-384"), "{\"alg\":\"ES384\"}", "SHA384" },
		{ EVP_EC_gen("P-521"), "{\"alg\":\"ES512\"}", "SHA512" },
		{ EVP_RSA_gen(2048), "{\"alg\":\"RS256\"}", "SHA256" },
	};

	load();
	for (size_t i = 0; i < COUNT(examples); i++) {
		configure_key(examples[i].key);
		sign_with(examples[i].key);
		publish_signed(examples[i].header, examples[i].digest);
		expect_as_published("", NULL);
		EVP_PKEY_free(examples[i].key);
	}
}

TEST(a_notification_must_be_a_compact_jws)
{
	static const struct example examples[] = {
		{ "", "does not have three parts" },
		{ "a.b.c.d", "does not have three parts" },
		{ "<html>", "byte 1 is 0x3c" },
		{ "eyJhbGciOiJFUzI1NiJ9.e30.", "the signature does not match" },
	};

	for (size_t i = 0; i < COUNT(examples); i++) {
		nrtm4_server_put(&server, NRTM4_NOTIFICATION, span_of(examples[i].given));
		expect_as_published("", examples[i].wanted);
	}
}

TEST(a_rotation_retires_the_old_key_for_good)
{
	load();
	announce(keys[1]);
	expect("", NULL);
	expect_notice("announces its next signing key");
	sign_with(keys[1]);
	expect("", NULL);
	expect_notice("the old key is retired");
	sign_with(keys[0]);
	expect("", "a key that the server has retired");

	/* Neither an announcement, nor a reload, nor the operator brings it back. */
	sign_with(keys[1]);
	announce(keys[0]);
	configure_key(keys[1]);
	expect("", NULL);
	expect_notice("announces a retired key");
	configure_key(keys[0]);
	sign_with(keys[0]);
	target.needs_load = true;
	expect("", "a key that the server has retired");
}

TEST(keys_are_stored_even_if_a_file_fails)
{
	load();
	nrtm4_server_add(&server, "delta", 2, "");
	announce(keys[1]);
	expect("", "it has no changes");
	sign_with(keys[1]);
	expect("", "it has no changes");
	sign_with(keys[0]);
	expect("", "a key that the server has retired");
}

TEST(only_a_valid_notification_announces_a_key)
{
	load();
	announce(keys[1]);
	change(server.payload, "{\"source\":\"OTHER\"}");
	expect("", "the source is");
	start_session(SESSION);
	sign_with(keys[1]);
	expect("", "the signature does not match");
}

TEST(a_withdrawn_key_is_not_brought_back_by_a_replay)
{
	announce(keys[1]);
	load();
	now += MINUTE;
	start_session(SESSION);
	expect("", NULL);
	json_object_set_new(server.payload, "timestamp", json_from_time(START));
	announce(keys[1]);
	expect("", NULL);
	sign_with(keys[1]);
	expect("", "the signature does not match");
}

TEST(a_new_key_from_the_operator_replaces_the_stored_ones)
{
	announce(keys[1]);
	load();
	configure_key(keys[2]);
	expect("", "the signature does not match");
	sign_with(keys[1]);
	expect("", "put it into nrtm4-key");
	sign_with(keys[2]);
	expect("", NULL);
}

TEST(a_key_is_read_as_people_paste_it)
{
	static const struct {
		const char *start, *line_end;
		bool is_bare;
	} layouts[] = {
		{ "key: |\n    ", "\n    ", false },
		{ "", " ", false },
		{ "", "", false },
		{ "\"", "\\n", false },
		{ "\"", "\\r\\n", false },
		{ "\xef\xbb\xbf", "\r\n", false },
		{ "\xc2\xa0", "\n\xc2\xa0", false },
		{ "", "", true },
		{ "\xef\xbb\xbf\t", "\r\n\t", true },
	};
	json_t *pem = public_pem(keys[0]);
	struct buf text = { 0 };

	load();
	for (size_t i = 0; i < COUNT(layouts); i++) {
		struct span rest = span_of(json_string_value(pem)), line;

		buf_set(&text, span_of(layouts[i].start));
		while (span_cut(rest, '\n', &line, &rest))
			if (!layouts[i].is_bare || !span_starts(line, "-"))
				buf_printf(&text, "%.*s%s", QUOTE(line), layouts[i].line_end);
		nrtm4_server_put(&server, "key.pem", buf_span(&text));
		expect("", NULL);
	}
	buf_free(&text);
	json_decref(pem);
}

TEST(a_key_file_that_cannot_be_used_is_named)
{
	static const struct example examples[] = {
		{ "", "key.pem: not a public key in PEM" },
		{ "\xff\xfe-", "key.pem: the UTF-16LE text is damaged" },
		{ "-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----\n",
		    "key.pem: has the label \"CERTIFICATE\"" },
		{ "-----BEGIN PUBLIC KEY-----\nAAAA\n-----END PUBLIC KEY-----\n", "is damaged" },
	};
	EVP_PKEY *unfit[] = { EVP_EC_gen("secp256k1"), EVP_RSA_gen(1024),
		EVP_PKEY_Q_keygen(NULL, NULL, "ED25519") };

	for (size_t i = 0; i < COUNT(examples); i++) {
		nrtm4_server_put(&server, "key.pem", span_of(examples[i].given));
		expect("", examples[i].wanted);
	}
	for (size_t i = 0; i < COUNT(unfit); i++) {
		configure_key(unfit[i]);
		expect("", "key.pem: the key is not P-256");
		EVP_PKEY_free(unfit[i]);
	}
	folder_remove(config.nrtm4_key);
	expect("", "key.pem: No such file");
}

TEST(rotations_are_limited)
{
	json_t *retired = must(json_array());

	announce(keys[1]);
	load();
	for (int i = 0; i < MAX_NRTM4_ROTATIONS; i++)
		json_array_append_new(retired, json_from_str("AAAA"));
	json_object_set_new(target.state, "retired_keys", retired);
	sign_with(keys[1]);
	expect("", "has rotated its key more than");
	configure_key(keys[1]);
	expect("", NULL);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		CASE(a_signature_by_another_key_or_on_other_text_is_rejected),
		CASE(only_an_algorithm_that_fits_the_key_is_accepted),
		CASE(larger_curves_and_rsa_are_accepted),
		CASE(a_notification_must_be_a_compact_jws),
		CASE(a_rotation_retires_the_old_key_for_good),
		CASE(keys_are_stored_even_if_a_file_fails),
		CASE(only_a_valid_notification_announces_a_key),
		CASE(a_withdrawn_key_is_not_brought_back_by_a_replay),
		CASE(a_new_key_from_the_operator_replaces_the_stored_ones),
		CASE(a_key_is_read_as_people_paste_it),
		CASE(a_key_file_that_cannot_be_used_is_named),
		CASE(rotations_are_limited),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
