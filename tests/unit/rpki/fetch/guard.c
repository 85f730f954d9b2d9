/* The address rules, from IANA's special-purpose registries.  No socket is opened. */
#include "rpki/fetch/guard.h"

#include "tests/support/unit.h"

static void
expect(const char *list, bool is_public)
{
	struct span rest = span_of(list), text;

	while (span_next(&rest, ' ', &text)) {
		const enum family family = span_has(text, ':') ? FAMILY_IPV6 : FAMILY_IPV4;
		struct number address;

		if (!number_parse(text, family, &address) ||
		    address_is_public(family, &address) != is_public)
			fail_msg("%.*s is misjudged", QUOTE(text));
	}
}

TEST(special_ipv4_addresses_are_not_public)
{
	expect("0.0.0.0 10.255.255.255 100.64.0.0 100.127.255.255 127.0.0.1 169.254.0.1 172.16.0.0 "
	       "172.31.255.255 192.0.0.8 192.0.2.1 192.88.99.1 192.168.0.1 198.19.255.255 "
	       "198.51.100.1 203.0.113.1 224.0.0.1 240.0.0.1 255.255.255.255",
	    false);
}

TEST(special_ipv6_addresses_are_not_public)
{
	expect(
	    ":: ::1 ::ffff:7f00:1 ::a00:1 64:ff9b::a00:1 64:ff9b:1::1 100::1 2001::1 2001:db8::1 "
	    "2002:7f00:1:: 3fff::1 fc00::1 fe80::1 fec0::1 ff02::1",
	    false);
}

TEST(their_neighbours_are_public)
{
	expect("1.0.0.0 9.255.255.255 11.0.0.0 100.63.255.255 100.128.0.0 128.0.0.0 172.15.255.255 "
	       "172.32.0.0 198.20.0.0 223.255.255.255 2001:200:: 2001:db9:: 2003:: 64:ff9b::b00:0",
	    true);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(special_ipv4_addresses_are_not_public),
		cmocka_unit_test(special_ipv6_addresses_are_not_public),
		cmocka_unit_test(their_neighbours_are_public),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
