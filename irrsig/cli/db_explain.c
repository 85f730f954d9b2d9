/* irrsig db explain */
#include <stdlib.h>

#include "base/terminal.h"
#include "irrsig/cli/commands.h"
#include "irrsig/config/config.h"
#include "irrsig/filter/explain.h"
#include "sql/schema.h"

/* The text shows this many items of each list, and the JSON all. */
#define SHOWN_ITEMS 10

typedef void item_printer(const json_t *item, struct buf *out);

static const char *
text_of(const json_t *object, const char *name)
{
	return json_get_text(object, name, "");
}

static long long
number_of(const json_t *object, const char *name)
{
	return json_integer_value(json_object_get(object, name));
}

static void
print_joined(const json_t *names, const char *between, struct buf *out)
{
	for (size_t i = 0; i < json_array_size(names); i++)
		buf_printf(out, "%s%s", i > 0 ? between : "",
		    json_string_value(json_array_get(names, i)));
}

static void
print_list(const json_t *object, const char *name, const char *title, item_printer *print,
    struct buf *out)
{
	const json_t *list = json_object_get(object, name);
	char *total = xasprintf("%s_total", name);
	const long long more = number_of(object, total) - (long long)json_array_size(list);

	if (json_array_size(list) > 0)
		buf_printf(out, "%s:\n", title);
	for (size_t i = 0; i < json_array_size(list); i++) {
		buf_add_str(out, "  ");
		print(json_array_get(list, i), out);
		buf_add_char(out, '\n');
	}
	if (more > 0)
		buf_printf(out, "  and %lld more, which --json shows\n", more);
	free(total);
}

static void
print_route(const json_t *route, struct buf *out)
{
	buf_printf(out, "%s in %s: %s", text_of(route, "key"), text_of(route, "source"),
	    text_of(route, "status"));
	if (*text_of(route, "reason") != '\0')
		buf_printf(out, " (%s)", text_of(route, "reason"));
	if (*text_of(route, "roa") != '\0')
		buf_printf(out, ", ROA %s", text_of(route, "roa"));
	if (*text_of(route, "rule") != '\0')
		buf_printf(out, "; dropped by the rule %s", text_of(route, "rule"));
	if (*text_of(route, "cause") != '\0')
		buf_printf(out, " because of %s", text_of(route, "cause"));
	if (strcmp(text_of(route, "obstacle"), "origin-not-member") == 0)
		buf_printf(out, "; AS%lld is no member", number_of(route, "origin"));
	if (strcmp(text_of(route, "obstacle"), "source-not-selected") == 0)
		buf_add_str(out, "; that source is not selected");
}

static void
print_chain(const json_t *chain, struct buf *out)
{
	for (size_t i = 0; i < json_array_size(chain); i++) {
		const json_t *link = json_array_get(chain, i);

		buf_printf(out, "%s%s", i > 0 ? " > " : "Chain: ", text_of(link, "name"));
		if (*text_of(link, "source") != '\0')
			buf_printf(out, " (%s%s)", text_of(link, "source"),
			    json_is_true(json_object_get(link, "signed")) ? ", signed" : "");
		if (json_is_true(json_object_get(link, "by_reference")))
			buf_add_str(out, " (by member-of)");
		if (json_is_true(json_object_get(link, "has_operator")))
			buf_add_str(out, " (with a range operator)");
	}
	buf_add_str(out, json_array_size(chain) > 0 ? "\n" : "");
}

static void
print_namesake(const json_t *set, struct buf *out)
{
	if (json_is_true(json_object_get(set, "signed")))
		buf_printf(out, "%s: the signed members count for the copies in %s, ",
		    text_of(set, "name"), text_of(set, "source"));
	else
		buf_printf(out, "%s: the copy in %s hides those in ", text_of(set, "name"),
		    text_of(set, "source"));
	print_joined(json_object_get(set, "others"), ", ", out);
}

static void
print_size(const json_t *member, struct buf *out)
{
	buf_printf(out, "%8lld %s", number_of(member, "routes"), text_of(member, "name"));
}

static void
print_loop(const json_t *names, struct buf *out)
{
	print_joined(names, " > ", out);
	buf_printf(out, " > %s", json_string_value(json_array_get(names, 0)));
}

static void
print_unknown(const json_t *member, struct buf *out)
{
	buf_printf(out, "%s in %s", text_of(member, "name"), text_of(member, "in"));
}

static void
print_dropped(const json_t *route, struct buf *out)
{
	buf_printf(out, "%sAS%lld in %s", text_of(route, "prefix"), number_of(route, "origin"),
	    text_of(route, "source"));
}

static void
print_report(const json_t *report, struct buf *out)
{
	const char *rule;
	json_t *dropped;

	print_list(report, "largest", "Largest members, by their routes", print_size, out);
	if (number_of(report, "unmeasured") > 0)
		buf_printf(out,
		    "  %lld members were not measured, since that would take too long\n",
		    number_of(report, "unmeasured"));
	print_list(report, "loops", "Loops", print_loop, out);
	print_list(report, "unknown", "Unknown members", print_unknown, out);
	json_object_foreach (json_object_get(report, "dropped"), rule, dropped) {
		char *title = xasprintf("Routes dropped by the rule %s", rule);

		print_list(dropped, "routes", title, print_dropped, out);
		free(title);
	}
}

static void
print_answer(const json_t *answer, struct buf *out)
{
	const bool is_report = json_object_get(answer, "prefix") == NULL;

	if (!is_report)
		buf_printf(out, "%s is %s the list of %s, because %s.\n", text_of(answer, "prefix"),
		    json_is_true(json_object_get(answer, "in_list")) ? "in" : "not in",
		    text_of(answer, "subject"), text_of(answer, "detail"));
	else if (strcmp(text_of(answer, "kind"), "unknown") == 0)
		buf_printf(out, "No selected source has the set %s.\n", text_of(answer, "subject"));
	else
		buf_printf(out,
		    "%s has %lld IPv4 and %lld IPv6 prefixes.  Origins: %lld.  Sets: %lld.\n",
		    text_of(answer, "subject"), number_of(answer, "ipv4"),
		    number_of(answer, "ipv6"), number_of(answer, "origins"),
		    number_of(answer, "sets"));
	buf_printf(out, "Filter: %s.  Sources: ", text_of(answer, "filter"));
	print_joined(json_object_get(answer, "sources"), ", ", out);
	buf_add_str(out, ".\n");
	if (is_report) {
		print_report(answer, out);
	} else {
		print_chain(json_object_get(answer, "chain"), out);
		print_list(answer, "routes", "Routes", print_route, out);
		print_list(answer, "covering", "Covering routes", print_route, out);
	}
	print_list(answer, "namesakes", "Names that several sources have", print_namesake, out);
}

static json_t *
ask(const struct config *config, const struct strings *operands, struct error *err)
{
	struct source_settings settings;
	const struct explain_query question = {
		.subject = operands->at[0],
		.prefix = operands->len > 1 ? operands->at[1] : NULL,
		.sources =
		    config_is_overridden(config, "db-filter", "source") ? config->db.source : NULL,
		.filter = config_is_overridden(config, "db-export", "filter")
		    ? (enum route_filter)config->db.filter
		    : whois_filter_of(&config->whois),
		.settings = &settings,
		.max_items = config->db.json ? SIZE_MAX : SHOWN_ITEMS,
	};
	struct db *db = schema_connect(config->db.conninfo, terminal_notices(), err);
	json_t *answer;

	if (db == NULL)
		return NULL;
	source_settings_init(&settings, &config->sources, config->whois.sources);
	answer = explain(db, &question, err);
	source_settings_free(&settings);
	db_close(db);
	return answer;
}

/* The status 1 says that the prefix is not in the list, so a refusal gives 2. */
static enum exit_status
run_explain(struct config *config, const struct strings *operands)
{
	struct error err;
	json_t *answer = ask(config, operands, &err);
	struct buf out = { 0 };
	bool is_found;

	if (answer == NULL) {
		print_error(&err);
		return EXIT_TROUBLE;
	}
	is_found = !json_is_false(json_object_get(answer, "in_list")) &&
	    strcmp(text_of(answer, "kind"), "unknown") != 0;
	if (config->db.json) {
		json_print(json_incref(answer), &out);
		buf_add_char(&out, '\n');
	} else {
		print_answer(answer, &out);
	}
	json_decref(answer);
	return print_and_free(&out, is_found ? EXIT_GOOD : EXIT_BAD);
}

const struct command db_explain_command = {
	.name = "db explain",
	.operands = "SET-OR-AS [PREFIX]",
	.summary = "Say why a prefix is or is not in a list, or report on the list",
	.example = "irrsig db explain AS64496:AS-CUSTOMERS 192.0.2.0/24",
	.sections = "db db-filter.source db-export.filter db-output",
	.ignored_sections = "trust",
	.min_operands = 1,
	.max_operands = 2,
	.run = run_explain,
};
