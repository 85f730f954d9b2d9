#include "irrsig/mirror/sync.h"

#include <inttypes.h>

#include "base/text.h"
#include "irrsig/db/reverify.h"
#include "irrsig/mirror/dump.h"
#include "irrsig/mirror/nrtm4.h"
#include "irrsig/mirror/roas.h"
#include "irrsig/mirror/stored_source.h"
#include "sql/indexes.h"
#include "sql/mirrors.h"

void
sync_result_print(const struct sync_result *result, struct buf *out)
{
	const json_t *serial = json_object_get(result->status, "serial");
	const json_t *vrps = json_object_get(result->status, "vrps");
	time_t fresh_until;

	if (json_is_integer(serial))
		buf_printf(out, "serial %" JSON_INTEGER_FORMAT ", ", json_integer_value(serial));
	if (json_is_integer(vrps))
		buf_printf(out, "%" JSON_INTEGER_FORMAT " VRP%s, ", json_integer_value(vrps),
		    plural((uint64_t)json_integer_value(vrps)));
	else if (result->has_loaded)
		buf_printf(out, "%" PRIu64 " object%s loaded, ", result->objects,
		    plural(result->objects));
	buf_printf(out, "%" PRIu64 " change%s", result->changes, plural(result->changes));
	if (json_to_time(json_object_get(result->status, "fresh_until"), &fresh_until) &&
	    fresh_until < time(NULL))
		buf_printf(out, "; the file is older than max-age, so ROAs hide nothing");
}

bool
sync_is_configured(const struct source_config *source)
{
	return source->dumps.len > 0 || source->nrtm4 != NULL || source->vrps != NULL;
}

static bool
run_protocol(const struct source_config *source, const struct sync_options *options, struct db *db,
    struct sync_result *result, struct error *err)
{
	struct target *target = stored_source_open(source, options, db, result, err);
	bool ok;

	if (target == NULL)
		return false;
	ok = source->nrtm4 != NULL ? nrtm4_sync(target, err) : dump_sync(target, err);
	stored_source_close(target);
	return ok;
}

static bool
record(struct db *db, const char *source, const char *error, struct sync_result *result,
    struct error *err)
{
	return mirrors_record_result(db, source, error, err) &&
	    mirrors_describe(db, source, result->status, err);
}

/* Other processes may sync the source meanwhile, since this can take as long as strangers like. */
static bool
follow_up(struct db *db, const struct sync_options *options, struct error *err)
{
	struct reverify run = {
		.db = db,
		.trust = options->trust,
		.coverage = (enum coverage)options->trust_config->route_coverage,
		.jobs = options->jobs,
		.notices = options->database.notices,
	};
	const bool ok = db_unlock_all(db, err) && reverify_follow_up(&run, err);

	reverify_free(&run);
	return ok;
}

bool
sync_source(const struct source_config *source, const struct sync_options *options,
    struct sync_result *result, struct error *err)
{
	struct writer *writer = writer_connect(&options->database, err);
	struct error ignored;
	struct db *db;
	bool ok;

	if (writer == NULL)
		return false;
	db = writer_db(writer);
	db_set_cancel_flag(db, options->is_cancelled);
	ok = mirrors_register(db, options->sources, err) &&
	    (source->vrps != NULL ? roas_sync : run_protocol)(source, options, db, result, err);
	if (source->vrps == NULL && !cancel_is_set(options->is_cancelled))
		ok = indexes_require(db, ok ? err : &ignored) && ok;
	if (ok)
		ok = record(db, source->name, NULL, result, err);
	else if (!cancel_is_set(options->is_cancelled))
		record(db, source->name, err->text, result, &ignored);

	/* A sync that has failed may have committed changes before that. */
	if (options->follows_up && source->vrps == NULL &&
	    (result->has_loaded || result->changes > 0))
		ok = follow_up(db, options, ok ? err : &ignored) && ok;
	writer_close(writer);
	return ok;
}
