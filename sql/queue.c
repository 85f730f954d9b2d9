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
		"  WHERE paths @> ARRAY[p.id] OFFSET 0) o WHERE NOT p.is_current "
		"UNION SELECT irrsig.lone_proofs_on(id) FROM irrsig.paths WHERE NOT is_current "
		"ON CONFLICT DO NOTHING",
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

#define IS_WORTH_TRYING                                                                            \
	"(SELECT times FROM pg_temp.tried WHERE id = queue.id) IS DISTINCT FROM 2"                 \
	" AND NOT EXISTS (SELECT FROM pg_temp.awaited WHERE id = queue.id AND is_put_aside)"
#define IS_OWN " AND id IN (SELECT id FROM pg_temp.awaited WHERE NOT is_put_aside)"

#define CLAIM(condition, locking)                                                                                   \
	"SELECT q.id, o.attached IS NOT FALSE,"                                                                     \
	"  irrsig.bytes(CASE WHEN o.attached IS FALSE THEN o.source ELSE r.source END),"                            \
	"  coalesce(o.text, r.content), EXISTS (SELECT FROM pg_temp.tried WHERE id = q.id),"                        \
	"  CASE WHEN o.digest IS DISTINCT FROM irrsig.digest(r.content) AND r.content IS NOT NULL THEN"             \
	"    (SELECT irrsig.bytes(concat_ws(' ', source, nullif(class, ''), key))"                                  \
	"      FROM irrsig.attached WHERE id = q.id) END "                                                          \
	"FROM (SELECT id FROM irrsig.queue WHERE " IS_WORTH_TRYING condition                                        \
	" ORDER BY id " locking ") q"                                                                               \
	"  LEFT JOIN LATERAL (SELECT attached, source, text, digest FROM irrsig.objects WHERE id = q.id"            \
	"    UNION ALL SELECT false, source, text, NULL FROM irrsig.replaced WHERE id = q.id"                       \
	"    UNION ALL SELECT false, sources[1], text, NULL FROM irrsig.proofs WHERE id = q.id OFFSET 0) o ON true" \
	"  LEFT JOIN LATERAL (SELECT * FROM irrsig.attached_row(q.id)"                                              \
	"    WHERE o.attached IS NOT FALSE OFFSET 0) r ON true"
#define UNLOCKED "LIMIT " CLAIM_SIZE " FOR UPDATE SKIP LOCKED"
#define LOCKED "LIMIT 1 FOR UPDATE"

/*
 * Another process may be killed, lose its lease, or have older evidence than we do.  So we wait for
 * its objects once the rest is done.
 */
bool
queue_claim(struct db *db, enum claim_scope scope, db_row_handler *handler, void *arg,
    struct error *err)
{
	static const char *const queries[][2] = {
		[CLAIM_ALL] = { CLAIM("", UNLOCKED), CLAIM("", LOCKED) },
		[CLAIM_OWN] = { CLAIM(IS_OWN, UNLOCKED), CLAIM(IS_OWN, LOCKED) },
		[CLAIM_UNLOCKED] = { CLAIM("", UNLOCKED) },
	};
	struct claim claim = { handler, arg, false };

	if (!db_script(db, "BEGIN", err))
		return false;
	for (size_t i = 0; i < COUNT(queries[scope]) && queries[scope][i] != NULL; i++) {
		if (!db_each(db, queries[scope][i], NO_PARAMS, pass_on, &claim, err))
			return false;
		if (claim.has_rows)
			return true;
	}
	return db_script(db, "COMMIT", err);
}

bool
queue_add_own(struct db *db, const char *ids, struct error *err)
{
	return db_run(db,
	    "WITH queued AS (INSERT INTO irrsig.queue SELECT unnest($1::uuid[]) ON CONFLICT DO NOTHING) "
	    "INSERT INTO pg_temp.awaited SELECT unnest($1::uuid[]) ON CONFLICT DO NOTHING",
	    PARAMS(ids), err);
}

bool
queue_resume(struct db *db, const char *ids, struct error *err)
{
	return db_run(db, "UPDATE pg_temp.awaited SET is_put_aside = false WHERE id = ANY ($1)",
	    PARAMS(ids), err);
}

static bool
last_event(struct db *db, int64_t *last, struct error *err)
{
	return db_number(db, "SELECT max(id) FROM irrsig.events", NO_PARAMS, last, err);
}

/*
 * An incomplete verdict leaves the stored one on the same text, unless that is wrong by now: the
 * new one is valid already, or the stored one is valid and rests on a path that has changed.
 */
#define DROP_INCOMPLETE                                                                                   \
	"WITH dropped AS (DELETE FROM pg_temp.incoming i WHERE id = ANY ($1) AND status <> 'valid' AND (" \
	"  SELECT o.digest = i.digest AND NOT EXISTS (SELECT FROM irrsig.paths"                           \
	"    WHERE id IN (o.prefix_path, o.origin_path) AND NOT is_current)"                              \
	"  FROM irrsig.objects o WHERE o.id = i.id)) "                                                    \
	"INSERT INTO pg_temp.awaited SELECT unnest($1), true ON CONFLICT (id) DO UPDATE SET is_put_aside = true"

/*
 * An object also stays in the queue if its text was replaced after the claim, because the writer of
 * the new text may have left its verdict to the queue.
 */
#define SETTLE                                                                                          \
	"SELECT irrsig.settle(ARRAY(SELECT unnest($1::uuid[]) EXCEPT SELECT unnest($2::uuid[])"         \
	"  EXCEPT SELECT id FROM pg_temp.incoming i"                                                    \
	"    WHERE NOT attached AND (SELECT o.digest <> i.digest AND irrsig.digest(o.text) <> i.digest" \
	"      FROM irrsig.objects o WHERE o.id = i.id)))"

/* What is still in the queue is ours to try again. */
#define UPDATE_AWAITED                                                                                              \
	"WITH remaining AS (SELECT id FROM irrsig.queue WHERE id = ANY ($1)),"                                      \
	"  done AS (DELETE FROM pg_temp.awaited WHERE id = ANY (ARRAY(SELECT unnest($1) EXCEPT TABLE remaining))) " \
	"INSERT INTO pg_temp.awaited TABLE remaining ON CONFLICT DO NOTHING"

bool
queue_settle(struct db *db, const struct settlement *settlement, uint64_t *events,
    struct error *err)
{
	const char *claimed = settlement->claimed_ids, *incomplete = settlement->incomplete_ids;
	char since[24];
	int64_t last, added;

	if (!incoming_copy_objects(db, settlement->objects, err) ||
	    !incoming_copy_paths(db, settlement->paths, err) || !db_lock_for_writing(db, err) ||
	    !last_event(db, &last, err))
		return false;
	snprintf(since, sizeof(since), "%lld", (long long)last);
	if (!incoming_store_paths(db, true, err) ||
	    !db_run(db, DROP_INCOMPLETE, PARAMS(incomplete), err) ||
	    !db_run(db, "SELECT irrsig.settle_proofs($1, $2)", PARAMS(claimed, incomplete), err) ||
	    !db_run(db, "SELECT irrsig.settle_replaced($1, $2)", PARAMS(claimed, incomplete),
		err) ||
	    !db_run(db, SETTLE, PARAMS(claimed, incomplete), err) ||
	    !db_run(db, UPDATE_AWAITED, PARAMS(claimed), err) ||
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

	if (!db_script(db, "BEGIN", err) || !db_lock_for_writing(db, err) ||
	    !db_script(db, "SELECT irrsig.end_old_proofs()", err) ||
	    !paths_delete_unused(db, err) ||
	    !db_number(db,
		"SELECT count(*) FROM pg_temp.tried JOIN irrsig.queue USING (id) WHERE times >= 2",
		NO_PARAMS, &count, err))
		return false;
	*outdated = (uint64_t)count;
	return db_script(db,
	    "UPDATE irrsig.state SET reverified_at = now(),"
	    "  full_run = full_run AND EXISTS (SELECT FROM irrsig.queue WHERE " IS_WORTH_TRYING ");"
	    "COMMIT",
	    err);
}
