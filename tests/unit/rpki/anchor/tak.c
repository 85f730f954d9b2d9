/* The checks of RFC 9691 section 2.3, each in the RFC's form and in that of draft 10. */
#include <string.h>

#include "rpki/anchor/tak_lookup.h"
#include "tests/support/signing.h"
#include "tests/support/succession.h"
#include "tests/support/tamper.h"

#define TAK_URL WORLD_BASE "anchor/" TAK_NAME

static struct world *world;
static struct member *a;
static enum tak_format format;
static struct tak draft, seen;
static struct buf content;

static int
start(void **state)
{
	format = *(const enum tak_format *)*state;
	world = world_new(NULL);
	a = world->anchor;
	draft = (struct tak){ .format = format, .current = succession_locator(a) };
	tak_encode(&draft, &content);
	return 0;
}

static int
stop(void **state __attribute__((unused)))
{
	tak_free(&draft);
	tak_free(&seen);
	buf_free(&content);
	world_free(world);
	return 0;
}

static void
assert_sighting(enum tak_result wanted, const char *words)
{
	struct judge judge;
	struct tal tal = succession_locator(a);
	struct error err = { 0 };

	tak_free(&seen);
	judge_open(&judge, world);
	if (tak_lookup(judge_query(&judge), &tal, (struct tak_reader){ "anchor", false }, &seen,
		&err) != wanted ||
	    strstr(err.text, words) == NULL)
		fail_msg("not sighting %d with \"%s\": %s", (int)wanted, words, err.text);
	tal_free(&tal);
	judge_close(&judge);
}

/* Puts the bytes on the anchor's manifest as its TAK. */
static void
list_instead(struct span bytes)
{
	succession_sign(world, a, TAK_NAME, buf_span(&content));
	buf_set(&((struct product *)instance_find(&a->instance, TAK_NAME))->bytes, bytes);
	world_publish_ca(world, a);
}

TEST(all_three_keys_are_read)
{
	draft.predecessor = succession_locator(world->registry);
	draft.successor = succession_locator(world->holder);
	strings_add_once(&draft.successor.uris, "https://rpki.example/next.cer");
	strings_add_once(&draft.current.comments, "Z\xc3\xbcrich");
	succession_publish(world, a, &draft);
	assert_sighting(TAK_FOUND, "");
	assert_int_equal(seen.format, format);
	assert_true(key_equal(seen.current.key, a->key));
	assert_true(key_equal(seen.predecessor.key, world->registry->key));
	assert_true(key_equal(seen.successor.key, world->holder->key));
	assert_string_equal(seen.successor.uris.at[1], "https://rpki.example/next.cer");
	assert_int_equal(seen.current.comments.len, format == TAK_RFC_9691);
}

TEST(content_must_conform)
{
	static const struct edit edits[] = {
		{ "0+", "INTEGER:1", "version" },
		{ "0+", "INTEGER:0", "" },
		{ "0", NULL, "TAK" },
		{ "0.0", "NULL", "TAK" },
	};

	for (size_t i = 0; i < COUNT(edits); i++) {
		struct buf edited = { 0 };

		buf_set(&edited, buf_span(&content));
		tamper(&edited, edits[i].path, edits[i].value);
		succession_sign(world, a, TAK_NAME, buf_span(&edited));
		assert_sighting(TAK_INVALID, edits[i].refusal);
		buf_free(&edited);
	}
	buf_add_char(&content, 0);
	succession_sign(world, a, TAK_NAME, buf_span(&content));
	assert_sighting(TAK_INVALID, "TAK");
}

TEST(a_key_needs_rsync_or_https_uris)
{
	static const struct example uris[] = {
		{ NULL, "from 1 to" },
		{ "http://rpki.example/a.cer", "neither rsync nor https" },
		{ "rsync://rpki.example/repo/", "RFC 8630" },
		{ "rsync://rpki.example/repo/a\nb.cer", "RFC 8630" },
	};

	for (size_t i = 0; i < COUNT(uris); i++) {
		struct tak tak = { .format = format, .current = succession_locator(a) };

		tak.successor.key = key_copy(world->holder->key);
		if (uris[i].given != NULL)
			strings_add_once(&tak.successor.uris, uris[i].given);
		succession_publish(world, a, &tak);
		assert_sighting(TAK_INVALID, uris[i].wanted);
	}
}

TEST(a_comment_is_one_line_of_text)
{
	static const char *const comments[] = { "a\nrsync://rpki.example/b.cer", "\xff",
		"\xc2\x85" };

	for (size_t i = 0; i < COUNT(comments); i++) {
		struct tak tak = { .current = succession_locator(a) };

		strings_add_once(&tak.current.comments, comments[i]);
		succession_publish(world, a, &tak);
		assert_sighting(TAK_INVALID, "comment");
	}
}

TEST(the_current_key_must_be_the_anchors)
{
	tal_free(&draft.current);
	draft.current = succession_locator(world->registry);
	succession_publish(world, a, &draft);
	assert_sighting(TAK_INVALID, "current key");
}

TEST(the_content_type_must_be_that_of_a_tak)
{
	struct error err;

	assert_non_null(instance_sign(&a->instance, TAK_NAME,
	    (struct cert_order){ .key = world_key(0),
		.not_before = world->now - BACKDATING,
		.not_after = world->next_update },
	    OID_MANIFEST, buf_span(&content), &err));
	world_publish_ca(world, a);
	assert_sighting(TAK_INVALID, "content type");
}

TEST(the_anchor_itself_must_issue_it)
{
	succession_announce(world, world->registry, NULL, NULL);
	list_instead(buf_span(&instance_find(&world->registry->instance, TAK_NAME)->bytes));
	assert_sighting(TAK_INVALID, TAK_URL);
}

TEST(its_certificate_must_inherit)
{
	const struct cert_issuer issuer = { a->key, a->cert, a->url, a->instance.crl_url };
	const struct cert_order order = {
		.key = world_key(0),
		.resources = &a->cert->resources,
		.serial = 1000,
		.not_before = world->now,
		.not_after = world->next_update,
		.signed_object = TAK_URL,
	};
	struct buf bytes = { 0 };
	struct error err;

	assert_true(issue_signed_object(&issuer, &order, OID_TAK, buf_span(&content), &bytes,
	    &err));
	list_instead(buf_span(&bytes));
	assert_sighting(TAK_INVALID, "inherit");
	buf_free(&bytes);
}

TEST(its_signature_must_match)
{
	struct buf bytes = { 0 };

	succession_publish(world, a, &draft);
	world_read(world, TAK_URL, &bytes);
	bytes.ptr[bytes.len - 1] ^= 1;
	list_instead(buf_span(&bytes));
	assert_sighting(TAK_INVALID, "sign");
	buf_free(&bytes);
}

TEST(its_certificate_must_be_neither_revoked_nor_expired)
{
	struct buf bytes = { 0 };

	succession_publish(world, a, &draft);
	world_read(world, TAK_URL, &bytes);
	list_instead(buf_span(&bytes));
	assert_sighting(TAK_INVALID, "revoked");
	succession_sign(world, a, TAK_NAME, buf_span(&content));
	succession_prepare(world);
	world->now += 8 * DAY;
	assert_sighting(TAK_INVALID, "expired");
	buf_free(&bytes);
}

TEST(it_must_be_the_only_one_on_the_manifest)
{
	succession_publish(world, a, &draft);
	succession_sign(world, a, "other.tak", buf_span(&content));
	assert_sighting(TAK_INVALID, "lists 2");
	instance_revoke(&a->instance, TAK_NAME, world->now);
	instance_revoke(&a->instance, "other.tak", world->now);
	world_publish_ca(world, a);
	assert_sighting(TAK_NONE, "lists 0");
}

TEST(a_wrong_hash_or_stale_manifest_is_a_failed_fetch)
{
	succession_publish(world, a, &draft);
	world_write(world, TAK_URL, SPAN("other"));
	assert_sighting(TAK_FAILED, "hash");
	world_publish_ca(world, a);
	world->now += 8 * DAY;
	assert_sighting(TAK_FAILED, ".mft");
}

#define IN(form, name)                                                                             \
	{                                                                                          \
#name " (" #form ")", name, start, stop, &(form)                                   \
	}
#define IN_BOTH(name) IN(rfc_9691, name), IN(draft_10, name)

int
main(void)
{
	static enum tak_format rfc_9691 = TAK_RFC_9691, draft_10 = TAK_DRAFT_10;
	const struct CMUnitTest tests[] = {
		IN_BOTH(all_three_keys_are_read),
		IN_BOTH(content_must_conform),
		IN_BOTH(a_key_needs_rsync_or_https_uris),
		IN(rfc_9691, a_comment_is_one_line_of_text),
		IN_BOTH(the_current_key_must_be_the_anchors),
		IN_BOTH(the_content_type_must_be_that_of_a_tak),
		IN_BOTH(the_anchor_itself_must_issue_it),
		IN_BOTH(its_certificate_must_inherit),
		IN_BOTH(its_signature_must_match),
		IN_BOTH(its_certificate_must_be_neither_revoked_nor_expired),
		IN_BOTH(it_must_be_the_only_one_on_the_manifest),
		IN_BOTH(a_wrong_hash_or_stale_manifest_is_a_failed_fetch),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
