/* The public calls. */
#include <string.h>

#include "base/file.h"
#include "irrsig/irrsig.h"
#include "tests/support/rpsl.h"
#include "tests/support/signing.h"
#include "tests/support/unit.h"

static struct world *world;
static struct irrsig_settings *settings;
static struct irrsig_signer *signer;
static struct irrsig_verifier *verifier;

static int
set_up(void **state)
{
	static const char conf[] = "[trust]\ntal = anchor.tal\nmirror = mirror\noffline = yes\n"
				   "[sign]\ncert = signer.cer\n";
	struct buf path = { 0 };
	struct error err;

	(void)state;
	world = world_new(&(struct plan){ .now = time(NULL) });
	signing_export(world, world->signer);
	settings = irrsig_settings_new();
	buf_printf(&path, "%s/signer.key", world->folder);
	assert_true(irrsig_settings_set(settings, "sign", "key", buf_str(&path)));
	assert_true(irrsig_settings_set(settings, "sign", "url", world->signer->url));
	path.len = 0;
	buf_printf(&path, "%s/irrsig.conf", world->folder);
	assert_true(file_write(buf_str(&path), span_of(conf), 0644, FILE_ATOMIC, &err));
	assert_true(irrsig_settings_load(settings, buf_str(&path)));
	buf_free(&path);
	signer = irrsig_signer_new(settings);
	verifier = irrsig_verifier_new(settings);
	return signer == NULL || verifier == NULL;
}

static int
tear_down(void **state)
{
	(void)state;
	irrsig_verifier_free(verifier);
	irrsig_signer_free(signer);
	irrsig_settings_free(settings);
	world_free(world);
	return 0;
}

static void
assert_has(const char *text, const char *words)
{
	if (text == NULL || strstr(text, words) == NULL)
		fail_msg("\"%s\" lacks \"%s\"", text != NULL ? text : "", words);
}

static void
assert_refused(struct irrsig_result *result, const char *words)
{
	assert_has(irrsig_result_error(result), words);
	assert_string_equal(irrsig_result_text(result, NULL), "");
	assert_int_equal(irrsig_result_count(result), 0);
	irrsig_result_free(result);
}

TEST(each_object_gets_its_status_in_order)
{
	static const enum irrsig_status wanted[] = { IRRSIG_VALID, IRRSIG_UNSIGNED,
		IRRSIG_MALFORMED, IRRSIG_INVALID, IRRSIG_INDETERMINATE };
	struct irrsig_result *result = irrsig_sign(signer, ROUTE, strlen(ROUTE));
	struct buf text = { 0 };
	size_t len;

	assert_null(irrsig_result_error(result));
	buf_add_str(&text, irrsig_result_text(result, &len));
	assert_int_equal(len, text.len);
	irrsig_result_free(result);
	buf_add_str(&text, "\n" ROUTE "\nroute: x\n\n" ROUTE "signature: v=rpkiv1\n\n");
	buf_add_str(&text, ROUTE "signature: " FIELDS("route+origin") "AAAA\n");
	result = irrsig_verify(verifier, text.ptr, text.len);
	assert_int_equal(irrsig_result_count(result), COUNT(wanted));
	for (size_t i = 0; i < COUNT(wanted); i++)
		assert_int_equal(irrsig_result_status(result, i), wanted[i]);
	assert_int_equal(irrsig_result_status(result, COUNT(wanted)), IRRSIG_MALFORMED);
	assert_has(irrsig_result_text(result, NULL), "\"key\":\"192.0.2.0/24AS64496\"");
	irrsig_result_free(result);
	buf_free(&text);
}

TEST(one_refusal_leaves_nothing_signed)
{
	static const char text[] = ROUTE "\naut-num: AS1\n";

	assert_refused(irrsig_sign(signer, text, strlen(text)), "line 4");
}

TEST(a_text_without_objects_is_an_error)
{
	assert_refused(irrsig_verify(verifier, "% none\n", 7), "no RPSL object");
	assert_refused(irrsig_verify(verifier, NULL, 0), "no RPSL object");
	assert_refused(irrsig_sign(signer, "", 0), "no RPSL object");
}

TEST(bad_settings_say_why)
{
	struct irrsig_settings *bad = irrsig_settings_new();

	assert_false(irrsig_settings_set(bad, "trust", "colour", "yes"));
	assert_has(irrsig_settings_error(bad), "colour");
	assert_false(irrsig_settings_set(bad, "trust", "offline", "perhaps"));
	assert_has(irrsig_settings_error(bad), "yes or no");
	assert_false(irrsig_settings_load(bad, "/dev/null/irrsig.conf"));
	assert_has(irrsig_settings_error(bad), "irrsig.conf");
	assert_true(irrsig_settings_set(bad, "trust", "tal", "/dev/null/a.tal"));
	assert_null(irrsig_verifier_new(bad));
	assert_has(irrsig_settings_error(bad), "a.tal");
	assert_null(irrsig_signer_new(bad));
	assert_has(irrsig_settings_error(bad), "--key");
	irrsig_verifier_free(NULL);
	irrsig_signer_free(NULL);
	irrsig_result_free(NULL);
	irrsig_settings_free(NULL);
	irrsig_settings_free(bad);
}

TEST(the_version_is_the_package_s)
{
	assert_string_equal(irrsig_version(), PACKAGE_VERSION);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(each_object_gets_its_status_in_order),
		cmocka_unit_test(one_refusal_leaves_nothing_signed),
		cmocka_unit_test(a_text_without_objects_is_an_error),
		cmocka_unit_test(bad_settings_say_why),
		cmocka_unit_test(the_version_is_the_package_s),
	};

	return cmocka_run_group_tests(tests, set_up, tear_down);
}
