/* The public functions of libirrsig. */
#include <pthread.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/file.h"
#include "irrsig/irrsig.h"
#include "tests/support/rpsl.h"
#include "tests/support/signing.h"
#include "tests/support/unit.h"

#define TWO_OBJECTS "\n% a\nmntner: X\r\n\r\n# b\n" ROUTE

static struct world *world;
static struct irrsig_settings *settings;
static struct irrsig_signer *signer;
static struct irrsig_verifier *verifier;
static struct irrsig_error error;

static int
set_up(void **state)
{
	static const char conf[] = "[trust]\ntal = anchor.tal\nmirror = mirror\noffline = yes\n"
				   "[sign]\ncert = signer.cer\nca = outranked\n";
	struct buf path = { 0 };
	struct error err;

	(void)state;
	world = world_new(&(struct plan){ .now = time(NULL) });
	signing_export(world, world->signer);
	settings = irrsig_settings_new();
	buf_printf(&path, "%s/signer.key", world->folder);
	assert_true(irrsig_settings_set(settings, "sign", "key", buf_str(&path), NULL));
	assert_true(irrsig_settings_set(settings, "sign", "url", world->signer->url, NULL));
	path.len = 0;
	buf_printf(&path, "%s/irrsig.conf", world->folder);
	assert_true(file_write(buf_str(&path), span_of(conf), 0644, FILE_ATOMIC, &err));
	assert_true(irrsig_settings_load(settings, buf_str(&path), NULL));
	buf_free(&path);
	signer = irrsig_signer_new(settings, NULL);
	verifier = irrsig_verifier_new(settings, NULL);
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

/* Appends the signed text, or returns false. */
static bool
sign_text(struct span text, struct buf *out, struct irrsig_error *why)
{
	struct irrsig_object *object = irrsig_object_new(text.ptr, text.len);
	struct irrsig_object *result = irrsig_sign(signer, object, why);
	const bool ok = result != NULL;

	if (ok)
		buf_add_str(out, irrsig_object_text(result, NULL));
	irrsig_object_free(result);
	irrsig_object_free(object);
	return ok;
}

TEST(a_signed_object_has_the_notes_of_the_signer)
{
	static const char text[] = "route: 192.0.2.0/24\norigin: AS64496\ninject: MD5-PW x\n";
	struct irrsig_object *object = irrsig_object_new(text, strlen(text));
	struct irrsig_object *result = irrsig_sign(signer, object, NULL);

	assert_non_null(result);
	assert_has(irrsig_object_note(result, 0), "line 3: the signature will not survive IRRd");
	assert_null(irrsig_object_note(result, 1));
	assert_null(irrsig_object_note(object, 0));
	irrsig_object_free(result);
	irrsig_object_free(object);
}

/* Frees the object. */
static void
expect_verdict(struct irrsig_object *object, enum irrsig_status status, const char *reason,
    const char *json)
{
	struct irrsig_verdict *verdict = irrsig_verify(verifier, object);

	irrsig_object_free(object);
	assert_int_equal(irrsig_verdict_status(verdict), status);
	if (reason == NULL) {
		assert_null(irrsig_verdict_reason(verdict));
		assert_null(irrsig_verdict_detail(verdict));
	} else {
		assert_string_equal(irrsig_verdict_reason(verdict), reason);
		assert_non_null(irrsig_verdict_detail(verdict));
	}
	assert_has(irrsig_verdict_json(verdict), json);
	irrsig_verdict_free(verdict);
}

static int
file_with(struct span text)
{
	const int fd = memfd_create("dump", 0);
	struct error err;

	assert_true(file_write_fd(fd, "dump", text, &err));
	assert_int_equal(lseek(fd, 0, SEEK_SET), 0);
	return fd;
}

static struct irrsig_object *
read_next(struct irrsig_reader *reader, enum irrsig_read wanted)
{
	struct irrsig_object *object;

	assert_int_equal(irrsig_reader_next(reader, &object, &error), wanted);
	assert_int_equal(object != NULL, wanted == IRRSIG_READ_OBJECT);
	return object;
}

TEST(each_object_of_a_dump_gets_its_verdict)
{
	struct buf text = { 0 };
	struct irrsig_reader *reader;
	int fd;

	buf_add_str(&text,
	    "% a comment\n\n" ROUTE "\nroute: x\n\n" ROUTE "signature: v=rpkiv1\n\n");
	buf_add_str(&text, ROUTE "signature: " FIELDS("route+origin") "AAAA\n\n");
	assert_true(sign_text(SPAN(ROUTE), &text, NULL));
	fd = file_with(buf_span(&text));
	reader = irrsig_reader_new(fd);
	expect_verdict(read_next(reader, IRRSIG_READ_OBJECT), IRRSIG_UNSIGNED, NULL, "\"line\":3");
	expect_verdict(read_next(reader, IRRSIG_READ_OBJECT), IRRSIG_MALFORMED, "primary-key",
	    "\"line\":6");
	expect_verdict(read_next(reader, IRRSIG_READ_OBJECT), IRRSIG_INVALID, "signature-syntax",
	    "\"line\":8");
	expect_verdict(read_next(reader, IRRSIG_READ_OBJECT), IRRSIG_INDETERMINATE, "fetch-failed",
	    "\"line\":12");
	expect_verdict(read_next(reader, IRRSIG_READ_OBJECT), IRRSIG_VALID, NULL,
	    "\"key\":\"192.0.2.0/24AS64496\"");
	read_next(reader, IRRSIG_READ_END);
	read_next(reader, IRRSIG_READ_END);
	irrsig_reader_free(reader);
	assert_int_equal(close(fd), 0);
	buf_free(&text);
}

TEST(a_reader_that_has_failed_never_reports_an_end)
{
	const int fd = file_with(SPAN("\x1f\x8b\x08"));
	struct irrsig_reader *cut = irrsig_reader_new(fd), *unopened = irrsig_reader_new(-1);

	read_next(cut, IRRSIG_READ_FAILED);
	read_next(cut, IRRSIG_READ_FAILED);
	assert_has(error.text, "cut short");
	read_next(unopened, IRRSIG_READ_FAILED);
	assert_has(error.text, "no file descriptor");
	irrsig_reader_free(cut);
	irrsig_reader_free(unopened);
	close(fd);
}

TEST(nothing_rides_along_with_a_signed_object)
{
	struct buf text = { 0 };
	struct irrsig_object *object;
	size_t len;

	assert_true(sign_text(SPAN(ROUTE), &text, NULL));
	len = text.len;
	buf_add_str(&text, "\naut-num: AS1\n");
	expect_verdict(irrsig_object_new(text.ptr, text.len), IRRSIG_MALFORMED, "object-syntax",
	    "");
	expect_verdict(irrsig_object_new(text.ptr, len), IRRSIG_VALID, NULL, "");
	expect_verdict(irrsig_object_new(TWO_OBJECTS, strlen(TWO_OBJECTS)), IRRSIG_MALFORMED,
	    "object-syntax", "line 6 starts a second");
	expect_verdict(irrsig_object_new(TWO_OBJECTS, strlen(TWO_OBJECTS) - strlen(ROUTE)),
	    IRRSIG_UNSIGNED, NULL, "");
	expect_verdict(irrsig_object_new(NULL, 0), IRRSIG_MALFORMED, "object-syntax", "");

	text.len = len;
	memset(buf_room(&text, MAX_OBJECT_SIZE), '#', MAX_OBJECT_SIZE);
	object = irrsig_object_new(text.ptr, len + MAX_OBJECT_SIZE);
	assert_string_equal(irrsig_object_text(object, &len), "");
	assert_int_equal(len, 0);
	expect_verdict(object, IRRSIG_MALFORMED, "too-large", "");
	buf_free(&text);
}

TEST(a_refusal_says_why_in_printable_text)
{
	struct buf text = { 0 };

	assert_false(sign_text(SPAN("aut-num: AS1\n"), &text, &error));
	assert_has(error.text, "does not hold AS1");
	assert_string_equal(error.reason, "not-covered");
	assert_false(sign_text(SPAN("aut-num: \033[2J\n"), &text, &error));
	assert_has(error.text, "\"\\x1b[2J\" is not an AS number");
	assert_false(sign_text(SPAN(""), &text, NULL));
}

static void *
sign_and_verify(void *valid)
{
	for (int i = 0; i < 20; i++) {
		struct irrsig_object *object = irrsig_object_new(ROUTE, strlen(ROUTE));
		struct irrsig_object *result = irrsig_sign(signer, object, NULL);
		struct irrsig_verdict *verdict = irrsig_verify(verifier, must(result));

		*(int *)valid += irrsig_verdict_status(verdict) == IRRSIG_VALID;
		irrsig_verdict_free(verdict);
		irrsig_object_free(result);
		irrsig_object_free(object);
	}
	return NULL;
}

TEST(threads_share_a_signer_and_a_verifier)
{
	pthread_t threads[4];
	int valid[COUNT(threads)] = { 0 };

	for (size_t i = 0; i < COUNT(threads); i++)
		assert_int_equal(pthread_create(&threads[i], NULL, sign_and_verify, &valid[i]), 0);
	for (size_t i = 0; i < COUNT(threads); i++) {
		pthread_join(threads[i], NULL);
		assert_int_equal(valid[i], 20);
	}
}

TEST(bad_settings_say_why)
{
	struct irrsig_settings *bad = irrsig_settings_new();

	assert_false(irrsig_settings_set(bad, "trust", "colour", "yes", &error));
	assert_has(error.text, "colour");
	assert_false(irrsig_settings_set(bad, "trust", "offline", "perhaps", &error));
	assert_has(error.text, "yes or no");
	assert_false(irrsig_settings_load(bad, "/dev/null/irrsig.conf", &error));
	assert_has(error.text, "irrsig.conf");
	assert_false(irrsig_settings_set(bad, "verify", "allow-unsigned", "yes", &error));
	assert_has(error.text, "not of [verify]");
	assert_true(irrsig_settings_set(bad, "trust", "tal", "/dev/null/a.tal", &error));
	assert_null(irrsig_verifier_new(bad, &error));
	assert_has(error.text, "colour");
	assert_null(irrsig_signer_new(bad, &error));
	assert_has(error.text, "colour");
	irrsig_settings_free(bad);

	bad = irrsig_settings_new();
	assert_true(irrsig_settings_set(bad, "trust", "tal", "/dev/null/a.tal", &error));
	assert_null(irrsig_verifier_new(bad, &error));
	assert_has(error.text, "a.tal");
	assert_null(irrsig_signer_new(bad, &error));
	assert_has(error.text, "--key");
	irrsig_settings_free(bad);

	irrsig_settings_free(NULL);
	irrsig_reader_free(NULL);
	irrsig_signer_free(NULL);
	irrsig_verifier_free(NULL);
	irrsig_verdict_free(NULL);
}

TEST(the_version_is_the_package_s)
{
	assert_string_equal(irrsig_version(), PACKAGE_VERSION);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_signed_object_has_the_notes_of_the_signer),
		cmocka_unit_test(threads_share_a_signer_and_a_verifier),
		cmocka_unit_test(each_object_of_a_dump_gets_its_verdict),
		cmocka_unit_test(a_reader_that_has_failed_never_reports_an_end),
		cmocka_unit_test(nothing_rides_along_with_a_signed_object),
		cmocka_unit_test(a_refusal_says_why_in_printable_text),
		cmocka_unit_test(bad_settings_say_why),
		cmocka_unit_test(the_version_is_the_package_s),
	};

	return cmocka_run_group_tests(tests, set_up, tear_down);
}
