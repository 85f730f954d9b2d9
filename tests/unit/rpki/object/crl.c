#include "tests/support/tamper.h"

#include "rpki/object/crl.h"

/* The CRL lists serials 7, 9 and 300. */
static struct crl *
edited(const struct world *world, const char *path, const char *value, struct error *err)
{
	static const struct revocation revoked[] = { { 9, WORLD_NOW, 0 }, { 300, WORLD_NOW, 0 },
		{ 7, WORLD_NOW, 0 } };
	const struct cert_issuer issuer = { .key = world->holder->key,
		.cert = world->holder->cert };
	struct buf der = { 0 };
	struct crl *crl;

	assert_true(issue_crl(&issuer, 1, WORLD_NOW, WORLD_NOW + DAY, revoked, 3, &der, err));
	tamper(&der, path, value);
	tamper_sign(&der, issuer.key);
	crl = crl_parse(buf_span(&der), err);
	buf_free(&der);
	return crl;
}

TEST(a_crl_outside_the_profile_is_refused)
{
	static const struct edit edits[] = {
		{ "0.0", NULL, "version 2" },
		{ "0.0", "INT:2", "version 2" },
		{ "0.0", "#02810101", "not in DER" },
		{ "0.1.0", "OID:sha1WithRSAEncryption", "not signed with sha256" },
		{ "1.0", "OID:sha1WithRSAEncryption", "not signed with sha256" },
		{ "0.2.0.0.0", "OID:organizationName", "one commonName" },
		{ "0.3", "GENTIME:20260101000000Z", "not a UTCTime" },
		{ "0.4", NULL, "no nextUpdate" },
		{ "0.4", "UTCTIME:260101000000Z", "does not follow" },
		{ "0.5.0.0", "INT:0", "must be positive" },
		{ "0.5.0.0", "INT:-7", "must be positive" },
		{ "0.5.0.1", "GENTIME:20260101000000Z", "revocationDate" },
		{ "0.5.0.2+", "#300c300a0603551d1504030a0101", "entry has extensions" },
		{ "0.6", NULL, "an AKI and a CRL number" },
		{ "0.6.0.0", NULL, "an AKI and a CRL number" },
		{ "0.6.0.1", NULL, "an AKI and a CRL number" },
		{ "0.6.0.2+", "#300a0603551d1b0403020101", "an AKI and a CRL number" },
		{ "0.6.0.1.1+", "BOOL:TRUE", "not critical" },
		{ "0.6.0.1.1.0", "INT:-1", "CRL number is not between" },
		{ "0.6.0.1.1.0", "INT:0x8000000000000000000000000000000000000000", "not between" },
		{ "0.6.0.0.1.0.1+", "#820101", "key identifier alone" },
	};
	struct error err;

	for (size_t i = 0; i < COUNT(edits); i++)
		assert_refused(edited(*state, edits[i].path, edits[i].value, &err) != NULL, &err,
		    edits[i].refusal);
}

static bool
lists(const struct crl *crl, uint64_t number)
{
	struct serial serial = { 0 };

	for (size_t i = sizeof(serial.bytes); number > 0; number >>= 8)
		serial.bytes[--i] = (uint8_t)number;
	return crl_lists(crl, &serial);
}

TEST(entries_are_found_in_any_order)
{
	const struct world *world = *state;
	struct error err;
	struct crl *crl = must(edited(world, "0.5.0.0", "INT:400", &err));

	for (uint64_t i = 0; i < 600; i++)
		assert_int_equal(lists(crl, i), i == 9 || i == 300 || i == 400);
	assert_int_equal(crl->quirks, 0);
	assert_true(cert_check_issued(world->holder->cert, &crl->issued, &err));
	crl_free(crl);
}

TEST(an_empty_list_is_accepted_and_noted)
{
	struct error err;
	struct crl *crl = must(edited(*state, "0.5", "#3000", &err));

	assert_int_equal(crl->quirks, 1U << QUIRK_EMPTY_REVOCATION_LIST);
	assert_false(lists(crl, 7));
	crl_free(crl);
}

TEST(listed_is_revoked_whatever_the_date)
{
	struct error err;
	struct crl *crl = must(edited(*state, "0.5.0.1", "UTCTIME:400101000000Z", &err));

	assert_int_equal(crl->quirks, 1U << QUIRK_FUTURE_REVOCATION);
	assert_true(lists(crl, 7));
	crl_free(crl);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_crl_outside_the_profile_is_refused),
		cmocka_unit_test(entries_are_found_in_any_order),
		cmocka_unit_test(an_empty_list_is_accepted_and_noted),
		cmocka_unit_test(listed_is_revoked_whatever_the_date),
	};

	return cmocka_run_group_tests(tests, with_world, without_world);
}
