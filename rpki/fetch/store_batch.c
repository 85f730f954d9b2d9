#include "rpki/fetch/store_batch.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/file.h"

#define WRITE_SIZE (128 * KIB)

static int
open_file(const char *folder, const char *name, int flags)
{
	char *path = xasprintf("%s/%s", folder, name);
	const int fd = open(path, flags | O_CLOEXEC, 0644);

	free(path);
	return fd;
}

static bool
write_at(const struct store_batch *batch, int fd, struct span bytes, uint64_t offset,
    struct error *err)
{
	while (bytes.len > 0) {
		const ssize_t written = pwrite(fd, bytes.ptr, bytes.len, (off_t)offset);

		if (written < 0 && errno != EINTR)
			return fail_errno(err, "cannot write to %s", batch->folder);
		if (written > 0) {
			bytes = span_skip(bytes, (size_t)written);
			offset += (uint64_t)written;
		}
	}
	return true;
}

/* Damage may have cut the file "data" short, and no new entry may lie where an old row points. */
bool
store_batch_start(struct store_batch *batch, struct store *store, char *scratch, struct error *err)
{
	const struct store_status status =
	    scratch != NULL ? (struct store_status){ 0 } : store_status(store);
	off_t size;

	*batch = (struct store_batch){
		.store = counted_hold(store),
		.scratch = scratch,
		.folder =
		    scratch != NULL ? xasprintf("%s/new", scratch) : xstrdup(store_folder(store)),
		.start = status.end,
		.old_size = status.size,
	};
	batch->data = open_file(batch->folder, "data", O_RDWR | O_CREAT);
	if (batch->data < 0 && errno == ENOENT && folder_make(batch->folder, 0755, err))
		batch->data = open_file(batch->folder, "data", O_RDWR | O_CREAT);
	size = batch->data >= 0 ? lseek(batch->data, 0, SEEK_END) : -1;
	if (size > 0 && (uint64_t)size > batch->start)
		batch->start = (uint64_t)size;
	batch->written = batch->start;
	if (size < 0)
		return fail_errno(err, "cannot write to %s", batch->folder);
	return true;
}

void
store_batch_free(struct store_batch *batch)
{
	if (batch->store == NULL)
		return;
	if (batch->data >= 0) {
		if (!batch->is_committed && batch->written > batch->start)
			(void)!ftruncate(batch->data, (off_t)batch->start);
		close(batch->data);
	}
	if (batch->scratch != NULL)
		folder_remove(batch->scratch);
	free(batch->scratch);
	free(batch->folder);
	buf_free(&batch->unwritten);
	store_rows_free(&batch->rows);
	counted_release(batch->store);
}

static bool
flush(struct store_batch *batch, struct error *err)
{
	const bool ok =
	    write_at(batch, batch->data, buf_span(&batch->unwritten), batch->written, err);

	batch->written += batch->unwritten.len;
	batch->unwritten.len = 0;
	return ok;
}

/* The row's bytes are the last ones in `unwritten`. */
static bool
add_row(struct store_batch *batch, struct store_row row, struct error *err)
{
	row.offset = batch->written + batch->unwritten.len - row.size;
	row.crc = store_row_crc(&row);
	store_rows_put(&batch->rows, &row);
	return batch->unwritten.len < WRITE_SIZE || flush(batch, err);
}

bool
store_batch_put(struct store_batch *batch, const struct store_name *name,
    const struct span *content, time_t now, struct error *err)
{
	struct hash checksum;

	if (content == NULL)
		return add_row(batch, store_row_new(name, 0, 0, now), err);
	if (content->len > STORE_MAX_ENTRY_SIZE)
		return fail(err, REASON_SYSTEM, "%s: an entry may have at most %zu MiB",
		    batch->folder, STORE_MAX_ENTRY_SIZE / MIB);
	checksum = store_checksum(store_folder(batch->store), name, *content);
	buf_add(&batch->unwritten, hash_span(&checksum));
	buf_add(&batch->unwritten, *content);
	return add_row(batch, store_row_new(name, 0, HASH_SIZE + content->len, now), err);
}

bool
store_batch_read(struct store_batch *batch, const struct store_name *name, enum store_found *found,
    struct buf *out)
{
	const struct store_row wanted = store_row_new(name, 0, 0, 0);
	const struct store_row *row = store_rows_find(&batch->rows, wanted.key);
	struct error ignored;

	if (row == NULL)
		return false;

	/* After a failure the bytes stay in the buffer, so that a later write reports it. */
	if (write_at(batch, batch->data, buf_span(&batch->unwritten), batch->written, &ignored)) {
		batch->written += batch->unwritten.len;
		batch->unwritten.len = 0;
	}
	*found = store_row_read(row, batch->data, store_folder(batch->store), name, out);
	return true;
}

uint64_t
store_batch_size(const struct store_batch *batch)
{
	return batch->written - batch->start + batch->rows.len * (STORE_ENTRY_COST - HASH_SIZE);
}

/* A writer that was killed may have left a part of a row, which is overwritten. */
static bool
write_rows(struct store_batch *batch, bool is_durable, struct error *err)
{
	const size_t row_size = sizeof(*batch->rows.at);
	const int index = open_file(batch->folder, "index", O_WRONLY | O_CREAT);
	const off_t size = index >= 0 ? lseek(index, 0, SEEK_END) : -1;
	bool ok;

	batch->is_committed = size >= 0;
	ok = size >= 0
	    ? write_at(batch, index, span_bytes(batch->rows.at, batch->rows.len * row_size),
		  (uint64_t)size / row_size * row_size, err)
	    : fail_errno(err, "cannot write to %s", batch->folder);
	if (ok && is_durable && (fdatasync(batch->data) != 0 || fdatasync(index) != 0))
		ok = fail_errno(err, "cannot write to %s", batch->folder);
	if (index >= 0)
		close(index);
	return ok;
}

/* The old folder ends up in the scratch folder.  Not every file system can exchange two folders. */
static bool
replace_folder(const struct store_batch *batch, struct error *err)
{
	const char *folder = store_folder(batch->store);
	char *old;

	if (renameat2(AT_FDCWD, batch->folder, AT_FDCWD, folder, RENAME_EXCHANGE) == 0)
		return true;
	old = xasprintf("%s/old", batch->scratch);
	rename(folder, old);
	free(old);
	if (rename(batch->folder, folder) != 0)
		return fail_errno(err, "cannot write %s", folder);
	return true;
}

/* A replaced entry loses its checksum, so that it cannot come back if the newer row is lost. */
static bool
append(struct store_batch *batch, struct error *err)
{
	static const struct hash spoiled;
	ARRAY(uint64_t) replaced = { 0 };
	bool ok;

	for (size_t i = 0; i < batch->rows.len; i++) {
		const struct store_row old = store_find(batch->store, batch->rows.at[i].key);

		if (old.size > 0)
			*PUSH(&replaced) = old.offset;
	}
	ok = write_rows(batch, false, err);
	for (size_t i = 0; ok && i < replaced.len; i++)
		ok = write_at(batch, batch->data, hash_span(&spoiled), replaced.at[i], err);
	free(replaced.at);
	return ok;
}

bool
store_batch_commit(struct store_batch *batch, struct error *err)
{
	if (!flush(batch, err))
		return false;
	if (batch->scratch == NULL)
		return append(batch, err);
	return write_rows(batch, false, err) && replace_folder(batch, err);
}

static int
compare_offsets(const void *left, const void *right)
{
	const struct store_row *a = left, *b = right;

	return (a->offset > b->offset) - (a->offset < b->offset);
}

/* An entry that is damaged or cut short stays damaged. */
static bool
copy_entry(struct store_batch *batch, int from, const struct store_row *row, struct error *err)
{
	char *room = memset(buf_room(&batch->unwritten, row->size), 0, row->size);

	if (pread(from, room, row->size, (off_t)row->offset) < 0)
		return fail_errno(err, "cannot read %s", store_folder(batch->store));
	batch->unwritten.len += row->size;
	return add_row(batch, *row, err);
}

/* The copy is synced, because a power cut would otherwise cost all entries, however old. */
bool
store_rewrite(struct store *store, char *scratch, struct store_row *rows, size_t count,
    struct error *err)
{
	const int from = open_file(store_folder(store), "data", O_RDONLY | O_NONBLOCK);
	struct store_batch batch;
	bool ok = store_batch_start(&batch, store, scratch, err);

	qsort(rows, count, sizeof(*rows), compare_offsets);
	for (size_t i = 0; ok && i < count; i++)
		ok = copy_entry(&batch, from, &rows[i], err);
	ok = ok && flush(&batch, err) && write_rows(&batch, true, err) &&
	    replace_folder(&batch, err);
	store_batch_free(&batch);
	if (from >= 0)
		close(from);
	return ok;
}
