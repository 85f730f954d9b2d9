#include "irrsig/cli/options.h"

#include <stdlib.h>
#include <string.h>

#include "irrsig/cli/terminal.h"

#define LONGEST_WORD 32
#define HELP_COLUMN 26

static size_t
least(size_t a, size_t b)
{
	return a < b ? a : b;
}

/* Levenshtein's distance */
static size_t
edit_distance(struct span a, struct span b)
{
	size_t row[LONGEST_WORD + 1];

	for (size_t j = 0; j <= b.len; j++)
		row[j] = j;
	for (size_t i = 1; i <= a.len; i++) {
		size_t diagonal = row[0]++;

		for (size_t j = 1; j <= b.len; j++) {
			const size_t changed = diagonal + (a.ptr[i - 1] != b.ptr[j - 1]);

			diagonal = row[j];
			row[j] = least(changed, least(row[j], row[j - 1]) + 1);
		}
	}
	return row[b.len];
}

void
suggestion_offer(struct suggestion *suggestion, const char *word)
{
	const struct span typed = suggestion->typed, known = span_head(span_of(word), LONGEST_WORD);
	const size_t distance = typed.len > 1 && span_equal(typed, span_head(known, typed.len))
	    ? 1
	    : edit_distance(typed, known);

	if (distance <= 2 && (suggestion->nearest == NULL || distance < suggestion->distance)) {
		suggestion->nearest = word;
		suggestion->distance = distance;
	}
}

bool
options_list_has(const char *list, const char *word)
{
	struct span rest = span_of(list != NULL ? list : ""), listed;

	while (span_next(&rest, ' ', &listed))
		if (span_is(listed, word))
			return true;
	return false;
}

static bool
is_among(const char *sections, const struct setting *setting)
{
	char *full_name = xasprintf("%s.%s", setting->section, setting->name);
	const bool is_listed =
	    options_list_has(sections, setting->section) || options_list_has(sections, full_name);

	free(full_name);
	return is_listed;
}

static const struct setting *
find_option(const struct command *command, struct span name, struct error *err)
{
	struct suggestion suggestion = { .typed = name };

	for (const struct setting *setting = config_settings(); setting->section != NULL;
	     setting++) {
		if (!is_among(command->sections, setting) &&
		    !is_among(command->ignored_sections, setting))
			continue;
		if (span_equal(name, span_of(setting->name)))
			return setting;
		suggestion_offer(&suggestion, setting->name);
	}
	if (suggestion.nearest != NULL)
		error_set(err, REASON_USAGE, "unknown option --%.*s; did you mean --%s?",
		    QUOTE(name), suggestion.nearest);
	else
		error_set(err, REASON_USAGE, "unknown option --%.*s", QUOTE(name));
	return NULL;
}

/* Takes "--name", "--name=value" or "--name value", and leaves *args at the last of it. */
static bool
take_option(const struct command *command, char *const **args, struct config *config,
    const char **config_path, struct error *err)
{
	const struct setting *setting = NULL;
	struct span name, attached;
	const char *value =
	    span_cut(span_of(**args + 2), '=', &name, &attached) ? attached.ptr : NULL;

	if (!span_equal(name, SPAN("config")) &&
	    (setting = find_option(command, name, err)) == NULL)
		return false;
	if (value == NULL)
		value = setting != NULL && setting->kind == SETTING_FLAG ? "yes" : *++*args;
	if (value == NULL)
		return fail(err, REASON_USAGE, "--%.*s needs a value", QUOTE(name));
	if (setting == NULL)
		*config_path = value;
	return setting == NULL || config_set(config, setting, value, err) ||
	    fail_within(err, REASON_NONE, "--%s", setting->name);
}

bool
options_parse(const struct command *command, char *const *args, struct invocation *invocation,
    struct error *err)
{
	const struct strings *operands = &invocation->operands;
	const char *config_path = NULL;
	bool only_operands = false;

	for (; *args != NULL; args++) {
		if (only_operands || (*args)[0] != '-' || (*args)[1] == '\0') {
			strings_add(&invocation->operands, span_of(*args));
		} else if (strcmp(*args, "--") == 0) {
			only_operands = true;
		} else if (strcmp(*args, "--help") == 0 || strcmp(*args, "-h") == 0) {
			invocation->wants_help = true;
			return true;
		} else if ((*args)[1] != '-') {
			return fail(err, REASON_USAGE, "unknown option %s", *args);
		} else if (!take_option(command, &args, &invocation->config, &config_path, err)) {
			return false;
		}
	}
	if (operands->len < command->min_operands)
		return fail(err, REASON_USAGE, "%s needs %s", command->name, command->operands);
	if (operands->len > command->max_operands)
		return fail(err, REASON_USAGE, "unexpected argument \"%s\"",
		    operands->at[command->max_operands]);
	return config_load(&invocation->config, config_path, err);
}

static void
print_option(const char *name, const char *argument, const char *help, struct buf *out)
{
	char *usage = xasprintf("--%s %s", name, argument != NULL ? argument : "");

	if (strlen(usage) < HELP_COLUMN - 2)
		buf_printf(out, "  %-*s%s\n", HELP_COLUMN - 2, usage, help);
	else
		buf_printf(out, "  %s\n%*s%s\n", usage, HELP_COLUMN, "", help);
	free(usage);
}

void
options_print_help(const struct command *command, struct buf *out)
{
	buf_printf(out, "usage: %s%s%s [OPTION...] %s\n\n%s.\n\n", program_name(),
	    command->name[0] != '\0' ? " " : "", command->name, command->operands,
	    command->summary);
	for (const struct setting *setting = config_settings(); setting->section != NULL; setting++)
		if (is_among(command->sections, setting))
			print_option(setting->name, setting->argument, setting->help, out);
	print_option("config", "FILE", "read settings from FILE in place of irrsig.conf", out);
	buf_printf(out, "\nexample:\n  %s\n", command->example);
}
