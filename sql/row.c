#include "sql/row.h"

#include <string.h>

#include "base/encoding.h"
#include "base/hash.h"
#include "base/text.h"
#include "sql/db.h"

#define OBJECT_COLUMNS 33
#define PATH_COLUMNS 13
#define VRP_COLUMNS 6

#define POSTGRES_EPOCH ((time_t)946684800)
#define BYTEA_OID 17
#define UUID_OID 2950
#define POSTGRES_INET 2
#define POSTGRES_INET6 3

struct uuid
uuid_of(struct span bytes)
{
	const struct hash hash = hash_of(bytes);

	return uuid_from_column(hash_span(&hash));
}

struct uuid
uuid_from_column(struct span column)
{
	struct uuid uuid = { 0 };

	if (column.len >= sizeof(uuid.bytes))
		memcpy(uuid.bytes, column.ptr, sizeof(uuid.bytes));
	return uuid;
}

/* A binary cidr has four bytes before the address.  The second is the prefix length. */
struct route_key
route_key_from_columns(struct span prefix, struct span origin)
{
	const struct span address = span_skip(prefix, 4);
	struct route_key key = {
		.has_origin = origin.ptr != NULL,
		.family = address.len == family_size(FAMILY_IPV4) ? FAMILY_IPV4 : FAMILY_IPV6,
		.origin = (uint32_t)db_integer(origin),
	};

	key.has_prefix = address.len == family_size(key.family);
	if (key.has_prefix) {
		key.length = (uint8_t)prefix.ptr[1];
		memcpy(key.address.bytes + sizeof(key.address.bytes) - address.len, address.ptr,
		    address.len);
	}
	return key;
}

bool
uuid_equal(const struct uuid *a, const struct uuid *b)
{
	return memcmp(a->bytes, b->bytes, sizeof(a->bytes)) == 0;
}

void
uuid_print(const struct uuid *uuid, struct buf *out)
{
	hex_encode(span_bytes(uuid->bytes, sizeof(uuid->bytes)), out);
}

void
array_add_uuid(struct buf *array, const struct uuid *uuid)
{
	if (array->len > 0)
		array->ptr[array->len - 1] = ',';
	else
		buf_add_char(array, '{');
	uuid_print(uuid, array);
	buf_add_char(array, '}');
}

static void
put_big_endian(char *to, uint64_t value, size_t size)
{
	for (size_t i = size; i-- > 0; value >>= 8)
		to[i] = (char)(value & 0xff);
}

static void
add_big_endian(struct buf *out, uint64_t value, size_t size)
{
	put_big_endian(buf_room(out, size), value, size);
	out->len += size;
}

static void
add_null(struct buf *out)
{
	add_big_endian(out, UINT32_MAX, 4);
}

static void
add_integer(struct buf *out, int64_t value, size_t size)
{
	add_big_endian(out, size, 4);
	add_big_endian(out, (uint64_t)value, size);
}

static void
add_bytes(struct buf *out, struct span bytes)
{
	if (bytes.ptr == NULL) {
		add_null(out);
		return;
	}
	add_big_endian(out, bytes.len, 4);
	buf_add(out, bytes);
}

/* The server would fail the whole COPY for a NUL, or for bytes that are not UTF-8. */
static void
add_text(struct buf *out, struct span text)
{
	const size_t start = out->len + 4;

	add_bytes(out, text);
	if (text.ptr == NULL)
		return;
	for (size_t i = start; i < out->len; i++)
		if (out->ptr[i] == '\0')
			out->ptr[i] = '?';
	text_make_utf8(out, start);
	put_big_endian(out->ptr + start - 4, out->len - start, 4);
}

static void
add_name(struct buf *out, struct span name)
{
	size_t len = MAX_DB_NAME_SIZE;

	while (len < name.len && len > 0 && ((uint8_t)name.ptr[len] & 0xc0) == 0x80)
		len--;
	add_text(out, span_head(name, len));
}

static void
add_string(struct buf *out, const char *text)
{
	add_text(out, text != NULL ? span_of(text) : (struct span){ 0 });
}

static void
add_time(struct buf *out, time_t when)
{
	if (when == TIME_NEVER)
		add_null(out);
	else
		add_integer(out, (when - POSTGRES_EPOCH) * 1000000, 8);
}

static void
add_uuid(struct buf *out, const struct uuid *uuid)
{
	add_bytes(out,
	    uuid != NULL ? span_bytes(uuid->bytes, sizeof(uuid->bytes)) : (struct span){ 0 });
}

/* The elements all have one size, and lie side by side.  An empty array is stored as NULL. */
static void
add_array(struct buf *out, uint32_t type, struct span elements, size_t size)
{
	const size_t count = elements.len / size;

	/* Dimensions, whether there are NULLs, the type, the length, and the first index. */
	const uint64_t header[] = { 1, 0, type, count, 1 };

	if (count == 0) {
		add_null(out);
		return;
	}
	add_big_endian(out, 4 * COUNT(header) + count * (4 + size), 4);
	for (size_t i = 0; i < COUNT(header); i++)
		add_big_endian(out, header[i], 4);
	for (size_t i = 0; i < count; i++)
		add_bytes(out, span_bytes(elements.ptr + i * size, size));
}

static void
add_uuids(struct buf *out, const struct uuids *list)
{
	add_array(out, UUID_OID, span_bytes(list->at, list->len * sizeof(struct uuid)),
	    sizeof(struct uuid));
}

static void
add_address(struct buf *out, enum family family, const struct number *address, int bits)
{
	const size_t size = family_size(family);

	if (bits < 0) {
		add_null(out);
		return;
	}
	add_big_endian(out, 4 + size, 4);
	add_big_endian(out, family == FAMILY_IPV4 ? POSTGRES_INET : POSTGRES_INET6, 1);
	add_big_endian(out, (uint64_t)bits, 1);
	add_big_endian(out, 0, 1);
	add_big_endian(out, size, 1);
	buf_add(out, span_bytes(address->bytes + sizeof(address->bytes) - size, size));
}

static void
add_addresses(struct buf *out, const struct range *range)
{
	const struct range none = { 0 };
	const struct range *given = range != NULL ? range : &none;
	const int bits = range != NULL ? (int)family_size(range->family) * 8 : -1;

	add_address(out, given->family, &given->low,
	    range != NULL ? range_prefix_length(range) : -1);
	add_address(out, given->family, &given->low, bits);
	add_address(out, given->family, &given->high, bits);
}

static void
add_as_number(struct buf *out, const struct number *number)
{
	if (number == NULL)
		add_null(out);
	else
		add_integer(out, number_to_u32(number), 8);
}

static void
add_identity(const struct object_row *row, struct buf *out)
{
	const struct range *numbers = row->as_numbers;

	add_uuid(out, &row->id);
	add_uuid(out, &row->name);
	add_uuid(out, &row->digest);
	add_integer(out, row->position, 8);
	add_integer(out, row->generation, 4);
	add_integer(out, row->attached, 1);
	add_name(out, row->source);
	add_name(out, row->class_name);
	add_name(out, row->key);
	add_addresses(out, row->addresses);
	add_as_number(out, numbers != NULL && !row->is_as_block ? &numbers->low : NULL);
	add_as_number(out, numbers != NULL && row->is_as_block ? &numbers->low : NULL);
	add_as_number(out, numbers != NULL && row->is_as_block ? &numbers->high : NULL);
}

void
row_add_object(const struct object_row *row, struct buf *out)
{
	add_big_endian(out, OBJECT_COLUMNS, 2);
	add_identity(row, out);
	add_string(out, row->status);
	add_string(out, row->reason);
	add_string(out, row->detail);
	add_string(out, row->anchor);
	add_time(out, row->checked_at);
	add_time(out, row->due_at);
	add_time(out, row->valid_until);
	add_time(out, row->prefix.counts ? row->prefix.signed_at : TIME_NEVER);
	add_time(out, row->origin.counts ? row->origin.signed_at : TIME_NEVER);
	add_uuid(out, row->prefix.counts ? &row->prefix.path : NULL);
	add_uuid(out, row->origin.counts ? &row->origin.path : NULL);
	add_uuids(out, &row->paths);
	add_uuids(out, &row->seals);
	add_uuids(out, &row->counting_seals);
	add_integer(out, row->authentic, 1);
	add_text(out, row->unsigned_policy);
	add_bytes(out, row->text);
	add_integer(out, row->is_plain, 1);
}

void
row_add_vrp(const struct vrp_row *row, struct buf *out)
{
	add_big_endian(out, VRP_COLUMNS, 2);
	add_uuid(out, &row->id);
	add_address(out, row->family, &row->address, row->length);
	add_integer(out, row->max_length, 2);
	add_integer(out, row->asn, 8);
	if (row->expires == TIME_NEVER)
		add_integer(out, INT64_MAX, 8);
	else
		add_time(out, row->expires);
	add_bytes(out, row->key);
}

void
row_add_path(const struct path_row *row, struct buf *out)
{
	add_big_endian(out, PATH_COLUMNS, 2);
	add_uuid(out, &row->id);
	add_string(out, row->url);
	add_string(out, row->lead);
	add_string(out, row->issuers);
	add_time(out, earlier(row->evidence_until, TIME_NEVER - 1));
	add_time(out, row->checked_at);
	add_integer(out, row->is_valid, 1);
	add_integer(out, row->is_current, 1);
	add_integer(out, row->is_proven, 1);
	add_integer(out, row->is_wide_outage, 1);
	add_integer(out, row->asked_after, 8);
	add_array(out, BYTEA_OID, row->manifests, MANIFEST_STAMP_SIZE);
	add_bytes(out, row->record.len > 0 ? row->record : (struct span){ 0 });
}
