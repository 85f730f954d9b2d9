#include "sql/attach.h"

bool
attach_table(struct db *db, const char *table, struct error *err)
{
	return db_script(db, "BEGIN", err) && db_lock_for_writing(db, err) &&
	    db_run(db, "SELECT irrsig.attach($1::text::regclass)", PARAMS(table), err) &&
	    db_script(db, "COMMIT", err);
}

bool
attach_undo(struct db *db, struct error *err)
{
	int64_t is_attached;

	if (!db_script(db, "BEGIN", err) || !db_lock_for_writing(db, err) ||
	    !db_number(db, "SELECT count(attached_table) FROM irrsig.state", NO_PARAMS,
		&is_attached, err))
		return false;
	if (is_attached == 0)
		return fail(err, REASON_REFUSED, "no table is attached");
	return db_script(db, "SELECT irrsig.detach(); COMMIT", err);
}

bool
attach_follow(struct db *db, struct error *err)
{
	return db_script(db,
	    "SELECT irrsig.follow_attached(false) FROM irrsig.state WHERE attached_table IS NOT NULL",
	    err);
}
