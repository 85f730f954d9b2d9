/* The text that IRRd stores.  The expected values in the tables are those of IRRd 4.5.3. */
#include "canon/registry/irrd.h"

#include <stdlib.h>

#include "canon/registry/irrd_check.h"
#include "canon/registry/prepare.h"
#include "tests/support/rpsl.h"
#include "tests/support/unit.h"

#define ROUNDS 2000
#define STAMP "last-modified:  (the time of the change)\n"
#define STORED_ROUTE "route:          192.0.2.0/24\norigin:         AS64496\n"
#define ALSO "descr+mnt-by+admin-c"
#define SIGNED "route+origin+holes+member-of+inject+" ALSO

static void
in_route(struct span lines, struct buf *out)
{
	assert_true(irrd_stored_attribute(SPAN("route"), lines, out));
}

TEST(lists_lose_blanks_and_empty_items)
{
	static const struct example examples[] = {
		{ "member-of: RS-ONE, RS-TWO,\n", "member-of:      RS-ONE,RS-TWO\n" },
		{ "mnt-by: ,A-MNT ,,\xc2\xa0"
		  "B-MNT # c\n",
		    "mnt-by:         A-MNT,B-MNT # c\n" },
		{ "holes: 192.0.02.0/26 , 192.0.2.64/026\n",
		    "holes:          192.0.2.0/26,192.0.2.64/26\n" },
		{ "member-of: as01:RS-A,AS1_0:RS-B,AS+2:RS-C,AS-0:RS-D\n",
		    "member-of:      AS1:RS-A,AS10:RS-B,AS2:RS-C,AS0:RS-D\n" },
		{ "holes: ,\n", "holes:\n" },
	};

	assert_examples(in_route, examples, COUNT(examples));
}

TEST(invisible_characters_leave_free_text)
{
	static const struct example examples[] = {
		{ "descr: a\xc2\xa0z\xe2\x80\x8by\xc2\xad\x7f\xee\x80\x80\n",
		    "descr:          azy\n" },
		{ "descr: \xe3\x80\x80x\xe2\x80\x8dy\t\xc3\xa9\xe2\x80\xa8\n",
		    "descr:          x\xe2\x80\x8dy\t\xc3\xa9\n" },
		{ "descr: x\xc2\xa0# y\n", "descr:          x\xc2\xa0# y\n" },
		{ "inject: at\xc2\xa0"
		  "192.0.2.1\n",
		    "inject:         at192.0.2.1\n" },
	};

	assert_examples(in_route, examples, COUNT(examples));
}

TEST(a_value_on_two_lines_is_only_stripped)
{
	static const struct example examples[] = {
		{ "descr: x\xc2\xa0y\xc2\xa0\n \xe3\x80\x80z\xe2\x80\x8b\n",
		    "descr:          x\xc2\xa0y\n                z\xe2\x80\x8b\n" },
		{ "mnt-by: A-MNT, B-MNT,\n C-MNT\n",
		    "mnt-by:         A-MNT, B-MNT,\n                C-MNT\n" },
		{ "mnt-by:\n A-MNT, B-MNT,\n+\n", "mnt-by:         A-MNT,B-MNT,\n" },
		{ "descr: x\n+\n y\n", "descr:          x\n+               \n                y\n" },
	};

	assert_examples(in_route, examples, COUNT(examples));
}

TEST(hashes_are_masked_wherever_they_stand)
{
	static const struct example examples[] = {
		{ "descr: was md5-pw $1$x\n next\n",
		    "descr:          was md5-pw DummyValue  # Filtered for security\n                next\n" },
		{ "remarks: BCRYPT-PW y\n",
		    "remarks:        BCRYPT-PW DummyValue  # Filtered for security\n" },
		{ "descr: MD5-PW\n", "descr:          MD5-PW\n" },
		{ "descr: MD5\xe2\x80\x8b-PW x\n",
		    "descr:          MD5-PW DummyValue  # Filtered for security\n" },
		{ "mnt-by: CRYPT-PW-MNT\n",
		    "mnt-by:         CRYPT-PW DummyValue  # Filtered for security\n" },
	};

	assert_examples(in_route, examples, COUNT(examples));
}

TEST(keys_are_respelled)
{
	static const struct example examples[] = {
		{ "as-block: as1-AS05\n", "as-block:       AS1 - AS5\n" STAMP },
		{ "inetnum: 192.0.2.0-192.0.02.9\n",
		    "inetnum:        192.0.2.0 - 192.0.2.9\n" STAMP },
		{ "inetnum: 192.0.2/24\n", "inetnum:        192.0.2.0/24\n" STAMP },
		{ "inetnum: 192.0.2.0/255.255.255.128\n", "inetnum:        192.0.2.0/25\n" STAMP },
		{ "inetnum: 192.0.2.1/32\n", "inetnum:        192.0.2.1\n" STAMP },
		{ "inetnum: 192.0.2.0/24\n", "inetnum:        192.0.2.0/24\n" STAMP },
		{ "inetnum: 192.0.2.0-\n 192.0.2.9\n",
		    "inetnum:        192.0.2.0-\n                192.0.2.9\n" STAMP },
		{ "inet6num: 2001:0DB8:0::/48\n", "inet6num:       2001:db8::/48\n" STAMP },
		{ "aut-num: as01\n", "aut-num:        AS1\n" STAMP },
	};

	assert_examples(irrd_stored_text, examples, COUNT(examples));
}

TEST(credentials_and_attributes_of_the_server_are_taken_out)
{
	static const struct example examples[] = {
		{ "password: a\r\n" ROUTE "override: b\napi-key: c\ndelete: d",
		    STORED_ROUTE STAMP },
		{ ROUTE "rpki-ov-state: valid\nlast-modified: 2020-01-01T00:00:00Z\n",
		    STORED_ROUTE STAMP },
		{ ROUTE "DESCR: x\npassword: a\n y\n",
		    STORED_ROUTE "descr:          x\n                y\n" STAMP },
		{ "password: a\n", "" },
	};

	assert_examples(irrd_stored_text, examples, COUNT(examples));
}

static size_t
draw(unsigned short seed[3], size_t bound)
{
	return (size_t)nrand48(seed) % bound;
}

static void
draw_object(unsigned short seed[3], struct buf *text)
{
	static const char *const names[] = { "descr", "inject", "Member-Of", "holes", "mnt-by",
		"admin-c" };
	static const char *const pieces[] = { "RS-A", "as01:rs-b", "192.0.02.0/25", ",", ", ", " ",
		"\t", "\xc2\xa0", "\xe2\x80\x8b", "\xc3\xbc", "\x1f", "# note", "\n+", "\r\n x",
		"MD5-PW" };

	buf_set(text, SPAN(ROUTE));
	for (size_t lines = 1 + draw(seed, 2); lines > 0; lines--) {
		buf_printf(text, "%s:", names[draw(seed, COUNT(names))]);
		for (size_t left = draw(seed, 6); left > 0; left--)
			buf_add_str(text, pieces[draw(seed, COUNT(pieces))]);
		buf_add_char(text, '\n');
	}
}

/* Replaces the text with the stored one, and `canonical` with its canonical form. */
static void
store(struct buf *text, struct buf *canonical)
{
	struct buf stored = { 0 };

	irrd_stored_text(buf_span(text), &stored);
	buf_free(text);
	*text = stored;
	canonical->len = 0;
	rpsl_canon(buf_span(text), SIGNED, canonical);
}

/* Like IRRd, the first pass may only unfold a value, which the second then rewrites. */
TEST(storing_is_idempotent_once_values_are_unfolded)
{
	unsigned short seed[3] = { 7909, 4, 5 };
	struct buf text = { 0 }, twice = { 0 }, thrice = { 0 };

	for (int round = 0; round < ROUNDS; round++) {
		draw_object(seed, &text);
		store(&text, &twice);
		store(&text, &twice);
		store(&text, &thrice);
		assert_gives(buf_str(&text), buf_span(&thrice), buf_str(&twice));
	}
	buf_free(&thrice);
	buf_free(&twice);
	buf_free(&text);
}

/* Prepares the text for a signature, and returns whether that gave a warning. */
static bool
prepare_warns(const struct buf *text, bool registry_forms, struct buf *out)
{
	struct selection also = { 0 };
	struct object object = { 0 };
	struct strings notes = { 0 };
	struct error err;
	bool warns = false;

	assert_true(selection_parse(&also, SPAN(ALSO), &err));
	rpsl_parse(buf_span(text), &object);
	out->len = 0;
	prepare_object(&object, (struct preparation){ true, registry_forms, &also }, out, &notes);
	for (size_t i = 0; i < notes.len; i++)
		warns = warns || strstr(notes.at[i], IRRD_WARNING) != NULL;
	strings_free(&notes);
	object_free(&object);
	selection_free(&also);
	return warns;
}

TEST(signed_text_survives_unless_there_is_a_warning)
{
	unsigned short seed[3] = { 2622, 4, 5 };
	struct buf text = { 0 }, prepared = { 0 }, before = { 0 }, after = { 0 };
	int unwarned = 0;

	for (int round = 0; round < ROUNDS; round++) {
		draw_object(seed, &text);
		if (prepare_warns(&text, round % 2 == 0, &prepared))
			continue;
		unwarned++;
		before.len = 0;
		rpsl_canon(buf_span(&prepared), SIGNED, &before);
		for (int pass = 0; pass < 3; pass++) {
			store(&prepared, &after);
			assert_gives(buf_str(&text), buf_span(&after), buf_str(&before));
		}
	}
	assert_in_range(unwarned, ROUNDS / 5, ROUNDS * 4 / 5);
	buf_free(&after);
	buf_free(&before);
	buf_free(&prepared);
	buf_free(&text);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(lists_lose_blanks_and_empty_items),
		cmocka_unit_test(invisible_characters_leave_free_text),
		cmocka_unit_test(a_value_on_two_lines_is_only_stripped),
		cmocka_unit_test(hashes_are_masked_wherever_they_stand),
		cmocka_unit_test(keys_are_respelled),
		cmocka_unit_test(credentials_and_attributes_of_the_server_are_taken_out),
		cmocka_unit_test(storing_is_idempotent_once_values_are_unfolded),
		cmocka_unit_test(signed_text_survives_unless_there_is_a_warning),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
