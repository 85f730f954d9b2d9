#include "rpki/fetch/store.h"

#include <fcntl.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/time.h"

#define CATCH_UP_INTERVAL 0.05 /* seconds */
#define ROWS_AT_ONCE 512
#define ROW_SIZE ((off_t)sizeof(struct store_row))
#define MAX_OFFSET ((uint64_t)1 << 56)

/* An index and its data.  A thread can go on reading them after another has replaced them. */
struct store_files {
	struct counted counted;
	int index, data;
	ino_t index_inode, data_inode;
};

struct store {
	struct counted counted;
	char *folder, *index_path, *data_path;
	_Atomic(time_t) marked_at;

	pthread_mutex_t lock;      /* for the fields below */
	struct store_files *files; /* NULL while there is no index */
	off_t loaded;              /* bytes of the index */
	struct store_rows rows;
	struct store_status status;
	double caught_up_at;
};

static void
free_files(void *shared)
{
	struct store_files *files = shared;

	if (files->index >= 0)
		close(files->index);
	if (files->data >= 0)
		close(files->data);
	free(files);
}

static void
unload(struct store *store)
{
	counted_release(store->files);
	store->files = NULL;
	store->loaded = 0;
	store->status = (struct store_status){ 0 };
	store_rows_free(&store->rows);
}

static void
free_store(void *shared)
{
	struct store *store = shared;

	unload(store);
	pthread_mutex_destroy(&store->lock);
	free(store->data_path);
	free(store->index_path);
	free(store->folder);
	free(store);
}

struct store *
store_new(char *folder)
{
	struct store *store = xcalloc(1, sizeof(*store));

	counted_init(&store->counted, free_store);
	store->folder = folder;
	store->index_path = xasprintf("%s/index", folder);
	store->data_path = xasprintf("%s/data", folder);
	pthread_mutex_init(&store->lock, NULL);
	return store;
}

const char *
store_folder(const struct store *store)
{
	return store->folder;
}

/* Gives all zeroes if there is no such file. */
static struct stat
look_at(const char *path)
{
	struct stat info;

	return stat(path, &info) == 0 ? info : (struct stat){ 0 };
}

uint64_t
store_size_on_disk(const char *folder)
{
	struct store *store = store_new(xstrdup(folder));
	const uint64_t rows = (uint64_t)(look_at(store->index_path).st_size / ROW_SIZE);
	const uint64_t data = (uint64_t)look_at(store->data_path).st_size;

	counted_release(store);
	return data + rows * (STORE_ENTRY_COST - HASH_SIZE);
}

static int
open_file(const char *path, ino_t *inode)
{
	const int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
	struct stat info;

	*inode = fd >= 0 && fstat(fd, &info) == 0 ? info.st_ino : 0;
	return fd;
}

static struct store_files *
open_files(const struct store *store)
{
	struct store_files *files = xcalloc(1, sizeof(*files));

	counted_init(&files->counted, free_files);
	files->index = open_file(store->index_path, &files->index_inode);
	files->data = open_file(store->data_path, &files->data_inode);
	if (files->index >= 0)
		return files;
	counted_release(files);
	return NULL;
}

static bool
is_sound(const struct store_row *row)
{
	return row->crc == store_row_crc(row) && row->offset < MAX_OFFSET &&
	    (row->size == 0 || row->size - HASH_SIZE <= STORE_MAX_ENTRY_SIZE);
}

static void
add_row(struct store *store, const struct store_row *row)
{
	struct store_status *status = &store->status;
	struct store_row old;

	if (!is_sound(row)) {
		status->is_damaged = true;
		return;
	}
	old = store_rows_put(&store->rows, row);
	status->cost += store_row_cost(row) - store_row_cost(&old);
	status->size += row->size > 0 ? store_row_cost(row) : STORE_ENTRY_COST;
	if (row->offset + row->size > status->end)
		status->end = row->offset + row->size;
}

/* Returns the number of whole rows that it has read. */
static size_t
read_rows(int index, off_t offset, struct store_row rows[ROWS_AT_ONCE])
{
	const ssize_t got = pread(index, rows, ROWS_AT_ONCE * sizeof(*rows), offset);

	return got > 0 ? (size_t)got / sizeof(*rows) : 0;
}

static void
load_new_rows(struct store *store)
{
	struct store_row rows[ROWS_AT_ONCE];
	size_t count;

	do {
		count = read_rows(store->files->index, store->loaded, rows);
		for (size_t i = 0; i < count; i++)
			add_row(store, &rows[i]);
		store->loaded += (off_t)count * ROW_SIZE;
	} while (count == ROWS_AT_ONCE);
}

static bool
has_this_index(const struct store *store, const struct stat *index)
{
	return store->files != NULL && store->files->index_inode == index->st_ino &&
	    store->loaded <= index->st_size;
}

/* The folder may be replaced between the opening of its two files, so we look again after it. */
static void
reopen_if_replaced(struct store *store)
{
	struct stat index = look_at(store->index_path);

	while (!has_this_index(store, &index)) {
		unload(store);
		store->files = open_files(store);
		if (store->files == NULL)
			return;
		index = look_at(store->index_path);
	}
}

/* The caller holds the mutex. */
static void
catch_up(struct store *store)
{
	const struct stat index = look_at(store->index_path);

	store->caught_up_at = clock_monotonic();
	if (!has_this_index(store, &index))
		reopen_if_replaced(store);
	else if (index.st_size - store->loaded < ROW_SIZE)
		return;
	if (store->files != NULL)
		load_new_rows(store);
}

/* Takes the mutex, which the caller releases, and brings the rows up to date. */
static void
enter(struct store *store)
{
	pthread_mutex_lock(&store->lock);
	catch_up(store);
}

struct store_status
store_status(struct store *store)
{
	struct store_status status;

	enter(store);
	status = store->status;
	pthread_mutex_unlock(&store->lock);
	return status;
}

/* The time of last use is kept only to the minute, which saves most writes. */
static void
mark_used(struct store *store, struct store_row *row, time_t now)
{
	if (now == 0 || (row->used >= now - MINUTE && row->used <= now + MINUTE))
		return;
	row->used = now;
	if (store->marked_at == 0)
		store->marked_at = now;
}

/*
 * Also gives the files that the row belongs to, or NULL, for the caller to release.  A row that we
 * know needs no look at the disk, because its entry is spoiled if a writer has replaced it.
 */
static struct store_row
find(struct store *store, const uint8_t *key, time_t now, struct store_files **files)
{
	struct store_row *found, row = { 0 };

	pthread_mutex_lock(&store->lock);
	found = store_rows_find(&store->rows, key);
	if (found == NULL || found->size == 0 ||
	    clock_monotonic() - store->caught_up_at > CATCH_UP_INTERVAL) {
		catch_up(store);
		found = store_rows_find(&store->rows, key);
	}
	if (found != NULL) {
		mark_used(store, found, now);
		row = *found;
	}
	*files = counted_hold(store->files);
	pthread_mutex_unlock(&store->lock);
	return row;
}

struct store_row
store_find(struct store *store, const uint8_t *key)
{
	struct store_row *found, row;

	pthread_mutex_lock(&store->lock);
	found = store_rows_find(&store->rows, key);
	row = found != NULL ? *found : (struct store_row){ 0 };
	pthread_mutex_unlock(&store->lock);
	return row;
}

/* The file "data" can be lost by itself.  The next writer then makes a new one. */
static void
catch_up_with_data(struct store *store)
{
	pthread_mutex_lock(&store->lock);
	if (store->files != NULL && store->files->data_inode != look_at(store->data_path).st_ino)
		unload(store);
	catch_up(store);
	pthread_mutex_unlock(&store->lock);
}

/* A writer spoils the entry that it replaces, so damage counts only if the row stays the same. */
enum store_found
store_read(struct store *store, const struct store_name *name, time_t now, struct buf *out)
{
	const struct store_row wanted = store_row_new(name, 0, 0, 0);
	uint64_t damaged_offset = MAX_OFFSET;

	for (;;) {
		struct store_files *files;
		const struct store_row row = find(store, wanted.key, now, &files);
		const enum store_found found = store_row_read(&row,
		    files != NULL ? files->data : -1, store->folder, name, out);

		counted_release(files);
		if (found != STORE_DAMAGED || row.offset == damaged_offset)
			return found;
		damaged_offset = row.offset;
		catch_up_with_data(store);
	}
}

bool
store_take_marks_before(struct store *store, time_t when)
{
	time_t marked_at = store->marked_at;

	return marked_at != 0 && marked_at < when &&
	    atomic_compare_exchange_strong(&store->marked_at, &marked_at, 0);
}

/* Returns whether it has changed the row that is on disk. */
static bool
merge_mark(struct store *store, struct store_row *on_disk)
{
	struct store_row *ours = store_rows_find(&store->rows, on_disk->key);

	if (ours == NULL || ours->offset != on_disk->offset)
		return false;
	if (ours->used > on_disk->used) {
		on_disk->used = ours->used;
		return true;
	}
	ours->used = on_disk->used;
	return false;
}

void
store_save_marks(struct store *store)
{
	const int index = open(store->index_path, O_RDWR | O_CLOEXEC);
	struct store_row rows[ROWS_AT_ONCE];
	size_t count;

	if (index < 0)
		return;
	for (off_t at = 0; (count = read_rows(index, at, rows)) > 0;
	     at += (off_t)count * ROW_SIZE) {
		bool has_changed = false;

		enter(store);
		for (size_t i = 0; i < count; i++)
			has_changed = merge_mark(store, &rows[i]) || has_changed;
		pthread_mutex_unlock(&store->lock);
		if (has_changed && pwrite(index, rows, count * sizeof(*rows), at) < 0)
			break;
	}
	close(index);
}

struct store_row *
store_list(struct store *store, size_t *count)
{
	struct store_row *rows = NULL;

	*count = 0;
	enter(store);
	if (store->files != NULL) {
		rows = xcalloc(store->rows.len + 1, sizeof(*rows));
		for (size_t i = 0; i < store->rows.len; i++)
			if (store->rows.at[i].size > 0)
				rows[(*count)++] = store->rows.at[i];
	}
	pthread_mutex_unlock(&store->lock);
	return rows;
}
