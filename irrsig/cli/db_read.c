/* The commands that look objects up in the database. */
#include <inttypes.h>
#include <string.h>

#include "base/terminal.h"
#include "canon/print.h"
#include "irrsig/cli/commands.h"
#include "irrsig/cli/db_criteria.h"
#include "irrsig/cli/db_listing.h"
#include "irrsig/config/config.h"
#include "irrsig/report/describe.h"
#include "irrsig/report/report.h"
#include "sql/alerts.h"
#include "sql/summary.h"

static const char *
string_in(const json_t *json, const char *name, const char *otherwise)
{
	const char *text = json_string_value(json_object_get(json, name));

	return text != NULL ? text : otherwise;
}

/* Takes the object over. */
static void
print_entry(struct listing *listing, json_t *json)
{
	if (listing->config->json) {
		listing_print_json(listing, json);
		return;
	}
	buf_add_str(&listing->out, listing->count++ > 0 ? "\n" : "");
	describe_print(json, &listing->out);
	json_decref(json);
}

/* Gives each source the same members, in the same order.  Only the ROAs have more. */
static json_t *
describe_source(json_t *summary)
{
	static const char *const members[] = { "alerts", "imported_at", "serial", "published_at",
		"synced_at", "failing_since", "error" };
	json_t *json = must(json_pack("{sO}", "source", json_object_get(summary, "name")));

	for (enum status status = STATUS_VALID; status < STATUS_COUNT; status++)
		json_object_set_new(json, status_name(status), json_integer(0));
	for (size_t i = 0; i < COUNT(members); i++)
		json_object_set_new(json, members[i], json_null());
	json_object_update(json, summary);
	json_object_del(json, "name");
	return json;
}

static bool
show_status(struct db *db, struct listing *listing, struct error *err)
{
	json_t *database = summary_of_database(db, err);
	json_t *sources = database != NULL ? summary_of_sources(db, err) : NULL;
	const bool ok = sources != NULL;

	for (size_t i = 0; ok && i < json_array_size(database); i++)
		print_entry(listing, json_incref(json_array_get(database, i)));
	for (size_t i = 0; i < json_array_size(sources); i++)
		print_entry(listing, describe_source(json_array_get(sources, i)));
	json_decref(sources);
	json_decref(database);
	return ok;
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
	json_t *json = must(listing_json(columns[FOUND_JSON])),
	       *history = must(listing_json(columns[FOUND_HISTORY]));
	struct buf text = { 0 };

	print_stored_text(columns[FOUND_TEXT], &text);
	if (listing->config->json) {
		json_object_set_new(json, "text", json_from_span(buf_span(&text)));
		json_object_set(json, "history", history);
		listing_print_json(listing, json_incref(json));
	} else {
		buf_add_str(&listing->out, listing->count > 0 ? "\n" : "");
		listing_print_object(buf_span(&text), &listing->out);
		describe_print(json, &listing->out);
		print_history(history, &listing->out);
	}
	listing->count++;
	buf_free(&text);
	json_decref(history);
	json_decref(json);
	return listing_flush(listing, LISTING_FLUSH_SIZE, err);
}

static bool
show_objects(struct db *db, struct listing *listing, struct error *err)
{
	if (!db_criteria_check(db, &listing->lookup.criteria, err) ||
	    !select_objects(db, &listing->lookup.criteria, true, show_object, listing, err))
		return false;
	if (listing->count == 0)
		return fail(err, REASON_REFUSED, "no object has the key %s",
		    listing->lookup.criteria.keys[0]);
	return true;
}

static bool
clear_alerts(struct db *db, struct listing *listing, struct error *err)
{
	int64_t count;

	if (!db_criteria_check(db, &listing->lookup.criteria, err) ||
	    !alerts_clear(db, &listing->lookup.criteria, &count, err))
		return false;
	if (count == 0)
		return fail(err, REASON_REFUSED,
		    "no object with the key %s has an alert; "
		    "to allow a change that would raise one, use \"irrsig db approve\"",
		    listing->lookup.criteria.keys[0]);
	say("cleared the alert of %" PRId64 " object%s", count, plural((uint64_t)count));
	return true;
}

static bool
add_approved(const struct span *columns, void *arg, struct error *err)
{
	struct listing *listing = arg;

	(void)err;
	buf_add_str(&listing->out, listing->count++ > 0 ? ", " : "");
	buf_add(&listing->out, columns[0]);
	return true;
}

static bool
approve_change(struct db *db, struct listing *listing, struct error *err)
{
	const char *key = listing->lookup.criteria.keys[0];

	if (!alerts_approve(db, &listing->lookup.criteria, add_approved, listing, err))
		return false;
	if (listing->count == 0)
		return fail(err, REASON_REFUSED,
		    "no object with the key %s has had a valid signature", key);
	if (listing->count > 1)
		return fail(err, REASON_REFUSED,
		    "%s could mean %s; give --source, --class or the whole key", key,
		    buf_str(&listing->out));
	if (!db_script(db, "COMMIT", err))
		return false;
	say("within a day, %s may once come without a signature, or with an older one",
	    buf_str(&listing->out));
	listing->out.len = 0;
	return true;
}

static enum exit_status
run_status(struct config *config, const struct strings *operands)
{
	return listing_run(config, operands, show_status);
}

static enum exit_status
run_show(struct config *config, const struct strings *operands)
{
	return listing_run(config, operands, show_objects);
}

static enum exit_status
run_clear(struct config *config, const struct strings *operands)
{
	return listing_run(config, operands, clear_alerts);
}

static enum exit_status
run_approve(struct config *config, const struct strings *operands)
{
	return listing_run(config, operands, approve_change);
}

const struct command db_status_command = {
	.name = "db status",
	.operands = "",
	.summary = "Count the verdicts and alerts of each source",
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
	.summary = "Clear an object's alert, and accept the object as it is now",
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
	.summary = "Allow an object to lose its signature, or to return to an older signature",
	.example = "irrsig db approve --source RIPE 192.0.2.0/24AS64496",
	.sections = "db db-filter",
	.ignored_sections = "trust",
	.min_operands = 1,
	.max_operands = 1,
	.run = run_approve,
};
