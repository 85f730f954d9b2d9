#include "rpki/repository/pubquery.h"
#include "rpki/repository/commit.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "base/limits.h"
#include "tests/support/unit.h"

#define NOW ((time_t)1900000000)

/* With the host as the handle, one publisher owns all the URIs of the RFC's examples. */
#define HOST "wombat.example"

static char *folder;
static struct pubstore store;
static struct publication reply;
static struct buf text;
static struct error err;

static int
with_store(void **state)
{
	(void)state;
	folder = must(mkdtemp(xstrdup("/tmp/irrsig-query.XXXXXX")));
	assert_true(chdir(folder) == 0 && pubstore_load(&store, folder, &err));
	store.rsync_url = xstrdup("rsync://");
	store.rrdp_url = xstrdup("https://" HOST "/");
	return commit_tidy(&store, NOW, (struct notices){ 0 }, &err) ? 0 : -1;
}

static int
without_store(void **state)
{
	(void)state;
	pubstore_free(&store);
	folder_remove(folder);
	free(folder);
	return 0;
}

static void
run(const struct publication *query)
{
	publication_free(&reply);
	pubquery_run(&store, HOST, query, NOW, (struct notices){ 0 }, &reply);
}

/* Publishes `content` at the path, over whatever is there. */
static void
put(const char *path, struct span content)
{
	const json_t *entry = json_object_get(store.objects, path);
	struct publication query = { 0 };

	*PUSH(&query.pdus) = (struct pdu){ .uri = xasprintf("rsync://%s", path),
		.hash = entry != NULL ? xstrdup(pubstore_entry_hash(entry)) : NULL };
	buf_set(&query.pdus.at[0].content, content);
	run(&query);
	publication_free(&query);
}

/* Each example's object is a greeting, and its file is named after the start of its hash. */
static struct hash_text
greet(const char *name, bool publishes)
{
	char *greeting = xasprintf("Hello, my name is %s", name);
	const struct hash hash = hash_of(span_of(greeting));
	char *path = xasprintf(HOST "/%s/%.16s.cer", name, hash_text(&hash).str);

	if (publishes)
		put(path, span_of(greeting));
	free(path);
	free(greeting);
	return hash_text(&hash);
}

static void
make_whole(struct pdu *pdu)
{
	static const char *const names[] = { "Alice", "Bob", "Dave", "Fee", "Fie", "Foe", "Fum" };

	for (size_t i = 0; pdu != NULL && pdu->hash != NULL && i < COUNT(names); i++)
		if (span_starts(span_of(greet(names[i], false).str), pdu->hash)) {
			free(pdu->hash);
			pdu->hash = xstrdup(greet(names[i], false).str);
		}
}

/* Cuts the message of a section out of RFC 8181, without the page breaks. */
static struct publication
example(const char *section, bool whole)
{
	struct publication message;
	struct buf xml = { 0 };
	struct span rest, line;
	char *path, *heading;

	if (vectors_folder() == NULL)
		skip();
	path = xasprintf("%s/../specs/rfc8181.txt", vectors_folder());
	text.len = 0;
	file_read(path, MIB, &text, &err);
	free(path);
	if (text.len == 0)
		skip();
	heading = xasprintf("\n%s.  ", section);
	rest = span_of(must(strstr(must(strstr(buf_str(&text), heading)), "<msg")));
	buf_add_char(&xml, ' ');
	while (strstr(buf_str(&xml), "</msg>") == NULL && span_next(&rest, '\n', &line))
		if (span_starts(line, " ") || span_starts(line, "<"))
			buf_add(&xml, line);
	assert_true(publication_parse(&message, buf_span(&xml), &err));
	for (size_t i = 0; whole && i < message.pdus.len; i++) {
		make_whole(&message.pdus.at[i]);
		make_whole(message.pdus.at[i].failed);
	}
	buf_free(&xml);
	free(heading);
	return message;
}

static char *
print_without_texts(struct publication *message)
{
	struct buf out = { 0 };

	for (size_t i = 0; i < message->pdus.len; i++) {
		free(message->pdus.at[i].text);
		message->pdus.at[i].text = NULL;
	}
	publication_print(message, &out);
	return buf_take(&out);
}

static void
assert_exchange(const char *query_section, const char *reply_section, bool whole)
{
	struct publication query = example(query_section, whole),
			   wanted = example(reply_section, whole);
	char *got, *expected = print_without_texts(&wanted);

	run(&query);
	got = print_without_texts(&reply);
	assert_string_equal(got, expected);
	free(got);
	free(expected);
	publication_free(&wanted);
	publication_free(&query);
}

TEST(the_single_examples_hold_and_a_short_hash_never_matches)
{
	assert_exchange("3.1", "3.4", true);
	assert_exchange("3.2", "3.5", false);
	assert_exchange("3.2", "3.4", true);
	assert_exchange("3.3", "3.4", true);
	assert_int_equal(json_object_size(store.objects), 0);
}

TEST(the_example_of_several_pdus_succeeds)
{
	greet("Bob", true);
	greet("Dave", true);
	assert_exchange("3.7.1", "3.7.2", true);
	assert_int_equal(json_object_size(store.objects), 3);
}

TEST(the_example_of_several_pdus_fails_as_a_whole)
{
	greet("Bob", true);
	put(HOST "/Dave/421ee4ac65732d72.cer", SPAN("another"));
	assert_exchange("3.7.1", "3.7.3", true);
	greet("Eve", true);
	assert_exchange("3.7.1", "3.7.4", true);
	assert_int_equal(store.generation, 4);
}

TEST(the_example_of_a_list_holds)
{
	greet("Fee", true);
	greet("Fie", true);
	greet("Foe", true);
	greet("Fum", true);
	assert_exchange("3.8", "3.9", true);
}

static size_t
count_files(const char *path)
{
	struct strings names = { 0 };
	size_t count;

	assert_true(folder_list(path, &names, &err));
	count = names.len;
	strings_free(&names);
	return count;
}

TEST(old_files_stay_a_while_and_deltas_never_outweigh_the_snapshot)
{
	put(HOST "/a", SPAN("one"));
	put(HOST "/a", SPAN("two"));
	assert_true(commit_tidy(&store, NOW + 5 * MINUTE, (struct notices){ 0 }, &err));
	assert_int_equal(count_files("rsync"), 4);
	assert_int_equal(count_files("rrdp"), 6);
	assert_true(commit_tidy(&store, NOW + HOUR, (struct notices){ 0 }, &err));
	assert_int_equal(count_files("rsync"), 2);
	assert_int_equal(count_files("rrdp"), 2);
	assert_int_equal(count_files("objects"), 1);
}

TEST(a_replacement_within_a_second_looks_newer_to_rsync)
{
	struct stat before, after;

	put(HOST "/a", SPAN("one"));
	assert_int_equal(stat("rsync/current/" HOST "/a", &before), 0);
	put(HOST "/a", SPAN("two"));
	assert_int_equal(stat("rsync/current/" HOST "/a", &after), 0);
	assert_true(after.st_mtime > before.st_mtime);
}

TEST(lost_output_is_made_again_under_a_new_session)
{
	put(HOST "/a", SPAN("one"));
	folder_remove("rsync");
	folder_remove("rrdp");
	assert_true(commit_tidy(&store, NOW, (struct notices){ 0 }, &err));
	assert_true(file_exists("rsync/current/" HOST "/a"));
	assert_true(file_read("rrdp/notification.xml", MIB, &text, &err));
	assert_non_null(strstr(buf_str(&text), "serial=\"1\">"));
}

TEST(a_quota_and_a_size_limit_hold)
{
	char *large = xcalloc(MAX_RPKI_FILE_SIZE + 1, 1);

	put(HOST "/a", span_bytes(large, MAX_RPKI_FILE_SIZE + 1));
	free(large);
	assert_int_equal(reply.pdus.at[0].code, PUBLICATION_OTHER_ERROR);
	json_object_set_new(store.objects, HOST "/b",
	    json_pack("{sI}", "size", (json_int_t)MAX_PUBLISHER_SIZE));
	put(HOST "/a", SPAN("one"));
	assert_string_equal(reply.pdus.at[0].text, "the publisher would exceed its quota");
}

#define WITH_STORE(test) cmocka_unit_test_setup_teardown(test, with_store, without_store)

int
main(void)
{
	const struct CMUnitTest tests[] = {
		WITH_STORE(the_single_examples_hold_and_a_short_hash_never_matches),
		WITH_STORE(the_example_of_several_pdus_succeeds),
		WITH_STORE(the_example_of_several_pdus_fails_as_a_whole),
		WITH_STORE(the_example_of_a_list_holds),
		WITH_STORE(old_files_stay_a_while_and_deltas_never_outweigh_the_snapshot),
		WITH_STORE(a_replacement_within_a_second_looks_newer_to_rsync),
		WITH_STORE(lost_output_is_made_again_under_a_new_session),
		WITH_STORE(a_quota_and_a_size_limit_hold),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
