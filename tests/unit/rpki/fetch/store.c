/* The stores of the cache: what readers see while other processes write, rewrite and are killed. */
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/file.h"
#include "rpki/fetch/cache.h"
#include "rpki/fetch/store_batch.h"
#include "tests/support/unit.h"

#define store_test(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

#define ENTRY_COUNT 50
#define WRITER_COUNT 3

/* Two caches in one state folder stand for two processes. */
static char *folder;
static struct cache cache, other;
static time_t now;
static struct error err;

static void
open_cache(struct cache *opened)
{
	cache_init(opened, folder, 1024 * MIB, clock_showing(&now), (struct notices){ 0 });
}

static int
set_up(void **state __attribute__((unused)))
{
	folder = xasprintf("%s/store.XXXXXX", getenv("TMPDIR") != NULL ? getenv("TMPDIR") : "/tmp");
	must(mkdtemp(folder));
	now = time(NULL);
	open_cache(&cache);
	open_cache(&other);
	return 0;
}

static int
tear_down(void **state __attribute__((unused)))
{
	cache_free(&other);
	cache_free(&cache);
	folder_remove(folder);
	free(folder);
	return 0;
}

static struct store_name
name_of(size_t number)
{
	return (struct store_name){ CACHE_INDEX, hash_of(span_bytes(&number, sizeof(number))) };
}

static void
put(size_t number, const char *text)
{
	cache_write(&cache, &(struct cache_entry){ name_of(number), span_of(text), NULL }, 1);
}

/* `text` is NULL for an entry that is not there. */
static bool
other_finds(size_t number, const char *text)
{
	const struct store_name name = name_of(number);
	struct buf bytes = { 0 };
	const bool is_found = cache_read(&other, CACHE_INDEX, &name.hash, &bytes);
	const bool ok = text == NULL ? !is_found : is_found && span_starts(buf_span(&bytes), text);

	buf_free(&bytes);
	return ok;
}

static int
open_records(const char *name, int flags)
{
	char *path = xasprintf("%s/%s", store_folder(cache.records), name);
	const int fd = open(path, flags | O_CLOEXEC);

	free(path);
	assert_true(fd >= 0);
	return fd;
}

TEST(another_process_sees_a_new_entry_and_a_changed_one_at_once)
{
	assert_true(other_finds(1, NULL));
	put(1, "one");
	assert_true(other_finds(1, "one"));
	put(1, "two");
	assert_true(other_finds(1, "two"));
}

TEST(a_batch_that_is_given_up_leaves_nothing)
{
	const struct store_name name = name_of(1);
	char *large = xcalloc(MIB, 1);
	const struct span content = span_bytes(large, MIB);
	struct store_batch batch;
	uint64_t size;

	put(1, "one");
	size = store_size_on_disk(store_folder(cache.records));
	assert_true(store_batch_start(&batch, cache.records, NULL, &err));
	assert_true(store_batch_put(&batch, &name, &content, now, &err));
	assert_true(other_finds(1, "one"));
	store_batch_free(&batch);
	assert_true(other_finds(1, "one"));
	assert_int_equal(store_size_on_disk(store_folder(cache.records)), size);
	free(large);
}

TEST(a_part_of_a_row_spoils_no_later_one)
{
	int index;

	put(1, "one");
	index = open_records("index", O_WRONLY | O_APPEND);
	assert_int_equal(write(index, "cut", 3), 3);
	close(index);
	put(2, "two");
	assert_true(other_finds(1, "one"));
	assert_true(other_finds(2, "two"));
}

TEST(entries_that_are_written_again_after_a_loss_do_not_spoil_each_other)
{
	put(1, "one");
	put(2, "two");
	close(open_records("data", O_WRONLY | O_TRUNC));
	put(2, "two");
	put(1, "one");
	assert_true(other_finds(1, "one"));
	assert_true(other_finds(2, "two"));
}

TEST(the_sweep_spares_what_another_process_has_read)
{
	put(1, "one");
	put(2, "two");
	now += MAX_UNUSED_TIME - DAY;
	assert_true(other_finds(1, "one"));
	now += 2 * MINUTE;
	assert_true(other_finds(3, NULL));
	now += 2 * DAY;
	cache_charge(&cache, 0);
	store_status(other.records);
	assert_true(other_finds(1, "one"));
	assert_true(other_finds(2, NULL));
}

/* Each entry starts with "entry", and a sweep rewrites the store again and again. */
static void
write_until_killed(void)
{
	open_cache(&cache);
	for (size_t i = 0;; i++) {
		char *text = xasprintf("entry %zu of %d", i, (int)getpid());

		put(i % ENTRY_COUNT, text);
		free(text);
		if (i % 20 == 19)
			cache_charge(&cache, cache.max_size);
	}
}

static atomic_bool is_over;
static atomic_size_t miss_count;

static void *
read_until_over(void *arg)
{
	for (size_t i = 0; !is_over; i++)
		miss_count += !other_finds(i % ENTRY_COUNT, "entry");
	return arg;
}

/* The threads exist only between the forks, because a child could inherit a lock from them. */
TEST(readers_miss_no_entry_while_writers_rewrite_the_store_and_are_killed)
{
	for (size_t i = 0; i < ENTRY_COUNT; i++)
		put(i, "entry");
	for (unsigned int round = 0; round < 20; round++) {
		pid_t writers[WRITER_COUNT];
		pthread_t readers[2];

		for (size_t i = 0; i < COUNT(writers); i++)
			if ((writers[i] = fork()) == 0)
				write_until_killed();
		is_over = false;
		for (size_t i = 0; i < COUNT(readers); i++)
			pthread_create(&readers[i], NULL, read_until_over, NULL);
		for (size_t i = 0; i < COUNT(writers); i++) {
			usleep(10000 + 1000 * round);
			if (writers[i] > 0 && kill(writers[i], SIGKILL) == 0)
				waitpid(writers[i], NULL, 0);
		}
		is_over = true;
		for (size_t i = 0; i < COUNT(readers); i++)
			pthread_join(readers[i], NULL);
	}
	assert_int_equal(miss_count, 0);
	assert_false(store_status(other.records).is_damaged);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		store_test(another_process_sees_a_new_entry_and_a_changed_one_at_once),
		store_test(a_batch_that_is_given_up_leaves_nothing),
		store_test(a_part_of_a_row_spoils_no_later_one),
		store_test(entries_that_are_written_again_after_a_loss_do_not_spoil_each_other),
		store_test(the_sweep_spares_what_another_process_has_read),
		store_test(readers_miss_no_entry_while_writers_rewrite_the_store_and_are_killed),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
