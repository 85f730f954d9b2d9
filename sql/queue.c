#include "sql/queue.h"

#include <stdio.h>

#include "base/time.h"
#include "sql/attach.h"
#include "sql/incoming.h"
#include "sql/paths.h"

#define CLAIM_SIZE "2000"

/* A second process with `all` joins the full run that is under way. */
bool
queue_fill(struct db *db, time_t now, bool all, struct error *err)
{
	return db_script(db, "BEGIN", err) && db_lock_for_writing(db, err) &&
	    attach_follow(db, err) &&
	    db_run(db,
		"INSERT INTO irrsig.queue SELECT id FROM irrsig.objects WHERE due_at <= $1 "
		"UNION SELECT id FROM irrsig.objects WHERE status = 'indeterminate' "
		"UNION SELECT id FROM irrsig.objects WHERE paths IS NOT NULL"
		"  AND checked_at > $1::timestamptz + interval '5 minutes' "
		"UNION SELECT o.id FROM irrsig.paths p, LATERAL (SELECT id FROM irrsig.objects"
		"  WHERE paths @> ARRAY[p.id] OFFSET 0) o WHERE NOT p.is_current ON CONFLICT DO NOTHING",
		PARAMS(time_text(now).str), err) &&
	    (!all ||
		db_script(db,
		    "INSERT INTO irrsig.queue SELECT id FROM irrsig.objects"
		    "  WHERE NOT (SELECT full_run FROM irrsig.state) ON CONFLICT DO NOTHING;"
		    "UPDATE irrsig.state SET full_run = true; ANALYZE irrsig.queue",
		    err)) &&
	    db_script(db, "COMMIT", err);
}

struct claim {
	db_row_handler *handler;
	void *arg;
	bool has_rows;
};

static bool
pass_on(const struct span *columns, void *arg, struct error *err)
{
	struct claim *claim = arg;

	claim->has_rows = true;
	return claim->handler(columns, claim->arg, err);
}

#define IS_WORTH_TRYING "(SELECT times FROM pg_temp.tried WHERE id = queue.id) IS DISTINCT FROM 2"

#define CLAIM(locking)                                                                                  \
	"SELECT q.id, o.attached IS NOT FALSE,"                                                         \
	"  irrsig.bytes(CASE WHEN o.attached IS FALSE THEN o.source ELSE r.source END),"                \
	"  coalesce(o.text, r.content), EXISTS (SELECT FROM pg_temp.tried WHERE id = q.id),"            \
	"  CASE WHEN o.digest IS DISTINCT FROM irrsig.digest(r.content) AND r.content IS NOT NULL THEN" \
	"    (SELECT irrsig.bytes(concat_ws(' ', source, nullif(class, ''), key))"                      \
	"      FROM irrsig.attached WHERE id = q.id) END "                                              \
	"FROM (SELECT id FROM irrsig.queue WHERE " IS_WORTH_TRYING " ORDER BY id " locking ") q"        \
	"  LEFT JOIN LATERAL (SELECT * FROM irrsig.objects WHERE id = q.id OFFSET 0) o ON true"         \
	"  LEFT JOIN LATERAL (SELECT * FROM irrsig.attached_row(q.id)"                                  \
	"    WHERE o.attached IS NOT FALSE OFFSET 0) r ON true"

/*
 * Another process may be killed, lose its lease, or have older evidence than we do.  So we wait for
 * its objects once the rest is done.
 */
bool
queue_claim(struct db *db, db_row_handler *handler, void *arg, struct error *err)
{
	struct claim claim = { handler, arg, false };

	return db_script(db, "BEGIN", err) &&
	    db_each(db, CLAIM("LIMIT " CLAIM_SIZE " FOR UPDATE SKIP LOCKED"), NO_PARAMS, pass_on,
		&claim, err) &&
	    (claim.has_rows ||
		db_each(db, CLAIM("LIMIT 1 FOR UPDATE"), NO_PARAMS, pass_on, &claim, err));
}

static bool
last_event(struct db *db, int64_t *last, struct error *err)
{
	return db_number(db, "SELECT max(id) FROM irrsig.events", NO_PARAMS, last, err);
}

bool
queue_settle(struct db *db, struct span objects, struct span paths, const char *ids,
    uint64_t *events, struct error *err)
{
	char since[24];
	int64_t last, added;

	if (!incoming_copy_objects(db, objects, err) || !incoming_copy_paths(db, paths, err) ||
	    !db_lock_for_writing(db, err) || !last_event(db, &last, err))
		return false;
	snprintf(since, sizeof(since), "%lld", (long long)last);
	if (!incoming_store_paths(db, true, err) ||
	    !db_run(db, "SELECT irrsig.settle($1)", PARAMS(ids), err) ||
	    !db_number(db, "SELECT count(*) FROM irrsig.events WHERE id > $1", PARAMS(since),
		&added, err) ||
	    !db_script(db, "COMMIT", err))
		return false;
	*events += (uint64_t)added;
	return true;
}

bool
queue_finish(struct db *db, uint64_t *outdated, struct error *err)
{
	int64_t count;

	if (!db_lock_for_writing(db, err) || !paths_delete_unused(db, err) ||
	    !db_number(db, "SELECT count(*) FROM pg_temp.tried JOIN irrsig.queue USING (id)",
		NO_PARAMS, &count, err))
		return false;
	*outdated = (uint64_t)count;
	return db_script(db,
	    "UPDATE irrsig.state SET reverified_at = now(),"
	    "  full_run = full_run AND EXISTS (SELECT FROM irrsig.queue WHERE " IS_WORTH_TRYING ");"
	    "COMMIT",
	    err);
}
