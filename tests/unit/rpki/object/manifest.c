/* Manifests, and the CMS wrapper that they share with all signed objects. */
#include "tests/support/tamper.h"

#include "rpki/object/manifest.h"

#define DATA "1.0"
#define CERT DATA ".3.0"
#define SIGNER DATA ".4.0"
#define ATTRIBUTES SIGNER ".3" /* content type, signing time, digest */
#define DIGEST ATTRIBUTES ".2.1.0"
#define SET_TAG 0x31

static void
read_good(const struct world *world, struct buf *der)
{
	world_read(world, world->holder->instance.manifest_url, der);
}

/* Frees the bytes. */
static struct manifest *
parse(struct buf *der, struct error *err)
{
	struct manifest *manifest = manifest_parse(buf_span(der), err);

	buf_free(der);
	return manifest;
}

/* Signs the attributes under this tag.  RFC 5652 section 5.4 asks for that of a SET. */
static void
sign_attributes(struct buf *der, char tag, struct key *key)
{
	struct buf bytes = { 0 }, signature = { 0 };
	struct error err;

	buf_add_char(&bytes, tag);
	buf_add(&bytes, span_skip(tamper_find(buf_span(der), ATTRIBUTES), 1));
	assert_true(key_sign(key, buf_span(&bytes), &signature, &err));
	buf_set(&bytes, SPAN("\x04\x82\x01\x00"));
	buf_add(&bytes, buf_span(&signature));
	tamper_bytes(der, SIGNER ".5", buf_span(&bytes));
	buf_free(&signature);
	buf_free(&bytes);
}

static struct manifest *
with_attribute(const struct world *world, const char *path, const char *value, struct error *err)
{
	struct buf der = { 0 };

	read_good(world, &der);
	tamper(&der, path, value);
	sign_attributes(&der, SET_TAG, world_key(0));
	return parse(&der, err);
}

/* Replaces an element with its own encoding less `skip` bytes, between a header and a trailer. */
static void
rewrap(struct buf *der, const char *path, struct span header, size_t skip, struct span trailer)
{
	struct buf bytes = { 0 };

	buf_add(&bytes, header);
	buf_add(&bytes, span_skip(tamper_find(buf_span(der), path), skip));
	buf_add(&bytes, trailer);
	tamper_bytes(der, path, buf_span(&bytes));
	buf_free(&bytes);
}

static struct manifest *
with_content(struct world *world, const char *type, const char *path, const char *value,
    struct error *err)
{
	const struct manifest_entry files[] = { { .name = "a.crl" }, { .name = "b.cer" } };
	struct buf content = { 0 };
	const struct product *product;

	manifest_encode(1, WORLD_NOW, WORLD_NOW + DAY, files, COUNT(files), &content);
	tamper(&content, path, value);
	product = must((void *)instance_sign(&world->holder->instance, "test.mft",
	    (struct cert_order){ .key = world_key(0),
		.not_before = WORLD_NOW - BACKDATING,
		.not_after = WORLD_NOW + DAY },
	    type, buf_span(&content), err));
	buf_free(&content);
	return manifest_parse(buf_span(&product->bytes), err);
}

TEST(a_wrapper_outside_the_profile_is_refused)
{
	static const struct edit edits[] = {
		{ "0", "OID:pkcs7-data", "not signed-data" },
		{ DATA ".0", "INT:1", "SignedData version" },
		{ DATA ".1.0.0", "OID:sha1", "SHA-256 alone" },
		{ DATA ".1.1+", "SEQWRAP,OID:sha512", "SHA-256 alone" },
		{ DATA ".2.1", NULL, "no well-formed content" },
		{ DATA ".2.0", "INT:1", "not a well-formed signed object" },
		{ DATA ".2.0", "OID:" OID_TAK, "no signed content type" },
		{ DATA ".2.1.0", "IA5:a", "not a well-formed signed object" },
		{ DATA ".2.1.1+", "OCT:a", "not a well-formed signed object" },
		{ DATA ".2.2+", "NULL", "not a well-formed signed object" },
		{ DATA ".2.1.0", "#0400", "does not match the content" },
		{ DATA ".2.1.0.0.0", "INT:99", "does not match the content" },
		{ DATA ".3", NULL, "exactly one certificate" },
		{ DATA ".3.1+", "#3000", "exactly one certificate" },
		{ CERT, "#a000", "exactly one certificate" },
		{ CERT, "#3000", "not a well-formed certificate" },
		{ CERT ".0.1", "INT:0", "its certificate: the serial" },
		{ DATA ".4+", "#a100", "no CRL" },
		{ SIGNER, NULL, "exactly one signer" },
		{ DATA ".4.1+", "#3000", "exactly one signer" },
		{ SIGNER ".0", "INT:1", "SignerInfo version" },
		{ SIGNER ".1", "#30053000020101", "well-formed SignerInfo" },
		{ SIGNER ".1", "IMP:0,OCT:01234567890123456789", "not the certificate's key" },
		{ SIGNER ".2.0", "OID:sha1", "digest is not SHA-256" },
		{ ATTRIBUTES, NULL, "no signed content type" },
		{ ATTRIBUTES ".1.1.0", "UTCTIME:200101000000Z", "does not match the content" },
		{ SIGNER ".4.0", "OID:sha1WithRSAEncryption", "not RSA" },
		{ SIGNER ".5", "OCT:a", "does not match the content" },
		{ SIGNER ".5", "#0400", "does not match the content" },
		{ SIGNER ".4.1", "INT:0", "not RSA" },
		{ ATTRIBUTES, "#a000", "no signed content type" },
		{ SIGNER ".6+", "#a100", "unsigned attributes" },
	};
	struct buf der = { 0 };
	struct error err;

	for (size_t i = 0; i < COUNT(edits); i++) {
		read_good(*state, &der);
		tamper(&der, edits[i].path, edits[i].value);
		assert_refused(parse(&der, &err) != NULL, &err, edits[i].refusal);
	}
}

TEST(signed_attributes_outside_the_profile_are_refused)
{
	static const struct edit edits[] = {
		{ ATTRIBUTES ".0", NULL, "no signed content type" },
		{ ATTRIBUTES ".0.1.0", "OID:" OID_TAK, "no signed content type" },
		{ ATTRIBUTES ".1.0", "OID:1.2.840.113549.1.9.16.2.46", "not allowed" },
		{ ATTRIBUTES ".1.0", "OID:contentType", "one value, once" },
		{ ATTRIBUTES ".1.1.1+", "UTCTIME:400101000000Z", "one value, once" },
		{ ATTRIBUTES ".1.1.0", "OCT:0123456789012", "is no time" },
		{ ATTRIBUTES ".2", NULL, "no signed message digest" },
		{ ATTRIBUTES ".0.1.0", "OCT:a", "no signed content type" },
		{ ATTRIBUTES ".0.1.1+", "OID:" OID_TAK, "one value, once" },
		{ ATTRIBUTES ".1.0", "OID:messageDigest", "one value, once" },
		{ ATTRIBUTES ".1.0", "OID:countersignature", "not allowed" },
		{ ATTRIBUTES ".2.1.1+", "OCT:a", "one value, once" },
		{ DIGEST, NULL, "one value, once" },
		{ DIGEST, "#0400", "does not match" },
		{ DIGEST, "NULL", "does not match" },
		{ DIGEST, "OCT:01234567890123456789012345678901", "does not match" },
	};
	struct error err;

	for (size_t i = 0; i < COUNT(edits); i++)
		assert_refused(with_attribute(*state, edits[i].path, edits[i].value, &err) != NULL,
		    &err, edits[i].refusal);
}

TEST(the_digest_must_be_exactly_the_hash_as_an_octet_string)
{
	const struct {
		struct span header, trailer;
	} forms[] = { { SPAN("\x16\x20"), SPAN("") }, { SPAN("\x04\x21"), SPAN("\0") } };
	struct buf der = { 0 };
	struct error err;

	for (size_t i = 0; i < COUNT(forms); i++) {
		read_good(*state, &der);
		rewrap(&der, DIGEST, forms[i].header, 2, forms[i].trailer);
		sign_attributes(&der, SET_TAG, world_key(0));
		assert_refused(parse(&der, &err) != NULL, &err, "does not match");
	}
}

TEST(only_the_certificates_key_over_the_set_of_attributes_counts)
{
	const struct world *world = *state;
	struct buf der = { 0 };
	struct error err;

	read_good(world, &der);
	sign_attributes(&der, SET_TAG, world->holder->key);
	assert_refused(parse(&der, &err) != NULL, &err, "does not match");

	read_good(world, &der);
	sign_attributes(&der, (char)0xa0, world_key(0));
	assert_refused(parse(&der, &err) != NULL, &err, "does not match");

	/* The signature is the same number, but longer than the modulus (RFC 8017 8.2.2). */
	read_good(world, &der);
	rewrap(&der, SIGNER ".5", SPAN("\x04\x82\x01\x01\x00"), 4, SPAN(""));
	assert_refused(parse(&der, &err) != NULL, &err, "does not match");
}

TEST(the_certificate_must_be_made_for_a_manifest)
{
	static const struct edit edits[] = {
		{ "subjectInfoAccess", NULL, "end entity's with an SIA" },
		{ "+extendedKeyUsage", "serverAuth", "extended key usage" },
		{ "sbgp-autonomousSysNum", "critical,AS:64496", "must inherit" },
	};
	const struct world *world = *state;
	struct buf der = { 0 }, cert = { 0 };
	struct error err;

	for (size_t i = 0; i < COUNT(edits); i++) {
		read_good(world, &der);
		buf_set(&cert, tamper_find(buf_span(&der), CERT));
		tamper_extension(&cert, edits[i].path, edits[i].value);
		tamper_sign(&cert, world->holder->key);
		tamper_bytes(&der, CERT, buf_span(&cert));
		assert_refused(parse(&der, &err) != NULL, &err, edits[i].refusal);
	}
	buf_free(&cert);
}

TEST(content_outside_the_profile_is_refused)
{
	static const struct edit edits[] = {
		{ "0+", "EXP:0,INT:0", "version must be 0" },
		{ "0+", "EXP:0,INT:1", "version must be 0" },
		{ "0", "INT:-1", "manifest number" },
		{ "0", "INT:0x010000000000000000000000000000000000000000", "manifest number" },
		{ "0", "#02810101", "not in DER" },
		{ "1", "UTCTIME:260101000000Z", "not a well-formed manifest" },
		{ "1", "GENTIME:20260101000000.5Z", "whole seconds" },
		{ "2", "GENTIME:20260101000000Z", "does not follow" },
		{ "3", "OID:sha1", "not SHA-256" },
		{ "4.0.0", "IA5:../a.cer", "valid file name" },
		{ "4.0.0", "IA5:a/b.cer", "valid file name" },
		{ "4.0.0", "IA5:a.b.cer", "valid file name" },
		{ "4.0.0", "IA5:.cer", "valid file name" },
		{ "4.0.0", "IA5:a", "valid file name" },
		{ "4.0.0", "#160661002e636572", "valid file name" },
		{ "4.0.0", "#36071605612e636572", "not a well-formed manifest" },
		{ "4.0.0", "IA5:b.cer", "listed twice" },
		{ "4.0.1", "#030200aa", "not 256 bits" },
	};
	struct error err;

	for (size_t i = 0; i < COUNT(edits); i++)
		assert_refused(with_content(*state, OID_MANIFEST, edits[i].path, edits[i].value,
				   &err) != NULL,
		    &err, edits[i].refusal);
	assert_refused(with_content(*state, OID_TAK, "0", "INT:1", &err) != NULL, &err,
	    "the content type is");
}

static void
assert_quirks(struct manifest *manifest, unsigned int quirks)
{
	assert_int_equal(((struct manifest *)must(manifest))->quirks, quirks);
	manifest_free(manifest);
}

TEST(faults_of_older_objects_are_accepted_and_noted)
{
	struct buf der = { 0 };
	struct error err;

	assert_quirks(with_attribute(*state, SIGNER ".4.0", "OID:sha256WithRSAEncryption", &err),
	    0);
	assert_quirks(with_attribute(*state, ATTRIBUTES ".1", NULL, &err),
	    1U << QUIRK_NO_SIGNING_TIME);
	assert_quirks(with_content(*state, OID_MANIFEST, "4.0.0", "IA5:a.xyz", &err),
	    1U << QUIRK_UNKNOWN_FILE_TYPE);
	read_good(*state, &der);
	tamper(&der, DATA ".1", "#3180300b06096086480165030402010000");
	assert_quirks(parse(&der, &err), 1U << QUIRK_BER);
}

static void
read_with_attributes_swapped(const struct world *world, struct buf *der)
{
	struct buf first = { 0 };

	read_good(world, der);
	buf_set(&first, tamper_find(buf_span(der), ATTRIBUTES ".0"));
	tamper(der, ATTRIBUTES ".0", NULL);
	tamper_bytes(der, ATTRIBUTES ".1+", buf_span(&first));
	buf_free(&first);
}

TEST(attributes_must_come_in_the_order_in_which_they_were_signed)
{
	struct buf der = { 0 };
	struct error err;

	read_with_attributes_swapped(*state, &der);
	assert_refused(parse(&der, &err) != NULL, &err, "does not match");
	read_with_attributes_swapped(*state, &der);
	sign_attributes(&der, SET_TAG, world_key(0));
	assert_quirks(parse(&der, &err), 1U << QUIRK_BER);
}

TEST(content_in_pieces_is_accepted_and_noted)
{
	struct buf der = { 0 };
	struct error err;

	read_good(*state, &der);
	rewrap(&der, DATA ".2.1.0", SPAN("\x24\x80"), 0, SPAN("\x04\0\0\0"));
	assert_quirks(parse(&der, &err), 1U << QUIRK_BER);
}

TEST(files_are_found_by_their_exact_name)
{
	struct error err;
	struct manifest *manifest =
	    must(with_content(*state, OID_MANIFEST, "4.0.0", "IA5:z-_9.roa", &err));

	assert_non_null(manifest_find(manifest, "z-_9.roa"));
	assert_non_null(manifest_find(manifest, "b.cer"));
	assert_null(manifest_find(manifest, "B.cer"));
	manifest_free(manifest);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_wrapper_outside_the_profile_is_refused),
		cmocka_unit_test(signed_attributes_outside_the_profile_are_refused),
		cmocka_unit_test(the_digest_must_be_exactly_the_hash_as_an_octet_string),
		cmocka_unit_test(only_the_certificates_key_over_the_set_of_attributes_counts),
		cmocka_unit_test(the_certificate_must_be_made_for_a_manifest),
		cmocka_unit_test(content_outside_the_profile_is_refused),
		cmocka_unit_test(faults_of_older_objects_are_accepted_and_noted),
		cmocka_unit_test(attributes_must_come_in_the_order_in_which_they_were_signed),
		cmocka_unit_test(content_in_pieces_is_accepted_and_noted),
		cmocka_unit_test(files_are_found_by_their_exact_name),
	};

	return cmocka_run_group_tests(tests, with_world, without_world);
}
