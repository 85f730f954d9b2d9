#include "tests/support/tamper.h"

#include <string.h>

#include "rpki/object/resources.h"

#define UNIVERSE 40

static struct resources
parsed(const char *text)
{
	struct resources set = { 0 };
	struct error err;

	assert_true(resources_parse(&set, span_of(text), &err));
	return set;
}

TEST(lists_are_sorted_and_merged)
{
	static const char *const cases[][2] = {
		{ "192.0.2.128/25, 192.0.2.0/25", "192.0.2.0/24" },
		{ "AS5, AS1-AS3, AS2, AS4", "AS1-AS5" },
		{ "AS3, AS1", "AS1, AS3" },
		{ "::/0, ffff::/16, 8000::/1", "::/0" },
		{ "AS1, 2001:db8::/32, 10.0.0.0/8", "10.0.0.0/8, 2001:db8::/32, AS1" },
		{ "AS1, AS3, AS5, AS7, AS9", "AS1, AS3, AS5 and 2 more" },
	};

	for (size_t i = 0; i < COUNT(cases); i++) {
		struct resources set = parsed(cases[i][0]);
		struct buf text = { 0 };

		resources_print(&set, 3, &text);
		assert_string_equal(buf_str(&text), cases[i][1]);
		buf_free(&text);
		resources_free(&set);
	}
}

TEST(a_bad_item_is_refused_by_name)
{
	static const char *const items[] = { "192.0.2.1/24", "AS5-AS1", "AS4294967296", "::/129" };
	struct error err;

	for (size_t i = 0; i < COUNT(items); i++) {
		struct resources set = { 0 };

		assert_refused(resources_parse(&set, span_of(items[i]), &err), &err, items[i]);
		resources_free(&set);
	}
}

TEST(inheriting_gives_what_the_parent_has_and_no_more)
{
	struct resources parent = parsed("AS1"), child = parsed("inherit");
	const struct effective_resources above = resources_resolve(&parent, NULL);
	const struct effective_resources below = resources_resolve(&child, &above);
	const struct effective_resources orphan = resources_resolve(&child, NULL);
	struct range range = { FAMILY_AS, number_from_u32(1), number_from_u32(1) };

	assert_int_equal(effective_covers(&below, &range), COVER_YES);
	assert_int_equal(effective_covers(&orphan, &range), COVER_UNKNOWN);
	range.family = FAMILY_IPV4;
	assert_int_equal(effective_covers(&below, &range), COVER_NO);
	resources_free(&parent);
}

static unsigned int
draw(uint64_t *seed, unsigned int bound)
{
	*seed = *seed * 6364136223846793005U + 1442695040888963407U;
	return (unsigned int)(*seed >> 33) % bound;
}

/*
 * Returns the nth number of the test range.  `place` puts that range at the start of the family,
 * across a carry between bytes, or at the end of the family.
 */
static struct number
nth(enum family family, unsigned int place, unsigned int n)
{
	struct number number = number_from_u32(place == 0 ? n : 0x10000 - UNIVERSE / 2 + n);

	if (place == 2) {
		memset(number.bytes + 16 - family_size(family), 0xff, family_size(family));
		number.bytes[15] = (uint8_t)(256 - UNIVERSE + n);
	}
	return number;
}

static uint64_t
mask(unsigned int low, unsigned int high)
{
	return (UINT64_C(2) << high) - (UINT64_C(1) << low);
}

/* Returns the model: a bit for each number. */
static uint64_t
draw_set(uint64_t *seed, enum family family, unsigned int place, unsigned int count,
    struct resources *set)
{
	uint64_t model = 0;

	while (count-- > 0) {
		const unsigned int len = draw(seed, 8), low = draw(seed, UNIVERSE - len);

		resources_add(set,
		    &(struct range){
			family, nth(family, place, low), nth(family, place, low + len) });
		model |= mask(low, low + len);
	}
	resources_normalize(set);
	return model;
}

TEST(cover_agrees_with_a_brute_force_model)
{
	uint64_t seed = 3779;

	for (unsigned int round = 0; round < 900; round++) {
		const enum family family = round % FAMILY_COUNT;
		const unsigned int place = round / FAMILY_COUNT % 3;
		struct resources parent = { 0 }, child = { 0 };
		const uint64_t held = draw_set(&seed, family, place, draw(&seed, 14), &parent);
		const uint64_t claimed = draw_set(&seed, family, place, draw(&seed, 3), &child);
		const struct effective_resources effective = resources_resolve(&parent, NULL);

		for (unsigned int low = 0; low < UNIVERSE; low++)
			for (unsigned int high = low; high < UNIVERSE; high++) {
				const struct range range = { family, nth(family, place, low),
					nth(family, place, high) };

				assert_int_equal(effective_covers(&effective, &range),
				    (mask(low, high) & ~held) == 0 ? COVER_YES : COVER_NO);
			}
		assert_int_equal(effective_lacks(&effective, &child) == NULL,
		    (claimed & ~held) == 0);
		resources_free(&parent);
		resources_free(&child);
	}
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(lists_are_sorted_and_merged),
		cmocka_unit_test(a_bad_item_is_refused_by_name),
		cmocka_unit_test(inheriting_gives_what_the_parent_has_and_no_more),
		cmocka_unit_test(cover_agrees_with_a_brute_force_model),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
