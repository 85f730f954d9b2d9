#include "rpki/validate/child_index.h"

#include <stdlib.h>
#include <string.h>

/* The rows of ranges have their enum family as their kind. */
enum { ROW_KEY = FAMILY_COUNT, ROW_NOT_A_CA };

/*
 * One key or one range of one certificate.  Hashes, keys and IPv6 addresses are cut to their first
 * 64 bits, so a look-up may find too much but never too little.  The cache stores the rows as they
 * are in memory.
 */
struct index_row {
	uint64_t cert; /* its hash; the rows are sorted by this */
	uint64_t low, high;
	uint32_t kind;
	uint32_t position; /* on the manifest */
};

static uint64_t
first_64_bits(const uint8_t *bytes, size_t len)
{
	uint64_t value = 0;

	for (size_t i = 0; i < sizeof(value) && i < len; i++)
		value = value << 8 | bytes[i];
	return value;
}

static uint64_t
shorten(const struct number *number, enum family family)
{
	const size_t size = family_size(family);

	return first_64_bits(number->bytes + sizeof(number->bytes) - size, size);
}

static int
compare_rows(const void *left, const void *right)
{
	const struct index_row *a = left, *b = right;

	return (a->cert > b->cert) - (a->cert < b->cert);
}

static void
add_row(struct child_index *index, struct index_row row, uint32_t kind, uint64_t low, uint64_t high)
{
	row.kind = kind;
	row.low = low;
	row.high = high;
	*PUSH(&index->rows) = row;
}

static void
add_cert(struct child_index *index, struct index_row row, struct span der)
{
	struct error ignored;
	struct cert *cert = cert_parse(der, &ignored);
	uint64_t key;

	if (cert == NULL || !cert->is_ca) {
		add_row(index, row, ROW_NOT_A_CA, 0, 0);
		cert_free(cert);
		return;
	}
	key = first_64_bits(key_id(cert->key)->bytes, KEY_ID_SIZE);
	add_row(index, row, ROW_KEY, key, key);
	for (enum family family = 0; family < FAMILY_COUNT; family++) {
		const struct family_resources *holding = &cert->resources.of[family];

		if (holding->inherit)
			add_row(index, row, family, 0, UINT64_MAX);
		for (size_t i = 0; i < holding->ranges.len; i++)
			add_row(index, row, family, shorten(&holding->ranges.at[i].low, family),
			    shorten(&holding->ranges.at[i].high, family));
	}
	cert_free(cert);
}

struct known_rows {
	const struct index_row *at;
	size_t len;
};

/* Returns whether the certificate has any known rows. */
static bool
copy_known_rows(struct child_index *index, struct index_row row, struct known_rows known)
{
	const struct index_row *found =
	    known.len > 0 ? bsearch(&row, known.at, known.len, sizeof(row), compare_rows) : NULL;
	uint32_t position;

	if (found == NULL)
		return false;
	while (found > known.at && found[-1].cert == row.cert)
		found--;

	/* A manifest may list the same bytes under several names, and one set of rows will do. */
	position = found->position;
	for (; found < known.at + known.len && found->cert == row.cert; found++)
		if (found->position == position)
			add_row(index, row, found->kind, found->low, found->high);
	return true;
}

struct indexing {
	const struct pubpoint *point;
	struct fetcher *fetcher;
	enum fetch_mode mode;
	struct known_rows known;
	bool has_new_rows, has_gaps;
};

static void
add_entry(struct child_index *index, struct indexing *indexing, size_t position)
{
	const struct cert *ca = indexing->point->ca;
	const struct manifest_entry *entry =
	    &indexing->point->current->manifest->files.at[position];
	const struct index_row row = {
		.cert = first_64_bits(entry->hash.bytes, HASH_SIZE),
		.position = (uint32_t)position,
	};
	struct wanted wanted = {
		.notify = ca->notify,
		.hash = &entry->hash,
		.mode = indexing->mode,
		.is_rrdp_only = true,
		.is_read_once = true,
	};
	struct fetch_report report;
	struct buf bytes = { 0 };
	struct error ignored;
	char *url;

	if (!manifest_entry_is_cert(entry) || copy_known_rows(index, row, indexing->known))
		return;
	wanted.url = url = manifest_entry_url(entry, ca);
	if (fetch_checked(indexing->fetcher, &wanted, &bytes, &report, &ignored)) {
		add_cert(index, row, buf_span(&bytes));
		indexing->has_new_rows = true;
	} else {
		indexing->has_gaps = true;
	}
	buf_free(&bytes);
	free(url);
}

static void
free_index(void *value)
{
	struct child_index *index = value;

	value_finish(&index->value);
	free(index->rows.at);
	free(index);
}

struct child_index *
child_index_load(const struct pubpoint *point, struct fetcher *fetcher, enum fetch_mode mode,
    const struct child_index *previous, struct fetch_report *report)
{
	const struct hash name = pubpoint_cache_name(key_id(point->ca->key), point->ca->manifest);
	struct indexing indexing = { .point = point, .fetcher = fetcher, .mode = mode };
	struct child_index *index = xcalloc(1, sizeof(*index));
	struct buf cached = { 0 };

	if (previous != NULL)
		indexing.known = (struct known_rows){ previous->rows.at, previous->rows.len };
	else if (fetcher->cache != NULL && fetcher->cache->read_index(fetcher, &name, &cached))
		indexing.known = (struct known_rows){ (const void *)cached.ptr,
			cached.len / sizeof(struct index_row) };
	index->manifest = point->current->hash;
	for (size_t i = 0; i < point->current->manifest->files.len; i++)
		add_entry(index, &indexing, i);
	buf_free(&cached);
	if (index->rows.len > 1)
		qsort(index->rows.at, index->rows.len, sizeof(struct index_row), compare_rows);
	if (indexing.has_new_rows && fetcher->cache != NULL)
		fetcher->cache->write_index(fetcher, &name,
		    span_bytes(index->rows.at, index->rows.len * sizeof(struct index_row)));
	value_init(&index->value, sizeof(*index) + index->rows.cap * sizeof(struct index_row),
	    free_index);

	/* An index with gaps is tried again as often as the mirror is read. */
	*report =
	    (struct fetch_report){ .provenance = indexing.has_gaps ? FROM_MIRROR : FROM_HASH };
	return index;
}

static void
find_rows(const struct child_index *index, uint32_t kind, uint64_t low, uint64_t high,
    struct positions *found)
{
	for (size_t i = 0; i < index->rows.len; i++) {
		const struct index_row *row = &index->rows.at[i];

		if (row->kind == kind && row->low <= low && row->high >= high)
			*PUSH(found) = row->position;
	}
}

void
child_index_find_holders(const struct child_index *index, const struct range *range,
    struct positions *found)
{
	if (range != NULL)
		find_rows(index, range->family, shorten(&range->low, range->family),
		    shorten(&range->high, range->family), found);
	else
		find_rows(index, ROW_KEY, UINT64_MAX, 0, found);
}

void
child_index_find_key(const struct child_index *index, const struct key_id *id,
    struct positions *found)
{
	const uint64_t key = first_64_bits(id->bytes, KEY_ID_SIZE);

	find_rows(index, ROW_KEY, key, key, found);
}
