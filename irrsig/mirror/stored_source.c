#include "irrsig/mirror/stored_source.h"

#include <inttypes.h>

#include "irrsig/config/suggest.h"
#include "irrsig/db/changes.h"
#include "irrsig/db/import.h"
#include "sql/indexes.h"
#include "sql/mirrors.h"

struct stored_source {
	struct target target;
	const struct sync_options *options;
	struct intake_options intake;
	atomic_uint waited_ms;
	struct sync_result *result;
	struct mirror_row row;
	struct buf classes;
	struct changes changes;

	/* These are set during a load. */
	struct import *import;
	struct bulk *bulk;
	uint64_t objects, notes;
};

static struct stored_source *
source_of(struct target *target)
{
	return (struct stored_source *)target;
}

static void
on_notice(const char *text, void *arg)
{
	const struct stored_source *source = arg;

	notice(source->options->database.notices, "%s: %s", source->row.source, text);
}

static void
free_pending(struct stored_source *source)
{
	bulk_free(source->bulk);
	import_free(source->import);
	changes_free(&source->changes);
	source->bulk = NULL;
	source->import = NULL;
	source->objects = source->notes = 0;
}

/* If the connection has failed, so do these calls, and the server rolls back by itself. */
static void
roll_back(struct stored_source *source, bool may_be_copying)
{
	struct error ignored;

	free_pending(source);
	if (may_be_copying)
		db_copy_end(source->intake.db, &ignored);
	db_script(source->intake.db, "ROLLBACK", &ignored);
}

static void
discard(struct target *target)
{
	struct stored_source *source = source_of(target);

	if (source->import != NULL)
		roll_back(source, true);
	else
		free_pending(source);
}

static void
verify_batch(struct batch *batch, void *arg)
{
	import_work(batch, ((struct stored_source *)arg)->import);
}

static bool
store_batch(struct batch *batch, void *arg, struct error *err)
{
	struct stored_source *source = arg;

	if (cancel_is_set(source->options->is_cancelled))
		return fail(err, REASON_SYSTEM, "the load was cancelled");
	if (!import_emit(batch, source->import, err))
		return false;
	source->objects += batch->tally.total;
	for (size_t i = 0; i < batch->notes.len; i++)
		if (source->notes++ < MAX_SYNC_NOTES)
			notice(source->target.notices, "%s", batch->notes.at[i]);
	return true;
}

/* A registry may have classes of its own, so an unknown name is no error. */
static void
warn_of_unknown_classes(const struct target *target)
{
	const struct strings *classes = &target->config->classes;
	struct error warning;

	for (size_t i = 0; i < classes->len; i++) {
		if (schema_is_usual_class(span_of(classes->at[i])))
			continue;
		error_set(&warning, REASON_USAGE, "classes: \"%s\" is no usual class",
		    classes->at[i]);
		suggest(span_of(classes->at[i]), USUAL_CLASSES, &warning);
		notice(target->notices, "%s", warning.text);
	}
}

static struct intake_options
intake_with_alias(const struct stored_source *source)
{
	struct intake_options intake = source->intake;

	if (source->target.dump_alias != NULL)
		intake.only_source = source->target.dump_alias;
	return intake;
}

static bool
start_load(struct target *target, struct error *err)
{
	struct stored_source *source = source_of(target);
	const struct bulk_plan plan = { source->options->jobs, false, NULL, verify_batch,
		store_batch, source, false };
	struct intake_options intake = intake_with_alias(source);

	discard(target);
	warn_of_unknown_classes(target);
	intake.is_first_sync = source->row.is_first_sync;
	if (intake.is_first_sync && !indexes_put_off(intake.db, target->dump_size, err))
		return false;
	source->import = import_start(&intake, source->options->force, err);
	if (source->import == NULL) {
		roll_back(source, false);
		return false;
	}
	source->bulk = bulk_new(&plan);
	return true;
}

static bool
load_file(struct target *target, const char *name, struct reader *reader, struct error *err)
{
	struct stored_source *source = source_of(target);

	if (bulk_run(source->bulk, name, reader, err) &&
	    import_end_file(name, reader, source->import, err))
		return true;
	discard(target);
	return false;
}

static bool
load_object(struct target *target, struct span text, struct error *err)
{
	struct stored_source *source = source_of(target);
	struct buf lines = { 0 };
	struct paragraph paragraph;

	/* It ends as it would in a change, since a malformed object is known only by its text. */
	buf_add(&lines, text);
	buf_add_str(&lines, span_ends(text, "\n") ? "" : "\n");
	paragraph = paragraph_of(buf_span(&lines));
	bulk_add(source->bulk, &paragraph);
	buf_free(&lines);
	if (!bulk_has_stopped(source->bulk))
		return true;
	bulk_drain(source->bulk, err);
	discard(target);
	return false;
}

static void
add(struct target *target, struct span text)
{
	changes_add(&source_of(target)->changes, false, text);
}

static void
delete_by_text(struct target *target, struct span text)
{
	changes_add(&source_of(target)->changes, true, text);
}

static void
delete_by_key(struct target *target, struct span class_name, struct span key)
{
	changes_add_deletion(&source_of(target)->changes, class_name, key);
}

/* Leaves a transaction open, and sets the row's generation to what it will be. */
static bool
store_pending(struct stored_source *source, struct mirror_row *row, struct error *err)
{
	const struct intake_options intake = intake_with_alias(source);
	struct import_counts counts;

	if (source->import != NULL) {
		row->generation = import_generation(source->import);
		return bulk_drain(source->bulk, err) && import_finish(source->import, &counts, err);
	}
	if (source->changes.list.len == 0)
		return db_script(source->intake.db, "BEGIN", err);
	source->changes.may_be_dummified =
	    source->target.config->nrtm4 != NULL && span_starts(span_of(row->source), "RIPE");
	return changes_store(&source->changes, &intake, row->generation++, source->options->jobs,
	    err);
}

static void
count_commit(struct stored_source *source)
{
	source->result->changes += source->changes.list.len;
	if (source->import == NULL)
		return;
	source->target.needs_load = source->row.is_first_sync = false;
	source->result->has_loaded = true;
	source->result->objects = source->objects;
	if (source->notes > MAX_SYNC_NOTES)
		notice(source->target.notices,
		    "%" PRIu64
		    " more objects are malformed, are duplicates or have members that cannot be read",
		    source->notes - MAX_SYNC_NOTES);
}

static bool
commit(struct target *target, json_t *state, struct error *err)
{
	struct stored_source *source = source_of(target);
	struct db *db = source->intake.db;
	struct mirror_row row = source->row;

	row.state = state;
	if (!store_pending(source, &row, err) || !mirrors_store(db, &row, err) ||
	    !db_script(db, "COMMIT", err)) {
		json_decref(state);
		roll_back(source, source->import != NULL);
		return false;
	}
	json_decref(source->row.state);
	source->row = row;
	target->state = state;
	count_commit(source);
	free_pending(source);
	return true;
}

static struct target
make_target(struct stored_source *source, const struct source_config *config)
{
	const struct sync_options *options = source->options;

	return (struct target){
		.config = config,
		.https_ca = options->trust_config->https_ca,
		.timeout = options->trust_config->timeout,
		.notices = { on_notice, source },
		.is_cancelled = options->is_cancelled,
		.state = source->row.state,
		.needs_load = source->row.generation == 0 || options->force,
		.start_load = start_load,
		.load_file = load_file,
		.load_object = load_object,
		.add = add,
		.delete_by_text = delete_by_text,
		.delete_by_key = delete_by_key,
		.commit = commit,
		.discard = discard,
	};
}

struct target *
stored_source_open(const struct source_config *config, const struct sync_options *options,
    struct db *db, struct sync_result *result, struct error *err)
{
	struct stored_source *source = xcalloc(1, sizeof(*source));

	source->options = options;
	source->result = result;
	source->intake = (struct intake_options){ db, config->name, &config->classes,
		options->trust, (enum coverage)options->trust_config->route_coverage,
		&source->waited_ms, .notices = { on_notice, source }, .only_source = config->name };
	for (size_t i = 0; i < config->classes.len; i++)
		buf_printf(&source->classes, "%s ", config->classes.at[i]);
	source->row =
	    (struct mirror_row){ .source = config->name, .classes = buf_str(&source->classes) };
	if (!mirrors_lock(db, &source->row, err)) {
		stored_source_close(&source->target);
		return NULL;
	}
	source->target = make_target(source, config);
	return &source->target;
}

void
stored_source_close(struct target *target)
{
	struct stored_source *source = source_of(target);

	discard(target);
	json_decref(source->row.state);
	buf_free(&source->classes);
	free(source);
}
