#include "canon/sets.h"

#include "tests/support/unit.h"

static void
respell(struct span given, struct buf *out)
{
	struct set_member member;

	if (set_member_parse(given, &member))
		set_member_print(&member, out);
	else
		buf_add_str(out, "refused");
}

TEST(members_get_one_spelling)
{
	static const struct example examples[] = {
		{ "as064496:rs-Own^+", "AS64496:RS-OWN^+" },
		{ "as1.10^24-24", "AS65546^24-24" },
		{ "192.0.2.0/24^025", "192.0.2.0/24^25" },
		{ "2001:0DB8::/32^48-64", "2001:db8::/32^48-64" },
		{ "192.0.2.1", "192.0.2.1/32" },
		{ "192.0.2.1/24", "refused" },
		{ "192.0.2.0/24^28-26", "refused" },
		{ "192.0.2.0/24^24-28^+", "refused" },
		{ "RS-A^129", "refused" },
		{ "RS-A^", "refused" },
		{ "RS-\033", "refused" },
	};

	assert_examples(respell, examples, COUNT(examples));
}

/* Takes a member, and then the operators of the sets around it from the inside out. */
static void
distribute(struct span given, struct buf *out)
{
	struct set_member member, outer;
	struct span word;

	assert_true(span_next(&given, ' ', &word) && set_member_parse(word, &member));
	while (span_next(&given, ' ', &word)) {
		assert_true(set_member_parse(word, &outer));
		if (!range_operator_combine(outer.op, &member.op))
			return;
	}
	if (range_operator_apply(member.op, &member.prefix))
		prefix_range_print(&member.prefix, out);
}

/* The first eight are the examples of RFC 2622 section 2. */
TEST(an_outer_operator_distributes_over_an_inner_one)
{
	static const struct example examples[] = {
		{ "128.9.0.0/16^+ RS^-", "128.9.0.0/16^-" },
		{ "128.9.0.0/16^- RS^+", "128.9.0.0/16^-" },
		{ "128.9.0.0/16^17 RS^24", "128.9.0.0/16^24-24" },
		{ "128.9.0.0/16^20-24 RS^26-28", "128.9.0.0/16^26-28" },
		{ "128.9.0.0/16^20-24 RS^22-28", "128.9.0.0/16^22-28" },
		{ "128.9.0.0/16^20-24 RS^18-28", "128.9.0.0/16^20-28" },
		{ "128.9.0.0/16^20-24 RS^18-22", "128.9.0.0/16^20-22" },
		{ "128.9.0.0/16^20-24 RS^18-19", "" },
		{ "128.9.0.0/16 RS^8 RS^+", "" },
		{ "128.9.0.0/16^20 RS^- RS RS^-", "128.9.0.0/16^22-32" },
		{ "128.9.0.1/32^-", "" },
		{ "2001:db8::/32^48 RS^+", "2001:db8::/32^48-128" },
	};

	assert_examples(distribute, examples, COUNT(examples));
}

static void
list_members(struct span given, struct buf *out)
{
	struct strings items = { 0 };

	set_list_items(given, "members", &items);
	for (size_t i = 0; i < items.len; i++)
		buf_printf(out, "<%s>", items.at[i]);
	strings_free(&items);
}

TEST(a_list_is_read_across_lines_and_faults)
{
	static const struct example examples[] = {
		{ "as-set: A\nMembers: B,C # D\n# E\n+ F G,,\nremarks: H\n I\n", "<B><C><F><G>" },
		{ "as-set: A\r\nno colon\r\n J\r\nmembers: B,\xc2\xa0G\r\n", "<B><G>" },
		{ "as-set: A\nmembers : B\rC\n \n D", "<B><C><D>" },
	};

	assert_examples(list_members, examples, COUNT(examples));
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(members_get_one_spelling),
		cmocka_unit_test(an_outer_operator_distributes_over_an_inner_one),
		cmocka_unit_test(a_list_is_read_across_lines_and_faults),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
