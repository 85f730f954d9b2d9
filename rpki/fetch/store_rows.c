#include "rpki/fetch/store_rows.h"

#include <stdlib.h>
#include <unistd.h>
#include <zlib.h>

#include "base/url.h"

uint32_t
store_row_crc(const struct store_row *row)
{
	return (uint32_t)crc32(0, (const Bytef *)row, offsetof(struct store_row, crc));
}

struct store_row
store_row_new(const struct store_name *name, uint64_t offset, size_t size, time_t used)
{
	struct store_row row = { { name->kind }, offset, (uint32_t)size, 0, used };

	memcpy(row.key + 1, name->hash.bytes, sizeof(row.key) - 1);
	return row;
}

uint64_t
store_row_cost(const struct store_row *row)
{
	return row->size > 0 ? row->size - HASH_SIZE + STORE_ENTRY_COST : 0;
}

static struct span
key_at(const void *rows, size_t position)
{
	return span_bytes(((const struct store_row *)rows)[position].key, STORE_KEY_SIZE);
}

struct store_row *
store_rows_find(const struct store_rows *rows, const uint8_t *key)
{
	const struct keyed_array array = { rows->at, rows->len, key_at };
	size_t position;

	if (!hash_index_find(&rows->index, &array, span_bytes(key, STORE_KEY_SIZE), &position))
		return NULL;
	return &rows->at[position];
}

struct store_row
store_rows_put(struct store_rows *rows, const struct store_row *row)
{
	struct store_row *place = store_rows_find(rows, row->key), old = { 0 };

	if (place != NULL) {
		old = *place;
		*place = *row;
		return old;
	}
	*PUSH(rows) = *row;
	hash_index_add_last(&rows->index, &(struct keyed_array){ rows->at, rows->len, key_at });
	return old;
}

void
store_rows_free(struct store_rows *rows)
{
	hash_index_free(&rows->index);
	free(rows->at);
	*rows = (struct store_rows){ 0 };
}

struct hash
store_checksum(const char *folder, const struct store_name *name, struct span content)
{
	const struct span parts[] = { span_of(url_file_name(folder)),
		span_bytes(name, sizeof(*name)), content };

	return hash_of_parts(parts, COUNT(parts));
}

enum store_found
store_row_read(const struct store_row *row, int data, const char *folder,
    const struct store_name *name, struct buf *out)
{
	struct hash checksum;

	out->len = 0;
	if (row->size == 0)
		return STORE_NONE;
	if (pread(data, buf_room(out, row->size), row->size, (off_t)row->offset) !=
	    (ssize_t)row->size)
		return STORE_DAMAGED;
	out->len = row->size;
	checksum = store_checksum(folder, name, span_skip(buf_span(out), HASH_SIZE));
	if (memcmp(out->ptr, checksum.bytes, HASH_SIZE) != 0)
		return STORE_DAMAGED;
	buf_consume(out, HASH_SIZE);
	return STORE_GOOD;
}
