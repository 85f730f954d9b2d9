/* irrsig db export. */
#include <inttypes.h>
#include <stdio.h>

#include "base/pattern.h"
#include "base/terminal.h"
#include "canon/policy.h"
#include "canon/print.h"
#include "canon/schema.h"
#include "irrsig/cli/db_criteria.h"
#include "irrsig/cli/db_listing.h"
#include "irrsig/filter/restore.h"
#include "irrsig/filter/route_set.h"
#include "irrsig/filter/update.h"
#include "irrsig/report/report.h"

struct exporter {
	const struct db_config *config;
	struct listing *listing;
	struct pattern *pattern;
	struct source_settings sources;
	struct view view; /* only for route-sets under valid-only */
	struct plain_judge judge;
	struct buf unsigned_part, restored, printed, text, statuses;
	uint64_t lapsed; /* objects whose lapse has not been reported yet */
	bool needs_all_routes;
	struct strings proven_sets;
};

static bool
wants_status(const struct db_config *config, enum status status)
{
	const unsigned int all = 1U, wanted = 1U << (status + 1);

	return config->statuses == 0 || (config->statuses & (all | wanted)) != 0;
}

/* `err` says what the export would lack.  With --allow-incomplete, that is only a warning. */
static bool
accept_incomplete(const struct db_config *config, struct error *err)
{
	if (!config->allow_incomplete)
		return fail_within(err, REASON_NONE, "nothing was exported");
	say("warning: the export is incomplete: %s", err->text);
	return true;
}

/* A filter may judge the selected objects by the routes of all sources. */
static bool
find_dependence(struct db *db, struct exporter *exporter, struct error *err)
{
	const struct criteria *criteria = &exporter->listing->lookup.criteria;
	bool *needs = &exporter->needs_all_routes;

	if (exporter->config->filter == FILTER_VALID_ONLY)
		return select_includes_class(db, criteria, "route-set", needs, err);
	if (exporter->config->filter != FILTER_PREFER_SIGNED)
		return true;
	if (!select_includes_class(db, criteria, "route", needs, err))
		return false;
	return *needs || select_includes_class(db, criteria, "route6", needs, err);
}

static enum waiting_rows
wanted_rows(const struct db_config *config)
{
	if (!wants_status(config, STATUS_UNSIGNED) && !wants_status(config, STATUS_MALFORMED))
		return WAITING_SIGNED;
	return config->filter == FILTER_VALID_ONLY ? WAITING_SIGNED_AND_SETS : WAITING_ALL;
}

static bool
check_waiting(struct db *db, const struct exporter *exporter, struct error *err)
{
	const struct criteria everything = { 0 };
	int64_t count;

	if (!select_count_waiting(db, &exporter->listing->lookup.criteria,
		wanted_rows(exporter->config), &count, err))
		return false;
	if (count == 0 && exporter->needs_all_routes &&
	    !select_count_waiting(db, &everything, WAITING_SIGNED, &count, err))
		return false;
	if (count == 0)
		return true;
	error_set(err, REASON_REFUSED,
	    "IRRd's table has %" PRId64 " new or changed object%s without a verdict; "
	    "run \"irrsig db reverify\"",
	    count, plural((uint64_t)count));
	return accept_incomplete(exporter->config, err);
}

static bool
check_doubts(const struct exporter *exporter, enum doubt doubt, uint64_t count, struct error *err)
{
	char subject[40];

	snprintf(subject, sizeof(subject), "%" PRIu64 " object%s", count, plural(count));
	return count == 0 || doubt_check(doubt, subject, err) ||
	    accept_incomplete(exporter->config, err);
}

static bool
check_lapsed(struct exporter *exporter, struct error *err)
{
	const uint64_t count = exporter->lapsed;

	exporter->lapsed = 0;
	return check_doubts(exporter, DOUBT_LAPSED, count, err);
}

/* The export refuses for the causes for which the whois port does. */
static bool
check_filter(struct db *db, const struct exporter *exporter, struct error *err)
{
	const struct criteria *criteria = &exporter->listing->lookup.criteria;
	uint64_t counts[DOUBT_COUNT] = { 0 };
	bool are_neglected;

	if (filter_has_rule(exporter->judge.filter, RULE_NOT_VALID))
		return select_count_doubts(db, criteria, exporter->needs_all_routes, counts, err) &&
		    check_doubts(exporter, DOUBT_LAPSED, counts[DOUBT_LAPSED], err) &&
		    check_doubts(exporter, DOUBT_OUTAGE, counts[DOUBT_OUTAGE], err);
	if (!exporter->needs_all_routes)
		return true;
	return select_are_proofs_neglected(db, &are_neglected, err) &&
	    (filter_check_proofs((enum route_filter)exporter->config->filter, are_neglected, err) ||
		accept_incomplete(exporter->config, err));
}

static bool
load_set_proofs(struct db *db, struct exporter *exporter, struct error *err)
{
	const struct criteria *criteria = &exporter->listing->lookup.criteria;
	bool are_neglected, has_as_sets, has_route_sets;

	if (!criteria->kept_by->serves_set_proofs)
		return true;
	if (!select_proven_sets(db, &exporter->proven_sets, err) ||
	    !select_are_proofs_neglected(db, &are_neglected, err))
		return false;
	if (!are_neglected)
		return true;
	return select_includes_class(db, criteria, "as-set", &has_as_sets, err) &&
	    select_includes_class(db, criteria, "route-set", &has_route_sets, err) &&
	    (filter_check_set_proofs(exporter->judge.filter, has_as_sets || has_route_sets, err) ||
		accept_incomplete(exporter->config, err));
}

static bool
load_vrps(struct db *db, struct exporter *exporter, struct error *err)
{
	bool are_in_force;

	if (!filter_has_rule(exporter->judge.filter, RULE_ROA_INVALID))
		return true;
	return roas_are_in_force(db, &are_in_force, err) &&
	    (!are_in_force || roas_each_current(db, plain_judge_add_vrp, &exporter->judge, err));
}

/* Only the sources are loaded, to see whether a selected one is missing or past its max-age. */
static bool
check_ages(struct db *db, const struct exporter *exporter, struct error *err)
{
	const char *selected = exporter->listing->lookup.criteria.source;
	struct update update;
	const struct feed_handlers handlers = update_start(&update, NULL, FILTER_ALL);
	const struct view view = { .snapshot = update.next, .settings = &exporter->sources };
	bool ok = feed_load_sources(db, &handlers, err);

	for (size_t i = 0; ok && i < view.snapshot->sources.len; i++) {
		const struct snapshot_source *source = &view.snapshot->sources.at[i];
		const bool is_awaited =
		    !source->is_addition && strings_have(&exporter->sources.sections, source->name);

		if ((source->is_loaded || is_awaited) &&
		    (selected == NULL || strcmp(selected, source->name) == 0))
			ok = view_check_source(&view, source->name, err) ||
			    accept_incomplete(exporter->config, err);
	}
	update_abandon(&update);
	return ok;
}

/* The members of route-sets are looked up in all sources, as on the port. */
static bool
open_view(struct db *db, struct exporter *exporter, struct error *err)
{
	static const struct source_settings no_settings;
	struct strings names = { 0 };
	struct feed_handlers handlers;
	struct update update;
	const struct snapshot *snapshot;
	bool ok;

	if (exporter->config->filter != FILTER_VALID_ONLY || !exporter->needs_all_routes)
		return true;
	handlers = update_start(&update, NULL, FILTER_VALID_ONLY);
	if (!feed_load(db, filter_as_sql(FILTER_VALID_ONLY), &handlers, err)) {
		update_abandon(&update);
		return false;
	}
	snapshot = update_finish(&update);
	view_all_sources(snapshot, &no_settings, &names);
	ok = view_open(&exporter->view, snapshot, &no_settings, &names, err) ||
	    accept_incomplete(exporter->config, err);
	exporter->view.ignores_doubts = true;
	strings_free(&names);
	return ok;
}

/* With --signed-policy-only, the policy of an object with a proof is that of the proof. */
static struct span
served_text(struct exporter *exporter, const struct exported *object)
{
	const bool is_valid = span_is(object->status, status_name(STATUS_VALID));
	struct span text = object->text;

	if (span_is(object->status, status_name(STATUS_MALFORMED)))
		text = readable_part(exporter->judge.filter, text);
	if (exporter->config->signed_policy_only) {
		exporter->unsigned_part.len = 0;
		policy_drop(text,
		    is_valid && object->proof.text.len == 0 ? &object->unsigned_policy : NULL,
		    &exporter->unsigned_part);
		text = buf_span(&exporter->unsigned_part);
	}
	exporter->printed.len = 0;
	print_stored_text(restore_signed(text, &object->proof, &exporter->restored),
	    &exporter->printed);
	return buf_span(&exporter->printed);
}

/* Anyone can write a set that is too large, so that must not stop the export. */
static bool
restrict_route_set(struct exporter *exporter, struct span key, struct span *text)
{
	struct error err;

	exporter->text.len = 0;
	if (!route_set_restrict(*text, &exporter->view, &exporter->text, &err)) {
		say("warning: route-set %.*s is left out: %s", QUOTE(key), err.text);
		return false;
	}
	*text = buf_span(&exporter->text);
	return true;
}

/*
 * The export's reader may take a set for another.  IRRd reads AS07:AS-X as AS7:AS-X, looks in both
 * classes, and turns some letters outside ASCII into ASCII.
 */
static bool
may_pass_for_proven(const struct exporter *exporter, const struct exported *set)
{
	if (exporter->proven_sets.len == 0)
		return false;
	for (size_t i = 0; i < set->key.len; i++)
		if ((uint8_t)set->key.ptr[i] >= 0x80)
			return true;
	return is_namesake_of_proven(&exporter->proven_sets, set->class_name, set->key);
}

static bool
is_set_left_out(const struct exporter *exporter, const struct exported *set)
{
	const char *cause = NULL;

	if (stored_set_is_too_large(set->text) && set->proof.text.len == 0)
		cause = "it was too large to store";
	else if (may_pass_for_proven(exporter, set))
		cause = "it could be taken for a signed set";
	if (cause != NULL)
		say("warning: %.*s %.*s is left out: %s", QUOTE(set->class_name), QUOTE(set->key),
		    cause);
	return cause != NULL;
}

static bool
is_selected(const struct db_config *config, struct span name)
{
	enum status status;

	return status_parse(name, &status) && wants_status(config, status);
}

static bool
export_object(const struct exported *object, void *arg, struct error *err)
{
	struct exporter *exporter = arg;
	struct listing *listing = exporter->listing;
	struct span text = object->text;
	enum match match = MATCH_YES;

	if (object->is_plain &&
	    plain_judge_drop(&exporter->judge, object->source, &object->route).len > 0)
		return true;
	if (exporter->pattern != NULL)
		match = pattern_match(exporter->pattern, object->key, NULL, 0);
	if (match == MATCH_NO)
		match = pattern_match(exporter->pattern, text, NULL, 0);
	if (match == MATCH_GAVE_UP)
		return fail(err, REASON_USAGE, "the pattern takes too long on %.*s",
		    QUOTE(object->key));
	if (match == MATCH_NO)
		return true;

	/* The lapsed objects come first, so their number is known before anything is printed. */
	if (object->has_lapsed) {
		exporter->lapsed++;
		if (!exporter->config->allow_incomplete ||
		    !is_selected(exporter->config, object->status))
			return true;
	} else if (!check_lapsed(exporter, err)) {
		return false;
	}

	if (schema_has_members(object->class_name) && is_set_left_out(exporter, object))
		return true;
	text = served_text(exporter, object);
	if (exporter->view.snapshot != NULL && span_is(object->class_name, "route-set") &&
	    !restrict_route_set(exporter, object->key, &text))
		return true;
	if (exporter->config->json) {
		json_t *json = must(listing_json(object->json));

		json_object_set_new(json, "text", json_from_span(text));
		listing_print_json(listing, json);
	} else {
		listing_print_object(text, &listing->out);
	}
	return listing_flush(listing, LISTING_FLUSH_SIZE, err);
}

/*
 * A lapsed verdict shows as indeterminate.  That does harm if the export then lacks the object, or
 * lacks the object's policy.  A filter that serves proofs still has that policy.
 */
static void
select_statuses(struct exporter *exporter)
{
	struct listing *listing = exporter->listing;
	const struct db_config *config = exporter->config;
	struct buf *names = &exporter->statuses;

	for (enum status status = STATUS_VALID; status < STATUS_COUNT; status++)
		if (wants_status(config, status))
			buf_printf(names, "%s%s", names->len > 0 ? "," : "", status_name(status));
	listing->lookup.criteria.statuses = buf_str(names);
	listing->lookup.criteria.finds_lapsed = wants_status(config, STATUS_VALID) &&
	    (!wants_status(config, STATUS_INDETERMINATE) ||
		(config->signed_policy_only && !listing->lookup.criteria.kept_by->serves_proofs));
}

static bool
export_objects(struct db *db, struct exporter *exporter, struct error *err)
{
	const struct db_config *config = exporter->config;
	struct criteria *criteria = &exporter->listing->lookup.criteria;

	criteria->kept_by = filter_as_sql((enum route_filter)config->filter);
	select_statuses(exporter);
	if (config->match != NULL) {
		exporter->pattern = pattern_new(config->match, err);
		if (exporter->pattern == NULL)
			return false;
	}
	return select_begin(db, err) && select_check_whole(db, NULL, err) &&
	    db_criteria_check(db, criteria, err) && find_dependence(db, exporter, err) &&
	    check_waiting(db, exporter, err) && check_filter(db, exporter, err) &&
	    check_ages(db, exporter, err) && open_view(db, exporter, err) &&
	    load_vrps(db, exporter, err) && load_set_proofs(db, exporter, err) &&
	    select_export(db, criteria, config->json, export_object, exporter, err) &&
	    check_lapsed(exporter, err) && db_script(db, "COMMIT", err);
}

static bool
export_listing(struct db *db, struct listing *listing, struct error *err)
{
	struct exporter exporter = { .config = listing->config,
		.listing = listing,
		.judge.filter = (enum route_filter)listing->config->filter };
	bool ok;

	source_settings_init(&exporter.sources, listing->sources, NULL);
	ok = export_objects(db, &exporter, err);
	source_settings_free(&exporter.sources);
	strings_free(&exporter.proven_sets);
	plain_judge_free(&exporter.judge);
	pattern_free(exporter.pattern);
	counted_release(exporter.view.snapshot);
	view_close(&exporter.view);
	buf_free(&exporter.unsigned_part);
	buf_free(&exporter.printed);
	buf_free(&exporter.text);
	buf_free(&exporter.restored);
	buf_free(&exporter.statuses);
	return ok;
}

static enum exit_status
run_export(struct config *config, const struct strings *operands)
{
	return listing_run(config, operands, export_listing);
}

const struct command db_export_command = {
	.name = "db export",
	.operands = "",
	.summary = "Print objects as a dump, or as lines of JSON",
	.example = "irrsig db export --status valid --signed-policy-only > valid.db",
	.sections = "db db-filter db-export db-output",
	.ignored_sections = "trust",
	.run = run_export,
};
