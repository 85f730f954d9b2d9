/* The hash table, and the hash index under it. */
#include <stdio.h>
#include <stdlib.h>

#include "base/table.h"
#include "tests/support/unit.h"

#define ITEM_COUNT 3000

struct entry {
	struct table_item item;
	char name[16];
};

static struct entry entries[ITEM_COUNT];

/* Runs of zero bytes all have the same hash, whatever their length. */
static struct span
colliding_key(size_t number)
{
	static const char zeroes[ITEM_COUNT];

	return span_bytes(zeroes, number);
}

static struct span
ordinary_key(size_t number)
{
	snprintf(entries[number].name, sizeof(entries[number].name), "AS%zu", number);
	return span_of(entries[number].name);
}

TEST(an_empty_table_finds_nothing_and_can_be_used_again_after_it_is_freed)
{
	struct table table = { 0 };

	for (int round = 0; round < 2; round++) {
		assert_null(table_find(&table, SPAN("a")));
		table_add(&table, &entries[0].item, SPAN("a"));
		assert_ptr_equal(table_find(&table, SPAN("a")), &entries[0]);
		table_free(&table);
	}
	table_free(&table);
}

TEST(keys_are_compared_byte_for_byte)
{
	const struct span keys[] = { SPAN(""), SPAN("a"), SPAN("A"), SPAN("a\0"), SPAN("a\0b") };
	struct table table = { 0 };

	for (size_t i = 0; i < COUNT(keys); i++) {
		assert_null(table_find(&table, keys[i]));
		table_add(&table, &entries[i].item, keys[i]);
	}
	for (size_t i = 0; i < COUNT(keys); i++)
		assert_ptr_equal(table_find(&table, keys[i]), &entries[i]);
	table_free(&table);
}

/* Adds and removes keys at random, and compares the table with a list of flags. */
static void add_and_remove(struct span (*key_of)(size_t number))
{
	unsigned short seed[3] = { 7, 9, 9 };
	bool is_present[ITEM_COUNT] = { false };
	struct table table = { 0 };
	size_t count = 0;

	for (size_t step = 0; step < (size_t)10 * ITEM_COUNT; step++) {
		const size_t i = (size_t)nrand48(seed) % ITEM_COUNT;

		assert_ptr_equal(table_find(&table, key_of(i)), is_present[i] ? &entries[i] : NULL);
		if (is_present[i]) {
			table_remove(&table, &entries[i].item);
			count--;
		} else {
			table_add(&table, &entries[i].item, key_of(i));
			count++;
		}
		is_present[i] = !is_present[i];
		assert_int_equal(table.len, count);
	}
	table_free(&table);
}

TEST(a_key_is_found_from_its_addition_until_its_removal)
{
	add_and_remove(ordinary_key);
}

TEST(keys_that_collide_are_kept_apart)
{
	add_and_remove(colliding_key);
}

TEST(a_backward_loop_can_remove_items)
{
	struct table table = { 0 };

	for (size_t i = 0; i < ITEM_COUNT; i++)
		table_add(&table, &entries[i].item, ordinary_key(i));
	for (size_t i = table.len; i-- > 0;)
		if (((struct entry *)table.items[i] - entries) % 3 != 0)
			table_remove(&table, table.items[i]);
	assert_int_equal(table.len, ITEM_COUNT / 3);
	for (size_t i = 0; i < ITEM_COUNT; i++)
		assert_ptr_equal(table_find(&table, ordinary_key(i)),
		    i % 3 == 0 ? &entries[i] : NULL);
	table_free(&table);
}

static size_t keys_read;

static struct span
counted_key_at(const void *at, size_t position)
{
	(void)at;
	keys_read++;
	return colliding_key(position);
}

TEST(a_search_among_keys_that_collide_does_not_scan_them)
{
	struct keyed_array array = { .key_at = counted_key_at };
	struct hash_index index = { 0 };

	while (array.len < ITEM_COUNT) {
		array.len++;
		hash_index_add_last(&index, &array);
	}
	assert_non_null(index.overflow);
	for (size_t i = 0, position; i < ITEM_COUNT; i++) {
		keys_read = 0;
		assert_true(hash_index_find(&index, &array, colliding_key(i), &position));
		assert_int_equal(position, i);
		assert_in_range(keys_read, 1, 32);
	}
	hash_index_free(&index);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(
		    an_empty_table_finds_nothing_and_can_be_used_again_after_it_is_freed),
		cmocka_unit_test(keys_are_compared_byte_for_byte),
		cmocka_unit_test(a_key_is_found_from_its_addition_until_its_removal),
		cmocka_unit_test(keys_that_collide_are_kept_apart),
		cmocka_unit_test(a_backward_loop_can_remove_items),
		cmocka_unit_test(a_search_among_keys_that_collide_does_not_scan_them),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
