#include "irrsig/roa/load.h"

#include <inttypes.h>

#include "sql/roas.h"
#include "sql/store.h"

/* The socket holds several blocks, so the server stores one while we make the next. */
#define COPY_BLOCK_SIZE (32 * KIB)

enum mark { MARK_NEW, MARK_RENEWED, MARK_SAME };

struct difference {
	struct roa_load *load;
	struct buf deleted_ids;
	uint64_t kept, deleted;
	uint64_t current,
	    lost;       /* the stored VRPs that have not expired, and those of them that go */
	struct buf key; /* of the VRP that is being written */
};

static void
compare_stored(const struct vrp_row *row, void *arg)
{
	struct difference *difference = arg;
	const struct vrp stored = { row->address, row->expires, row->asn, (uint8_t)row->family,
		row->length, row->max_length, 0 };
	struct vrp *vrp = vrps_find(difference->load->vrps, &stored);
	const bool is_current = stored.expires >= difference->load->now;

	difference->current += is_current;
	if (vrp != NULL) {
		vrp->mark = vrp->expires == stored.expires ? MARK_SAME : MARK_RENEWED;
		difference->kept++;
	} else {
		array_add_uuid(&difference->deleted_ids, &row->id);
		difference->deleted++;
		difference->lost += is_current;
	}
}

/* Expired VRPs do not count, so that the first good file after a long outage is not refused. */
static bool
check_losses(const struct difference *difference, struct error *err)
{
	if (!difference->load->force && difference->lost > difference->current / 2)
		return fail(err, REASON_REFUSED,
		    "%s: this load would delete %" PRIu64 " of the %" PRIu64
		    " stored VRPs; if that is right, run \"irrsig db sync --force " ROA_SOURCE "\"",
		    difference->load->name, difference->lost, difference->current);
	return true;
}

/*
 * Leaves the key in the difference.  Like IRRd, we write it in upper case.  The id starts with the
 * address, so that a sorted list fills the indexes in order, which is much faster.
 */
static struct uuid
identify(struct difference *difference, const struct vrp *vrp)
{
	const size_t size = family_size(vrp->family);
	struct uuid id;

	difference->key.len = 0;
	vrp_print_key(vrp, &difference->key);
	buf_upper(&difference->key);
	id = uuid_of(buf_span(&difference->key));
	id.bytes[0] = vrp->family;
	memcpy(id.bytes + 1, vrp->address.bytes + sizeof(vrp->address.bytes) - size,
	    size < 6 ? size : 6);
	return id;
}

static void
add_vrp(struct difference *difference, const struct vrp *vrp, struct buf *out)
{
	const struct uuid id = identify(difference, vrp);

	row_add_vrp(&(struct vrp_row){ id, vrp->family, vrp->address, vrp->length, vrp->max_length,
			vrp->asn, vrp->expires, buf_span(&difference->key) },
	    out);
}

/* Writes a row to the table for each VRP that has the mark. */
static bool
copy(struct difference *difference, enum mark mark, enum roa_table table, struct error *err)
{
	const struct vrps *vrps = difference->load->vrps;
	struct db *db = difference->load->db;
	struct buf rows = { 0 };
	bool ok = roas_start_copy(db, table, err);

	for (size_t i = 0; ok && i < vrps->len; i++) {
		if (vrps->at[i].mark != mark)
			continue;
		add_vrp(difference, &vrps->at[i], &rows);
		if (rows.len >= COPY_BLOCK_SIZE) {
			ok = db_copy_rows(db, buf_span(&rows), err);
			rows.len = 0;
		}
	}
	ok = ok && db_copy_rows(db, buf_span(&rows), err) && db_copy_end(db, err);
	buf_free(&rows);
	return ok;
}

/* As in a first import, new rows are written before we make other writers wait. */
bool
roa_load(struct roa_load *load, struct error *err)
{
	struct difference difference = { .load = load };
	struct db *db = load->db;
	const bool ok = roas_start(db, &load->generation, err) &&
	    roas_each(db, compare_stored, &difference, err) && check_losses(&difference, err) &&
	    copy(&difference, MARK_RENEWED, ROA_RENEWED_VRPS, err) &&
	    copy(&difference, MARK_NEW, ROA_NEW_VRPS, err) && db_lock_for_writing(db, err) &&
	    roas_finish(db, buf_str(&difference.deleted_ids), load->fresh_until, err) &&
	    store_set_size(db, ROA_SOURCE, load->vrps->len, 0, err) &&
	    (difference.kept > 0 || roas_analyze(db, err));

	load->changes = load->vrps->len - difference.kept + difference.deleted;
	buf_free(&difference.deleted_ids);
	buf_free(&difference.key);
	return ok;
}
