/* Whole files, and state files with a format version. */
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "base/json.h"
#include "tests/support/unit.h"

/* Each test runs in a new folder of its own. */
static void
enter_folder(char *name)
{
	assert_non_null(mkdtemp(name));
	assert_int_equal(chdir(name), 0);
}

static void
leave_folder(const char *name)
{
	assert_int_equal(chdir(".."), 0);
	folder_remove(name);
	assert_false(file_exists(name));
}

TEST(a_file_is_replaced_with_its_mode_and_leaves_nothing_beside_it)
{
	char folder[] = "file.XXXXXX";
	struct strings names = { 0 };
	struct buf content = { 0 };
	struct error err;
	struct stat info;

	enter_folder(folder);
	assert_true(file_write("a/b/key", SPAN("older"), 0644, FILE_ATOMIC, &err));
	assert_true(file_write("a/b/key", SPAN("new"), 0600, FILE_DURABLE, &err));
	assert_true(file_read("a/b/key", 3, &content, &err));
	assert_string_equal(buf_str(&content), "new");
	assert_int_equal(stat("a/b/key", &info), 0);
	assert_int_equal(info.st_mode & 0777, 0600);
	assert_true(folder_list("a/b", &names, &err));
	assert_int_equal(names.len, 1);
	strings_free(&names);
	buf_free(&content);
	leave_folder(folder);
}

TEST(missing_oversized_and_special_files_are_refused_by_name)
{
	static const struct example refusals[] = {
		{ "absent", "absent: No such file" },
		{ "large", "large: larger than the limit of 3 bytes" },
		{ "pipe", "pipe: not a regular file" },
	};
	char folder[] = "file.XXXXXX";
	struct buf content = { 0 };
	struct error err;

	enter_folder(folder);
	assert_true(file_write("large", SPAN("four"), 0644, FILE_ATOMIC, &err));
	assert_int_equal(mkfifo("pipe", 0600), 0);
	for (size_t i = 0; i < COUNT(refusals); i++) {
		assert_false(file_read_regular(refusals[i].given, 3, &content, &err));
		assert_error(refusals[i].given, &err, REASON_SYSTEM, refusals[i].wanted);
	}
	buf_free(&content);
	leave_folder(folder);
}

TEST(state_loads_only_in_the_version_that_saved_it)
{
	static const struct example refusals[] = {
		{ "{\"version\":2}", "newer than this irrsig" },
		{ "{}", "no known format version" },
		{ "{\"version\":1", "state:1: damaged" },
		{ "{\"version\":2,\"version\":1}", "state:1: damaged" },
	};
	char folder[] = "file.XXXXXX";
	struct error err;
	json_t *loaded;

	enter_folder(folder);
	assert_true(json_state_save("state", 1, json_pack("{s:i}", "serial", 7), 0600, &err));
	loaded = json_state_load("state", 1, &err);
	assert_int_equal(json_integer_value(json_object_get(loaded, "serial")), 7);
	json_decref(loaded);
	for (size_t i = 0; i < COUNT(refusals); i++) {
		assert_true(file_write("state", span_of(refusals[i].given), 0600, FILE_ATOMIC,
		    &err));
		assert_null(json_state_load("state", 1, &err));
		assert_error(refusals[i].given, &err, REASON_SYSTEM, refusals[i].wanted);
	}
	leave_folder(folder);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_file_is_replaced_with_its_mode_and_leaves_nothing_beside_it),
		cmocka_unit_test(missing_oversized_and_special_files_are_refused_by_name),
		cmocka_unit_test(state_loads_only_in_the_version_that_saved_it),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
