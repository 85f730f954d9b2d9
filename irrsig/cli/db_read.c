/* The commands that look objects up in the database. */
#include <inttypes.h>
#include <string.h>

#include "base/pattern.h"
#include "canon/policy.h"
#include "irrsig/cli/commands.h"
#include "irrsig/cli/db_filter.h"
#include "irrsig/config/config.h"
#include "irrsig/db/lookup.h"
#include "irrsig/report/describe.h"
#include "irrsig/report/report.h"
#include "irrsig/report/terminal.h"
#include "sql/alerts.h"
#include "sql/schema.h"

#define FLUSH_SIZE (64 * KIB)

struct listing {
	const struct db_config *config;
	struct lookup lookup;
	struct pattern *pattern;
	struct buf out, text, statuses;
	uint64_t count;
	uint64_t lapsed; /* objects whose lapse has not been reported yet */
	bool has_printed;
};

static bool
flush(struct listing *listing, size_t at_least, struct error *err)
{
	const struct span out = buf_span(&listing->out);

	if (out.len < at_least)
		return true;
	listing->out.len = 0;
	listing->has_printed = true;
	return put_verbatim(out, err);
}

static enum exit_status
with_listing(const struct db_config *config, const struct strings *operands,
    bool (*run)(struct db *db, struct listing *listing, struct error *err))
{
	struct listing listing = { .config = config };
	struct error err;
	struct db *db = schema_connect(config->conninfo, terminal_notices(), &err);
	bool ok;

	lookup_init(&listing.lookup, config->source, config->class_name,
	    operands->len > 0 ? operands->at[0] : NULL);
	ok = db != NULL && run(db, &listing, &err) && flush(&listing, 0, &err);
	if (!ok && listing.has_printed)
		error_wrap(&err, REASON_NONE, "the output is incomplete");
	db_close(db);
	pattern_free(listing.pattern);
	lookup_free(&listing.lookup);
	buf_free(&listing.out);
	buf_free(&listing.text);
	buf_free(&listing.statuses);
	return ok ? EXIT_GOOD : print_error(&err);
}

static json_t *
json_of(struct span column)
{
	return column.ptr != NULL ? json_loadb(column.ptr, column.len, 0, NULL) : json_array();
}

static void
print_json_line(struct listing *listing, json_t *json)
{
	json_print(json, &listing->out);
	buf_add_char(&listing->out, '\n');
}

static const char *
string_in(const json_t *json, const char *name, const char *otherwise)
{
	const char *text = json_string_value(json_object_get(json, name));

	return text != NULL ? text : otherwise;
}

static bool
print_counts(const struct span *columns, void *arg, struct error *err)
{
	struct listing *listing = arg;
	json_t *json = must(json_of(columns[0]));

	(void)err;
	if (listing->config->json) {
		print_json_line(listing, json);
		return true;
	}
	buf_add_str(&listing->out, listing->count++ > 0 ? "\n" : "");
	describe_print(json, &listing->out);
	json_decref(json);
	return true;
}

static bool
show_status(struct db *db, struct listing *listing, struct error *err)
{
	return select_status(db, print_counts, listing, err);
}

/* An empty line follows the object, with the same line ending (LF or CRLF) as the object. */
static void
print_object(struct span text, struct buf *out)
{
	buf_add(out, text);
	buf_add_str(out, span_ends(text, "\r\n") ? "\r\n" : span_ends(text, "\n") ? "\n" : "\n\n");
}

static void
print_history(const json_t *history, struct buf *out)
{
	for (size_t i = 0; i < json_array_size(history); i++) {
		const json_t *event = json_array_get(history, i);
		const char *reason = string_in(event, "reason", NULL),
			   *alert = string_in(event, "alert", NULL);

		buf_printf(out, "%-18s %s %s -> %s", i == 0 ? "history" : "",
		    string_in(event, "at", ""), string_in(event, "old_status", "new"),
		    string_in(event, "status", "deleted"));
		if (reason != NULL)
			buf_printf(out, " (%s)", reason);
		if (alert != NULL)
			buf_printf(out, ", alert %s", alert);
		buf_add_char(out, '\n');
	}
}

static bool
show_object(const struct span *columns, void *arg, struct error *err)
{
	struct listing *listing = arg;
	json_t *json = must(json_of(columns[FOUND_JSON])),
	       *history = must(json_of(columns[FOUND_HISTORY]));

	if (listing->config->json) {
		json_object_set_new(json, "text", json_from_span(columns[FOUND_TEXT]));
		json_object_set(json, "history", history);
		print_json_line(listing, json_incref(json));
	} else {
		buf_add_str(&listing->out, listing->count > 0 ? "\n" : "");
		print_object(columns[FOUND_TEXT], &listing->out);
		describe_print(json, &listing->out);
		print_history(history, &listing->out);
	}
	listing->count++;
	json_decref(history);
	json_decref(json);
	return flush(listing, FLUSH_SIZE, err);
}

static bool
show_objects(struct db *db, struct listing *listing, struct error *err)
{
	if (!db_filter_check(db, &listing->lookup.filter, err) ||
	    !select_objects(db, &listing->lookup.filter, EXTRAS_JSON_AND_HISTORY, show_object,
		listing, err))
		return false;
	if (listing->count == 0)
		return fail(err, REASON_REFUSED, "no object has the key %s",
		    listing->lookup.filter.keys[0]);
	return true;
}

static bool
clear_alerts(struct db *db, struct listing *listing, struct error *err)
{
	int64_t count;

	if (!db_filter_check(db, &listing->lookup.filter, err) ||
	    !alerts_clear(db, &listing->lookup.filter, &count, err))
		return false;
	if (count == 0)
		return fail(err, REASON_REFUSED,
		    "no object with the key %s has an alert; "
		    "to allow a change that would raise one, use \"irrsig db approve\"",
		    listing->lookup.filter.keys[0]);
	say("cleared the alert of %" PRId64 " object%s", count, plural((uint64_t)count));
	return true;
}

static bool
approve_change(struct db *db, struct listing *listing, struct error *err)
{
	int64_t count;

	if (!db_filter_check(db, &listing->lookup.filter, err) ||
	    !alerts_approve(db, &listing->lookup.filter, &count, err))
		return false;
	if (count == 0)
		return fail(err, REASON_REFUSED,
		    "no object with the key %s has had a valid signature",
		    listing->lookup.filter.keys[0]);
	say("within a day, %" PRId64
	    " object%s may once come without a signature, or with an older one",
	    count, plural((uint64_t)count));
	return true;
}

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

static bool
check_waiting(struct db *db, const struct listing *listing, struct error *err)
{
	const struct db_config *config = listing->config;
	const bool only_signed =
	    !wants_status(config, STATUS_UNSIGNED) && !wants_status(config, STATUS_MALFORMED);
	int64_t count;

	if (!select_count_waiting(db, &listing->lookup.filter, only_signed, &count, err))
		return false;
	if (count == 0)
		return true;
	error_set(err, REASON_REFUSED,
	    "IRRd's table has %" PRId64 " new or changed object%s without a verdict; "
	    "run \"irrsig db reverify\"",
	    count, plural((uint64_t)count));
	return accept_incomplete(config, err);
}

static bool
check_lapsed(struct listing *listing, struct error *err)
{
	if (listing->lapsed == 0)
		return true;
	error_set(err, REASON_REFUSED,
	    "the verdict \"valid\" has lapsed for %" PRIu64 " object%s; run \"irrsig db reverify\"",
	    listing->lapsed, plural(listing->lapsed));
	listing->lapsed = 0;
	return accept_incomplete(listing->config, err);
}

static bool
is_selected(const struct db_config *config, struct span name)
{
	for (enum status status = STATUS_VALID; status < STATUS_COUNT; status++)
		if (span_is(name, status_name(status)))
			return wants_status(config, status);
	return false;
}

static bool
export_object(const struct span *columns, void *arg, struct error *err)
{
	struct listing *listing = arg;
	struct span text = columns[FOUND_TEXT];
	enum match match = MATCH_YES;

	if (listing->pattern != NULL)
		match = pattern_match(listing->pattern, columns[FOUND_KEY], NULL, 0);
	if (match == MATCH_NO)
		match = pattern_match(listing->pattern, text, NULL, 0);
	if (match == MATCH_GAVE_UP)
		return fail(err, REASON_USAGE, "the pattern takes too long on %.*s",
		    QUOTE(columns[FOUND_KEY]));
	if (match == MATCH_NO)
		return true;

	/* The lapsed objects come first, so their number is known before anything is printed. */
	if (db_integer(columns[FOUND_LAPSED]) != 0) {
		listing->lapsed++;
		if (!listing->config->allow_incomplete ||
		    !is_selected(listing->config, columns[FOUND_STATUS]))
			return true;
	} else if (!check_lapsed(listing, err)) {
		return false;
	}
	if (listing->config->signed_policy_only) {
		listing->text.len = 0;
		policy_drop(text,
		    span_is(columns[FOUND_STATUS], status_name(STATUS_VALID))
			? &columns[FOUND_UNSIGNED_POLICY]
			: NULL,
		    &listing->text);
		text = buf_span(&listing->text);
	}
	if (listing->config->json) {
		json_t *json = must(json_of(columns[FOUND_JSON]));

		json_object_set_new(json, "text", json_from_span(text));
		print_json_line(listing, json);
	} else {
		print_object(text, &listing->out);
	}
	return flush(listing, FLUSH_SIZE, err);
}

/*
 * A lapsed verdict shows as indeterminate.  That does harm if the export then lacks the object, or
 * lacks the object's policy.
 */
static void
filter_by_status(struct listing *listing)
{
	const struct db_config *config = listing->config;
	struct buf *names = &listing->statuses;

	for (enum status status = STATUS_VALID; status < STATUS_COUNT; status++)
		if (wants_status(config, status))
			buf_printf(names, "%s%s", names->len > 0 ? "," : "", status_name(status));
	listing->lookup.filter.statuses = buf_str(names);
	listing->lookup.filter.finds_lapsed = wants_status(config, STATUS_VALID) &&
	    (!wants_status(config, STATUS_INDETERMINATE) || config->signed_policy_only);
}

static bool
export_objects(struct db *db, struct listing *listing, struct error *err)
{
	const struct db_config *config = listing->config;
	const struct filter *filter = &listing->lookup.filter;

	filter_by_status(listing);
	if (config->match != NULL) {
		listing->pattern = pattern_new(config->match, err);
		if (listing->pattern == NULL)
			return false;
	}
	return select_begin(db, err) && db_filter_check(db, filter, err) &&
	    check_waiting(db, listing, err) &&
	    select_objects(db, filter, config->json ? EXTRAS_JSON : EXTRAS_NONE, export_object,
		listing, err) &&
	    check_lapsed(listing, err) && db_script(db, "COMMIT", err);
}

static enum exit_status
run_status(struct config *config, const struct strings *operands)
{
	return with_listing(&config->db, operands, show_status);
}

static enum exit_status
run_show(struct config *config, const struct strings *operands)
{
	return with_listing(&config->db, operands, show_objects);
}

static enum exit_status
run_clear(struct config *config, const struct strings *operands)
{
	return with_listing(&config->db, operands, clear_alerts);
}

static enum exit_status
run_approve(struct config *config, const struct strings *operands)
{
	return with_listing(&config->db, operands, approve_change);
}

static enum exit_status
run_export(struct config *config, const struct strings *operands)
{
	return with_listing(&config->db, operands, export_objects);
}

const struct command db_status_command = {
	.name = "db status",
	.operands = "",
	.summary = "Count each source's verdicts and alerts",
	.example = "irrsig db status",
	.sections = "db db-output",
	.ignored_sections = "trust",
	.run = run_status,
};

const struct command db_show_command = {
	.name = "db show",
	.operands = "KEY",
	.summary = "Show an object with its verdict and history",
	.example = "irrsig db show 192.0.2.0/24AS64496",
	.sections = "db db-filter db-output",
	.ignored_sections = "trust",
	.min_operands = 1,
	.max_operands = 1,
	.run = run_show,
};

const struct command db_clear_command = {
	.name = "db clear",
	.operands = "KEY",
	.summary = "Drop an object's alert, and accept the object as it now stands",
	.example = "irrsig db clear --source RIPE 192.0.2.0/24AS64496",
	.sections = "db db-filter",
	.ignored_sections = "trust",
	.min_operands = 1,
	.max_operands = 1,
	.run = run_clear,
};

const struct command db_approve_command = {
	.name = "db approve",
	.operands = "KEY",
	.summary = "Allow an object to lose its signature, or to go back to an older one",
	.example = "irrsig db approve --source RIPE 192.0.2.0/24AS64496",
	.sections = "db db-filter",
	.ignored_sections = "trust",
	.min_operands = 1,
	.max_operands = 1,
	.run = run_approve,
};

const struct command db_export_command = {
	.name = "db export",
	.operands = "",
	.summary = "Print objects as a dump, or as lines of JSON",
	.example = "irrsig db export --status valid --signed-policy-only > valid.db",
	.sections = "db db-filter db-export db-output",
	.ignored_sections = "trust",
	.run = run_export,
};
