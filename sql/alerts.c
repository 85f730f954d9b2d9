#include "sql/alerts.h"

#include "sql/criteria_sql.h"

/* These writers have no lease, so the server itself ends the session if the process stops. */
static bool
begin(struct db *db, struct error *err)
{
	return db_script(db, "BEGIN; SET LOCAL idle_in_transaction_session_timeout = '10s'", err) &&
	    db_lock_for_writing(db, err);
}

/* The proofs end last, because a copy can take the place of one only once its alert is gone. */
bool
alerts_clear(struct db *db, const struct criteria *criteria, int64_t *cleared, struct error *err)
{
	return begin(db, err) &&
	    db_run(db,
		"SELECT set_config('irrsig.cleared', ARRAY(SELECT p.id FROM irrsig.annotated v"
		"  JOIN irrsig.proofs p USING (key, class) WHERE v.alert IS NOT NULL AND " CRITERIA
		")::text, true)",
		PARAMS(CRITERIA_PARAMS(criteria)), err) &&
	    db_number(db,
		"WITH hit AS (SELECT DISTINCT ON (o.name) o.* FROM irrsig.annotated v"
		"    JOIN irrsig.objects o ON o.id = v.id WHERE v.alert IS NOT NULL AND " CRITERIA
		"),"
		"  dropped AS (DELETE FROM irrsig.marks m USING hit WHERE hit.name = m.name AND status <> 'valid'),"
		"  reset AS (UPDATE irrsig.marks m"
		"    SET (prefix_signed_at, origin_signed_at, valid_until, seals, alert) ="
		"      (hit.prefix_signed_at, hit.origin_signed_at, hit.valid_until, hit.counting_seals, NULL)"
		"    FROM hit WHERE hit.name = m.name AND status = 'valid'),"
		"  logged AS (INSERT INTO irrsig.events"
		"      (source, class, key, old_status, old_reason, status, reason, detail)"
		"    SELECT source, class, key, status, reason, status, reason, detail FROM hit) "
		"SELECT count(*) FROM hit",
		PARAMS(CRITERIA_PARAMS(criteria)), cleared, err) &&
	    db_script(db,
		"SELECT irrsig.withdraw_proofs(current_setting('irrsig.cleared')::uuid[]); COMMIT",
		err);
}

/*
 * A mark has only a hash for a name, as in record_name().  The events still have the key of a
 * deleted object, and with a source we can also try the key as it was given.
 */
bool
alerts_approve(struct db *db, const struct criteria *criteria, db_row_handler *handler, void *arg,
    struct error *err)
{
	return begin(db, err) &&
	    db_each(db,
		"WITH v AS (SELECT source, class, key, prefix, status FROM irrsig.objects"
		"    UNION ALL SELECT source, class, key, NULL, NULL FROM irrsig.events"
		"    UNION ALL SELECT $1, class, key, NULL, NULL FROM unnest(ARRAY[$4, $5, $6]) key,"
		"      unnest('{route,route6,inetnum,inet6num,aut-num,as-block}'::text[]) class),"
		"  named AS (SELECT DISTINCT concat_ws(' ', source, class, key) AS title,"
		"    irrsig.digest(irrsig.bytes(concat_ws(chr(10), source, class, key))) AS name"
		"    FROM v WHERE " CRITERIA ") "
		"UPDATE irrsig.marks m SET approved_until = now() + interval '1 day' FROM named"
		"  WHERE named.name = m.name RETURNING title",
		PARAMS(CRITERIA_PARAMS(criteria)), handler, arg, err);
}

bool
alerts_predict(struct db *db, const struct object_row *row, struct buf *attack, struct error *err)
{
	const struct time_text prefix = time_text(row->prefix.signed_at);
	const struct time_text origin = time_text(row->origin.signed_at);
	struct buf name = { 0 }, seals = { 0 };
	bool ok;

	uuid_print(&row->name, &name);
	for (size_t i = 0; i < row->seals.len; i++)
		array_add_uuid(&seals, &row->seals.at[i]);
	attack->len = 0;
	ok = db_each(db,
	    "SELECT irrsig.attack(m, $2, $3, $4, $5, $6, $7) FROM irrsig.marks m WHERE name = $1 "
	    "AND (approved_until > now()) IS NOT TRUE",
	    PARAMS(buf_str(&name), row->status, row->authentic ? "t" : "f",
		seals.len > 0 ? buf_str(&seals) : NULL, row->prefix.counts ? prefix.str : NULL,
		row->origin.counts ? origin.str : NULL, time_text(row->checked_at).str),
	    db_take_text, attack, err);
	buf_free(&seals);
	buf_free(&name);
	return ok;
}
