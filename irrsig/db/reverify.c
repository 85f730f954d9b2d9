#include "irrsig/db/reverify.h"

#include <inttypes.h>
#include <math.h>
#include <poll.h>

#include "base/text.h"
#include "irrsig/db/evidence.h"
#include "irrsig/db/object_check.h"
#include "irrsig/db/path_check.h"
#include "sql/indexes.h"
#include "sql/select.h"

/* The pause between two watches is this many times the length of one, to spare the processor. */
#define WATCH_PAUSE_FACTOR 20

/* How often a daemon looks for objects that others have queued, in seconds. */
#define CLAIM_INTERVAL 0.5

static bool
start(struct reverify *run, struct error *err)
{
	run->paths = run->changed_paths = run->outdated_paths = 0;
	if (run->path_check == NULL)
		run->path_check = path_check_new(run);
	if (run->object_check == NULL)
		run->object_check = object_check_new(run);
	return indexes_require(run->db, err) &&
	    evidence_start_run(run->db, run->trust, &run->start, err);
}

void
reverify_free(struct reverify *run)
{
	path_check_free(run->path_check);
	object_check_free(run->object_check);
	run->path_check = NULL;
	run->object_check = NULL;
}

/* This also makes the validator fetch each file of a proven path that is due. */
static bool
watch_proven_paths(struct reverify *run, struct error *err)
{
	const double started_at = clock_monotonic();
	time_t pause;

	if (run->next_watch == 0 || started_at < run->next_watch)
		return true;
	if (!path_check_selected(run->path_check, PATHS_PROVEN, NULL, err))
		return false;
	pause = (time_t)((clock_monotonic() - started_at) * WATCH_PAUSE_FACTOR);
	run->next_watch = clock_monotonic() + (double)later(1, earlier(pause, MAX_WATCH_PAUSE));
	return true;
}

/* This is called between all other pieces of work, so that none of them delays a revocation. */
static bool
attend_to_paths(struct reverify *run, struct error *err)
{
	if (run->on_progress != NULL)
		run->on_progress(run, run->arg);
	return watch_proven_paths(run, err) && path_check_resume(run->path_check, err);
}

static size_t
count_waiting(const struct reverify *run)
{
	return path_check_count_waiting(run->path_check) +
	    object_check_count_waiting(run->object_check);
}

/* Finding what is due takes time in proportion to what waits, and so does the pause. */
static void
pause_for_servers(const struct reverify *run)
{
	const size_t waiting = count_waiting(run);

	poll(NULL, 0, waiting == 0 ? CANCEL_CHECK_MS : (int)(ARRIVAL_CHECK_MS + waiting / 1000));
}

/* Does all that needs no server, until the queue has nothing more for us. */
static bool
drain_queue(struct reverify *run, enum claim_scope scope, struct error *err)
{
	bool is_empty = false, ignored;

	while (!is_empty && !cancel_is_set(run->is_cancelled))
		if (!attend_to_paths(run, err) ||
		    !object_check_resume(run->object_check, &ignored, err) ||
		    !object_check_next(run->object_check, scope, &is_empty, err))
			return false;
	run->next_claim = clock_monotonic() + CLAIM_INTERVAL;
	return true;
}

/* Pauses, and then goes on with whatever has got its files. */
static bool
take_arrivals(struct reverify *run, enum claim_scope scope, struct error *err)
{
	const uint64_t changed_paths = run->changed_paths;
	bool has_objects;

	pause_for_servers(run);
	if (!attend_to_paths(run, err) ||
	    !object_check_resume(run->object_check, &has_objects, err))
		return false;
	if (has_objects || run->changed_paths > changed_paths ||
	    (scope == CLAIM_UNLOCKED && clock_monotonic() >= run->next_claim))
		return drain_queue(run, scope, err);
	return true;
}

static bool
is_over(const struct reverify *run, double deadline)
{
	return cancel_is_set(run->is_cancelled) || clock_monotonic() >= deadline;
}

/* Ends when nothing waits any more, or after `seconds`. */
static bool
await_servers(struct reverify *run, double seconds, struct error *err)
{
	const double deadline = clock_monotonic() + seconds;

	while (count_waiting(run) > 0 && !is_over(run, deadline))
		if (!take_arrivals(run, CLAIM_OWN, err))
			return false;
	return true;
}

/*
 * Each process looks at all paths, which costs little, and so depends on no other to finish.  The
 * prompt servers get a moment, so that the objects are verified with their new files.
 */
static bool
check_paths_and_objects(struct reverify *run, struct error *err)
{
	return start(run, err) && paths_start_round(run->db, err) &&
	    path_check_selected(run->path_check, PATHS_CURRENT, attend_to_paths, err) &&
	    await_servers(run, SLOW_SERVER_TIME, err) &&
	    queue_fill(run->db, trust_now(run->trust), run->all, err) &&
	    drain_queue(run, CLAIM_ALL, err);
}

static bool
check_paths_to_the_end(struct reverify *run, enum path_selection selection, struct error *err)
{
	return path_check_selected(run->path_check, selection, attend_to_paths, err) &&
	    drain_queue(run, CLAIM_OWN, err) && await_servers(run, INFINITY, err);
}

/* While we ran, other writers may have stored new paths on evidence from before our start. */
static bool
check_paths_stored_meanwhile(struct reverify *run, struct error *err)
{
	for (size_t round = 0; round < MAX_REVERIFY_ROUNDS; round++) {
		const uint64_t paths = run->paths;

		if (!paths_start_round(run->db, err) ||
		    !check_paths_to_the_end(run, PATHS_STORED_MEANWHILE, err))
			return false;
		if (run->paths == paths)
			return true;
	}
	return fail(err, REASON_REFUSED,
	    "other writers keep storing verdicts on evidence from before this run; run it again");
}

/* Verifying an object can bring evidence that is newer than that of the paths checked before. */
static bool
check_paths_in_doubt(struct reverify *run, struct error *err)
{
	return run->objects == 0 || check_paths_to_the_end(run, PATHS_IN_DOUBT, err);
}

bool
reverify_run(struct reverify *run, struct error *err)
{
	return check_paths_and_objects(run, err) && await_servers(run, INFINITY, err) &&
	    check_paths_in_doubt(run, err) && check_paths_stored_meanwhile(run, err) &&
	    queue_finish(run->db, &run->outdated_objects, err);
}

bool
reverify_follow_up(struct reverify *run, struct error *err)
{
	return start(run, err) && check_paths_to_the_end(run, PATHS_IN_DOUBT, err) &&
	    check_paths_in_doubt(run, err);
}

bool
reverify_start_run(struct reverify *run, struct error *err)
{
	if (run->next_watch == 0)
		run->next_watch = clock_monotonic() + 1;
	return check_paths_and_objects(run, err) && await_servers(run, SLOW_SERVER_TIME, err) &&
	    queue_finish(run->db, &run->outdated_objects, err);
}

/* While the database is empty, we do not keep a first sync from putting the indexes off. */
static bool
await_first_source(struct reverify *run, bool *has_source, struct error *err)
{
	if (!select_has_source(run->db, NULL, has_source, err))
		return false;
	if (*has_source)
		return true;
	if (!db_unlock_all(run->db, err))
		return false;
	pause_for_servers(run);
	return indexes_require(run->db, err);
}

bool
reverify_between_runs(struct reverify *run, time_t seconds, const atomic_bool *is_interrupted,
    struct error *err)
{
	const double deadline = clock_monotonic() + (double)seconds;

	for (bool has_source = false; !is_over(run, deadline) && !*is_interrupted;)
		if (has_source ? !take_arrivals(run, CLAIM_UNLOCKED, err)
			       : !await_first_source(run, &has_source, err))
			return false;
	return true;
}

bool
reverify_check_complete(const struct reverify *run, struct error *err)
{
	if (run->outdated_paths == 0 && run->outdated_objects == 0)
		return true;
	return fail(err, REASON_REFUSED,
	    "the database has newer evidence than we can get, so the verdicts under %" PRIu64
	    " certificate%s, and on %" PRIu64 " queued object%s, stay as they were; "
	    "is this host's mirror or repository server behind?",
	    run->outdated_paths, plural(run->outdated_paths), run->outdated_objects,
	    plural(run->outdated_objects));
}
