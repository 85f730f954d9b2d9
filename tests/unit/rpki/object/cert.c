#include "tests/support/tamper.h"

#define IP "sbgp-ipAddrBlock"
#define AS "sbgp-autonomousSysNum"
#define SIA "subjectInfoAccess"
#define CRLDP "crlDistributionPoints"
#define POLICIES "certificatePolicies"
#define REPOSITORY "caRepository;URI:rsync://a.example/r/"
#define MANIFEST "rpkiManifest;URI:rsync://a.example/r/a.mft"
#define OBJECT "signedObject;URI:rsync://a.example/r/a.roa"
#define RPKI_POLICY "06082b06010505070e02"

/* Signs the bytes as the member's issuer, and frees them. */
static struct cert *
parse_as(const struct member *member, struct buf *der, struct error *err)
{
	struct cert *cert;

	tamper_sign(der, member->issuer != NULL ? member->issuer->key : member->key);
	cert = cert_parse(buf_span(der), err);
	buf_free(der);
	assert_true(cert != NULL || err->reason == REASON_CERTIFICATE_PROFILE);
	return cert;
}

static struct cert *
edited(const struct member *member, const char *path, const char *value, struct error *err)
{
	struct buf der = { 0 };

	buf_add(&der, buf_span(&member->der));
	tamper(&der, path, value);
	return parse_as(member, &der, err);
}

static struct cert *
extended(const struct member *member, const char *name, const char *value, struct error *err)
{
	struct buf der = { 0 };

	buf_add(&der, buf_span(&member->der));
	tamper_extension(&der, name, value);
	return parse_as(member, &der, err);
}

static void
refuse_extensions(const struct member *member, const struct edit *edits, size_t count)
{
	struct error err;

	for (size_t i = 0; i < count; i++)
		assert_refused(extended(member, edits[i].path, edits[i].value, &err) != NULL, &err,
		    edits[i].refusal);
}

TEST(fields_outside_the_profile_are_refused)
{
	static const struct edit edits[] = {
		{ "0.0.0", "INT:1", "not a version 3" },
		{ "0.1", "INT:0", "serial number" },
		{ "0.1", "INT:-1", "serial number" },
		{ "0.1", "INT:0x8000000000000000000000000000000000000000", "serial number" },
		{ "0.1", "#02810105", "not in DER" },
		{ "0.2.0", "OID:sha1WithRSAEncryption", "not signed with sha256" },
		{ "1.0", "OID:sha384WithRSAEncryption", "not signed with sha256" },
		{ "0.2.1", "INT:0", "not signed with sha256" },
		{ "0.3.0.0.1", "IA5:a", "issuer name is not a PrintableString" },
		{ "0.3.0.0.1", "#0c01ff", "issuer name is not well-formed UTF-8" },
		{ "0.3", "OCT:a", "not a well-formed name" },
		{ "0.5", "#3000", "one commonName" },
		{ "0.5.0.0.0", "OID:organizationName", "subject name must be one commonName" },
		{ "0.5.0+", "#310a30080603550403130161", "one commonName" },
		{ "0.5.0+", "#310a3008060355040a130161", "one commonName" },
		{ "0.4.0", "GENTIME:20250101000000Z", "not a UTCTime" },
		/*
		 * OpenSSL 3.6 neither generates nor parses the UTCTime 2501010000Z, so it is given
		 * as bytes, and the message depends on the version.
		 */
		{ "0.4.0", "#170b323530313031303030305a", "" },
		{ "0.4.0", "UTCTIME:2501010000+0000", "whole seconds" },
		{ "0.4.1", "GENTIME:20600101000000+0100", "whole seconds" },
		{ "0.4.1", "UTCTIME:200101000000Z", "notAfter precedes" },
		{ "0.6.0.0", "OID:id-ecPublicKey", "not an RSA key" },
		{ "0.6.1", "#030b0030080201410203010001", "7 bits" },
		{ "0.6.1", "#030b0030080201c10203010001", "negative modulus" },
		{ "0.7.0.0.0", "#060180", "unknown extension" },
		{ "0.7.0.0+", "#300c0603551d0e24050403040161", "not a well-formed" },
		{ "0.7+", "#810200aa", "unique identifier" },
		{ "0.7+", "#820200aa", "unique identifier" },
		{ "0.4", NULL, "not a well-formed" },
	};
	const struct world *world = *state;
	struct error err;

	for (size_t i = 0; i < COUNT(edits); i++)
		assert_refused(edited(world->signer, edits[i].path, edits[i].value, &err) != NULL,
		    &err, edits[i].refusal);
}

TEST(extensions_outside_the_profile_are_refused)
{
	static const struct edit edits[] = {
		{ "+1.2.3.4", "DER:0500", "unknown extension 1.2.3.4" },
		{ "+keyUsage", "critical,digitalSignature", "two key usage" },
		{ "+basicConstraints", "critical,CA:FALSE", "wrong key usage" },
		{ "subjectKeyIdentifier", NULL, "must have the SKI" },
		{ "subjectKeyIdentifier", "0102030405060708090a0102030405060708090a", "SHA-1" },
		{ "authorityKeyIdentifier", NULL, "names no other key" },
		{ "authorityKeyIdentifier", "DER:3003800101", "160-bit" },
		{ "keyUsage", NULL, "must have the key usage" },
		{ "keyUsage", "digitalSignature", "must be critical" },
		{ "keyUsage", "critical,digitalSignature,keyCertSign", "wrong key usage" },
		{ "keyUsage", "critical,keyCertSign,cRLSign", "wrong key usage" },
		{ "keyUsage", "critical,DER:0381020780", "not in DER" },
		{ CRLDP, NULL, "must have the CRLDP" },
		{ CRLDP, "critical,URI:rsync://a.example/a.crl", "must not be critical" },
		{ CRLDP, "URI:https://a.example/a.crl", "CRLDP has no rsync" },
		{ CRLDP, "URI:rsync://a.example/a,URI:rsync://a.example/b", "one full name" },
		{ CRLDP, "DNS:a.example", "no URI" },
		{ CRLDP, "URI:rsync://a.example/../a.crl", "dot segment" },
		{ "authorityInfoAccess", NULL, "must have the AIA" },
		{ "authorityInfoAccess", "OCSP;URI:rsync://a.example/a", "other than caIssuers" },
		{ "authorityInfoAccess", "caIssuers;URI:https://a.example/a", "AIA has no rsync" },
		{ "+" SIA, REPOSITORY, "method that is not allowed" },
		{ "+" SIA, "signedObject;URI:https://a.example/a", "no rsync URL of a signed" },
		{ POLICIES, NULL, "must have the policies" },
		{ POLICIES, "critical,DER:300c300a06082b06010505070e03", "the one policy" },
		{ POLICIES, "critical,DER:3018300a" RPKI_POLICY "300a" RPKI_POLICY, "one policy" },
		{ POLICIES, "critical,DER:301c301a" RPKI_POLICY "300e300c06082b060105050702023000",
		    "qualifier" },
		{ IP, "IPv4:192.0.2.0/24", "must be critical" },
		{ IP, "critical,IPv4-SAFI:1:192.0.2.0/24", "SAFI" },
		{ IP, "critical,DER:3000", "empty list of address families" },
		{ IP, "critical,DER:30083006040200030500", "unknown address family" },
		{ IP, "critical,DER:30083006040200013000", "empty list of addresses" },
		{ IP, "critical,DER:3010300e04020001300803060001020304ff", "too long" },
		{ IP, "critical,DER:3010300e0402000130080302000c0302000a", "not sorted" },
		{ IP, "critical,DER:3010300e0402000130080302000a0302000b", "not sorted" },
		{ IP, "critical,DER:3012301004020001300a30080302000d0302000a", "not sorted" },
		{ IP, "critical,DER:301030060402000105003006040200010500", "not sorted" },
		{ AS, "critical,AS:1,RDI:1", "AS numbers alone" },
		{ AS, "critical,AS:4294967296", "32 bits" },
		{ AS, "critical,DER:3004a0023000", "empty list of AS" },
		{ AS, "critical,DER:300aa0083006020105020101", "not sorted" },
		{ AS, "critical,DER:300ca00a30083006020105020101", "not sorted" },
	};

	refuse_extensions(((struct world *)*state)->signer, edits, COUNT(edits));
}

TEST(a_ca_has_rules_of_its_own)
{
	static const struct edit edits[] = {
		{ "basicConstraints", "CA:TRUE", "must be critical" },
		{ "basicConstraints", "critical,CA:FALSE", "CA and no more" },
		{ "basicConstraints", "critical,CA:TRUE,pathlen:1", "CA and no more" },
		{ "keyUsage", "critical,digitalSignature", "wrong key usage" },
		{ "keyUsage", "critical,keyCertSign", "wrong key usage" },
		{ "+extendedKeyUsage", "serverAuth", "must not have the extended" },
		{ SIA, NULL, "must have the SIA" },
		{ SIA, REPOSITORY, "lacks an rsync URL" },
		{ SIA, MANIFEST, "lacks an rsync URL" },
		{ SIA, REPOSITORY "," MANIFEST "," OBJECT, "method that is not allowed" },
	};

	refuse_extensions(((struct world *)*state)->holder, edits, COUNT(edits));
}

TEST(an_anchor_stands_alone)
{
	static const struct edit edits[] = {
		{ AS, "critical,AS:inherit", "that inherits" },
		{ "+" CRLDP, "URI:rsync://a.example/a.crl", "must not have the CRLDP" },
		{ "+authorityInfoAccess", "caIssuers;URI:rsync://a.example/a", "not have the AIA" },
	};
	const struct world *world = *state;
	struct buf der = { 0 };
	struct error err;

	refuse_extensions(world->anchor, edits, COUNT(edits));
	buf_add(&der, buf_span(&world->anchor->der));
	tamper_sign(&der, world->holder->key);
	assert_refused(cert_parse(buf_span(&der), &err) != NULL, &err, "did not sign");
	buf_free(&der);
}

TEST(some_resources_are_required)
{
	const struct world *world = *state;
	struct buf der = { 0 };
	struct error err;

	buf_add(&der, buf_span(&world->signer->der));
	tamper_extension(&der, IP, NULL);
	tamper_extension(&der, AS, NULL);
	assert_refused(parse_as(world->signer, &der, &err) != NULL, &err, "neither IP nor AS");
}

TEST(the_encoding_must_be_exact)
{
	const struct span good = buf_span(&((struct world *)*state)->signer->der);
	const struct span key = tamper_find(good, "0.6.1");
	struct buf der = { 0 };
	struct error err;

	for (size_t len = 0; len < good.len; len++)
		assert_refused(cert_parse(span_head(good, len), &err) != NULL, &err, "well-formed");
	buf_add(&der, good);
	buf_add_char(&der, 0);
	assert_refused(cert_parse(buf_span(&der), &err) != NULL, &err, "bytes follow");
	buf_set(&der, good);
	der.ptr[key.ptr + key.len - 1 - good.ptr] = 3;
	assert_refused(cert_parse(buf_span(&der), &err) != NULL, &err, "exponent");
	buf_set(&der, good);
	tamper(&der, "2", "#03020780");
	assert_refused(cert_parse(buf_span(&der), &err) != NULL, &err, "not whole bytes");

	/* A length in the long form, inside the signed part and outside it. */
	buf_set(&der, good);
	tamper(&der, "0.1", "#02810105");
	assert_refused(cert_parse(buf_span(&der), &err) != NULL, &err, "not in DER");
	buf_set(&der, good);
	tamper(&der, "1", "#30810d06092a864886f70d01010b0500");
	assert_refused(cert_parse(buf_span(&der), &err) != NULL, &err, "not in DER");
	buf_free(&der);
}

/* Whether OpenSSL finds exactly this URL in the extension, by its own decoder and printer. */
static bool
openssl_has_url(const X509 *x509, int nid, const char *url)
{
	BIO *text = must(BIO_new(BIO_s_mem()));
	char *wanted = xasprintf("URI:%s", url), *printed;
	bool has_it;

	X509V3_EXT_print(text, X509_get_ext(x509, X509_get_ext_by_NID(x509, nid, -1)), 0, 0);
	BIO_write(text, "", 1);
	BIO_get_mem_data(text, &printed);
	has_it = span_ends(span_of(printed), wanted);
	free(wanted);
	BIO_free(text);
	return has_it;
}

/* The parser compares the usual forms of names, keys and extensions instead of decoding them. */
TEST(what_is_accepted_with_one_bit_changed_means_the_same_to_openssl)
{
	const struct span good = buf_span(&((struct world *)*state)->signer->der);
	struct buf der = { 0 };
	struct error err;

	for (size_t bit = 0; bit < 8 * good.len; bit++) {
		const unsigned char *next;
		struct cert *cert;
		X509 *x509;

		buf_set(&der, good);
		der.ptr[bit / 8] = (char)(der.ptr[bit / 8] ^ 1 << bit % 8);
		cert = cert_parse(buf_span(&der), &err);
		if (cert == NULL)
			continue;
		next = (const unsigned char *)der.ptr;
		x509 = d2i_X509(NULL, &next, (long)der.len);
		assert_non_null(x509);
		assert_int_equal(EVP_PKEY_eq(X509_get0_pubkey(x509), key_pkey(cert->key)), 1);
		assert_true(X509_NAME_get_index_by_NID(X509_get_subject_name(x509), NID_commonName,
				-1) == 0);
		assert_memory_equal(der_string(must((void *)X509_get0_authority_key_id(x509))).ptr,
		    cert->issued.authority.bytes, KEY_ID_SIZE);
		assert_true(openssl_has_url(x509, NID_crl_distribution_points, cert->crl));
		assert_true(openssl_has_url(x509, NID_info_access, cert->issuer));
		X509_free(x509);
		cert_free(cert);
	}
	buf_free(&der);
}

TEST(faults_of_the_live_rpki_are_accepted_and_noted)
{
	const struct world *world = *state;
	struct error err;
	const struct {
		struct cert *cert;
		unsigned int quirks;
	} cases[] = {
		{ edited(world->signer, "0.1", "INT:0x7fffffffffffffffffffffffffffffffffffffff",
		      &err),
		    0 },
		{ edited(world->signer, "0.4.1", "GENTIME:20500101000000Z", &err), 0 },
		{ edited(world->signer, "0.5.0.0.1", "UTF8:a", &err), 1U << QUIRK_UTF8_NAME },
		{ edited(world->signer, "0.2.1", NULL, &err), 1U << QUIRK_NO_NULL_PARAMETER },
		{ extended(world->signer, "+" SIA, OBJECT ",rpkiNotify;URI:https://a.example/n",
		      &err),
		    1U << QUIRK_NOTIFY_IN_EE },
	};

	for (size_t i = 0; i < COUNT(cases); i++) {
		assert_int_equal(((struct cert *)must(cases[i].cert))->quirks, cases[i].quirks);
		assert_true(cert_check_issued(world->holder->cert, &cases[i].cert->issued, &err));
		cert_free(cases[i].cert);
	}
}

TEST(only_a_plain_end_entity_may_sign_rpsl)
{
	const struct world *world = *state;
	struct error err;
	struct cert *roa = must(extended(world->signer, "+" SIA, OBJECT, &err));
	struct cert *router =
	    must(extended(world->signer, "+extendedKeyUsage", "1.3.6.1.5.5.7.3.30", &err));

	assert_true(cert_check_signer(world->signer->cert, &err));
	assert_refused(cert_check_signer(world->holder->cert, &err), &err, "a CA certificate");
	assert_refused(cert_check_signer(roa, &err), &err, "with an SIA");
	assert_refused(cert_check_signer(router, &err), &err, "extended key usage");
	cert_free(roa);
	cert_free(router);
}

TEST(the_issuer_must_match_in_role_key_and_name)
{
	const struct world *world = *state;
	const struct issued *issued = &world->signer->cert->issued;
	struct error err;
	struct cert *misnamed = must(edited(world->signer, "0.3.0.0.1", "PRINTABLE:a", &err));

	assert_refused(cert_check_issued(world->signer->cert, issued, &err), &err, "not a CA");
	assert_refused(cert_check_issued(world->registry->cert, issued, &err), &err, "by key");
	assert_refused(cert_check_issued(world->holder->cert, &misnamed->issued, &err), &err,
	    "issuer name");
	cert_free(misnamed);
}

/* RFC 5280 section 7.1 */
TEST(names_match_whatever_their_case_and_type_of_string)
{
	const struct member *signer = ((struct world *)*state)->signer;
	struct error err;
	struct cert *upper = must(edited(signer, "0.3.0.0.1", "PRINTABLE:NAME", &err));
	struct cert *lower = must(edited(signer, "0.3.0.0.1", "UTF8:name", &err));

	assert_true(name_equal(&upper->issued.issuer_name, &lower->issued.issuer_name));
	assert_false(name_equal(&upper->issued.issuer_name, &upper->subject));
	cert_free(upper);
	cert_free(lower);
}

TEST(validity_includes_both_ends)
{
	const struct cert *cert = ((struct world *)*state)->signer->cert;
	struct error err;

	assert_refused(cert_check_dates(cert, WORLD_NOW - DAY - 1, &err), &err, "not valid before");
	assert_true(cert_check_dates(cert, WORLD_NOW - DAY, &err));
	assert_true(cert_check_dates(cert, WORLD_NOW + 365 * DAY, &err));
	assert_refused(cert_check_dates(cert, WORLD_NOW + 365 * DAY + 1, &err), &err, "expired");
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(fields_outside_the_profile_are_refused),
		cmocka_unit_test(extensions_outside_the_profile_are_refused),
		cmocka_unit_test(a_ca_has_rules_of_its_own),
		cmocka_unit_test(an_anchor_stands_alone),
		cmocka_unit_test(some_resources_are_required),
		cmocka_unit_test(the_encoding_must_be_exact),
		cmocka_unit_test(what_is_accepted_with_one_bit_changed_means_the_same_to_openssl),
		cmocka_unit_test(faults_of_the_live_rpki_are_accepted_and_noted),
		cmocka_unit_test(only_a_plain_end_entity_may_sign_rpsl),
		cmocka_unit_test(the_issuer_must_match_in_role_key_and_name),
		cmocka_unit_test(names_match_whatever_their_case_and_type_of_string),
		cmocka_unit_test(validity_includes_both_ends),
	};

	return cmocka_run_group_tests(tests, with_world, without_world);
}
