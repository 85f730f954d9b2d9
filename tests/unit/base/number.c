/* Addresses, AS numbers and ranges: RFC 2622 section 2, RFC 5396 and RFC 5952. */
#include "base/number.h"
#include "tests/support/unit.h"

static enum family
family_of(struct span text)
{
	if (span_has(text, ':'))
		return FAMILY_IPV6;
	return span_has(text, 'S') || span_has(text, 's') ? FAMILY_AS : FAMILY_IPV4;
}

static void
respell(struct span text, struct buf *out)
{
	struct number number;

	if (number_parse(text, family_of(text), &number))
		number_print(family_of(text), &number, out);
	else
		buf_add_str(out, "refused");
}

static void
bounds(struct span text, struct buf *out)
{
	struct range range;
	const char *fault = range_parse_any(text, family_of(text), &range);

	if (fault == NULL)
		range_print_bounds(&range, out);
	else
		buf_add_str(out, fault);
}

static void
shortest(struct span text, struct buf *out)
{
	struct range range;

	assert_null(range_parse_any(text, family_of(text), &range));
	buf_add_str(out, range_text(&range).str);
}

TEST(as_numbers_become_asplain)
{
	static const struct example examples[] = {
		{ "as0", "AS0" },
		{ "aS064496", "AS64496" },
		{ "AS1.10", "AS65546" },
		{ "AS0.64496", "AS64496" },
		{ "AS65535.65535", "AS4294967295" },
		{ "AS4294967295", "AS4294967295" },
	};

	assert_examples(respell, examples, COUNT(examples));
}

TEST(bad_as_numbers_are_refused)
{
	static const struct example examples[] = {
		{ "AS", "refused" },
		{ "AS4294967296", "refused" },
		{ "AS18446744073709551617", "refused" },
		{ "AS65536.0", "refused" },
		{ "AS1.65536", "refused" },
		{ "AS1.", "refused" },
		{ "AS.1", "refused" },
		{ "AS1.2.3", "refused" },
		{ "AS-1", "refused" },
		{ "AS+1", "refused" },
		{ "AS 1", "refused" },
		{ "AS0x10", "refused" },
	};

	assert_examples(respell, examples, COUNT(examples));
}

TEST(ipv4_octets_are_decimal_whatever_their_zeroes)
{
	static const struct example examples[] = {
		{ "192.000.002.010", "192.0.2.10" },
		{ "0.0.0.0", "0.0.0.0" },
		{ "255.255.255.255", "255.255.255.255" },
	};

	assert_examples(respell, examples, COUNT(examples));
}

TEST(bad_ipv4_addresses_are_refused)
{
	static const struct example examples[] = {
		{ "", "refused" },
		{ "192.0.2", "refused" },
		{ "192.0.2.1.", "refused" },
		{ "192.0..1", "refused" },
		{ "192.0.2.256", "refused" },
		{ "0xc0.0.2.1", "refused" },
		{ "3221225985", "refused" },
		{ " 192.0.2.1", "refused" },
	};

	assert_examples(respell, examples, COUNT(examples));
}

TEST(ipv6_follows_rfc_5952)
{
	static const struct example examples[] = {
		{ "2001:0db8::0001", "2001:db8::1" },
		{ "2001:db8:0:0:0:0:2:1", "2001:db8::2:1" },
		{ "2001:db8::0:1", "2001:db8::1" },
		{ "2001:db8::1:1:1:1:1", "2001:db8:0:1:1:1:1:1" },
		{ "2001:0:0:1:0:0:0:1", "2001:0:0:1::1" },
		{ "2001:db8:0:0:1:0:0:1", "2001:db8::1:0:0:1" },
		{ "2001:DB8::AAAA", "2001:db8::aaaa" },
		{ "0:0:0:0:0:0:0:0", "::" },
		{ "2001:db8:0:0:0:0:0:0", "2001:db8::" },
		{ "2001:db8::192.0.2.1", "2001:db8::c000:201" },
		{ "0:0:0:0:0:ffff:c000:201", "::ffff:192.0.2.1" },
		{ "0000:0000:0000:0000:0000:FFFF:192.000.002.001", "::ffff:192.0.2.1" },
	};

	assert_examples(respell, examples, COUNT(examples));
}

TEST(bad_ipv6_addresses_are_refused)
{
	static const struct example examples[] = {
		{ ":", "refused" },
		{ "1::2::3", "refused" },
		{ "1:2:3:4:5:6:7", "refused" },
		{ "1:2:3:4:5:6:7:8:9", "refused" },
		{ "12345::", "refused" },
		{ "g::", "refused" },
		{ "fe80::1%eth0", "refused" },
		{ "::192.0.2", "refused" },
		{ "64496:100", "refused" },
	};

	assert_examples(respell, examples, COUNT(examples));
}

TEST(prefixes_and_ranges_give_their_bounds)
{
	static const struct example examples[] = {
		{ "192.0.2.0/24", "192.0.2.0 - 192.0.2.255" },
		{ "192.0.2.128/025", "192.0.2.128 - 192.0.2.255" },
		{ "0.0.0.0/0", "0.0.0.0 - 255.255.255.255" },
		{ "192.0.2.1/32", "192.0.2.1 - 192.0.2.1" },
		{ "2001:db8::/33", "2001:db8:: - 2001:db8:7fff:ffff:ffff:ffff:ffff:ffff" },
		{ "192.0.2.1-192.0.2.9", "192.0.2.1 - 192.0.2.9" },
		{ "as1 -as1.0", "AS1 - AS65536" },
	};

	assert_examples(bounds, examples, COUNT(examples));
}

TEST(bad_ranges_are_refused_with_their_fault)
{
	static const struct example examples[] = {
		{ "192.0.2.1/24", "has host bits set" },
		{ "2001:db8:8000::/32", "has host bits set" },
		{ "192.0.2.0/33", "is not an IPv4 prefix" },
		{ "192.0.2.0/", "is not an IPv4 prefix" },
		{ "192.0.2.0", "is not an IPv4 prefix" },
		{ "2001:db8::/129", "is not an IPv6 prefix" },
		{ "192.0.2.9 - 192.0.2.1", "ends before it starts" },
		{ "192.0.2.0 -", "is not a range of addresses" },
		{ "AS1 - 5", "is not a range of AS numbers" },
		{ "AS1/8", "is not an AS number" },
	};

	assert_examples(bounds, examples, COUNT(examples));
}

TEST(a_range_prints_as_a_prefix_only_if_it_is_one)
{
	static const struct example examples[] = {
		{ "192.0.2.0 - 192.0.3.255", "192.0.2.0/23" },
		{ "192.0.1.0 - 192.0.2.255", "192.0.1.0-192.0.2.255" },
		{ "192.0.2.0 - 192.0.2.254", "192.0.2.0-192.0.2.254" },
		{ "::/0", "::/0" },
		{ "::1/128", "::1/128" },
		{ "AS0 - AS255", "AS0-AS255" },
		{ "AS5 - AS5", "AS5" },
	};

	assert_examples(shortest, examples, COUNT(examples));
}

TEST(succession_carries_but_does_not_wrap)
{
	const struct number zero = { 0 }, low = number_from_u32(0xffff),
			    high = number_from_u32(0x10000);
	struct range all;

	assert_true(number_precedes(&low, &high));
	assert_false(number_precedes(&high, &low));
	assert_false(number_precedes(&low, &low));
	assert_null(range_parse_prefix(SPAN("::/0"), FAMILY_IPV6, &all));
	assert_false(number_precedes(&all.high, &zero));
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(as_numbers_become_asplain),
		cmocka_unit_test(bad_as_numbers_are_refused),
		cmocka_unit_test(ipv4_octets_are_decimal_whatever_their_zeroes),
		cmocka_unit_test(bad_ipv4_addresses_are_refused),
		cmocka_unit_test(ipv6_follows_rfc_5952),
		cmocka_unit_test(bad_ipv6_addresses_are_refused),
		cmocka_unit_test(prefixes_and_ranges_give_their_bounds),
		cmocka_unit_test(bad_ranges_are_refused_with_their_fault),
		cmocka_unit_test(a_range_prints_as_a_prefix_only_if_it_is_one),
		cmocka_unit_test(succession_carries_but_does_not_wrap),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
