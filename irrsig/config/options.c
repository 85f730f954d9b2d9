#include "irrsig/config/options.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/terminal.h"
#include "irrsig/config/suggest.h"

#define HELP_COLUMN 26

static bool
is_in_sections(const char *sections, const struct setting *setting)
{
	char *full_name = xasprintf("%s.%s", setting->section, setting->name);
	const bool is_listed = span_is_listed(span_of(setting->section), sections) ||
	    span_is_listed(span_of(full_name), sections);

	free(full_name);
	return is_listed;
}

static bool
takes_option(const struct command *command, const struct setting *setting)
{
	return is_in_sections(command->sections, setting) ||
	    (command->ignored_sections != NULL &&
		is_in_sections(command->ignored_sections, setting));
}

static bool
refuse_option(const struct command *command, struct span option, struct error *err)
{
	struct buf known = { 0 };

	for (const struct setting *setting = config_settings(); setting->section != NULL; setting++)
		if (takes_option(command, setting))
			buf_printf(&known, "--%s|", setting_option(setting));
	buf_add_str(&known, "--config|--help|--version");
	error_set(err, REASON_USAGE, "unknown option %.*s", QUOTE(option));
	suggest(option, buf_str(&known), err);
	buf_free(&known);
	return false;
}

static bool
names_setting(struct span option, const struct setting *setting)
{
	if (span_starts(option, "--"))
		return span_equal(span_skip(option, 2), span_of(setting_option(setting)));
	return setting->short_option != NULL && span_equal(option, span_of(setting->short_option));
}

static const struct setting *
find_option(const struct command *command, struct span option)
{
	for (const struct setting *setting = config_settings(); setting->section != NULL; setting++)
		if (names_setting(option, setting) && takes_option(command, setting))
			return setting;
	return NULL;
}

/* Takes "--name", "--name=value" or "--name value", and leaves *args at the last argument used. */
static bool
take_option(const struct command *command, char *const **args, struct invocation *invocation,
    struct error *err)
{
	struct span option, attached;
	const char *value =
	    span_cut(span_of(**args), '=', &option, &attached) ? attached.ptr : NULL;
	const struct setting *setting = find_option(command, option);

	if (span_equal(option, SPAN("--help")) || span_equal(option, SPAN("-h"))) {
		invocation->wants_help = true;
		return true;
	}
	if (span_equal(option, SPAN("--version"))) {
		invocation->wants_version = true;
		return true;
	}
	if (setting == NULL && !span_equal(option, SPAN("--config")))
		return refuse_option(command, option, err);
	if (value == NULL)
		value = setting != NULL && setting->kind == SETTING_FLAG ? "yes" : *++*args;
	if (value == NULL)
		return fail(err, REASON_USAGE, "%.*s needs a value", QUOTE(option));
	if (setting == NULL)
		invocation->config_path = value;
	else if (!config_set(&invocation->config, setting, value, err))
		return fail_within(err, REASON_NONE, "--%s", setting_option(setting));
	return true;
}

static bool
check_operands(const struct action *action, char *const *operands, size_t count, struct error *err)
{
	if (count < action->min_operands)
		return fail(err, REASON_USAGE, "%s needs %s", action->name, action->operands);
	if (count > action->max_operands)
		return fail(err, REASON_USAGE, "unexpected argument \"%s\"",
		    operands[action->max_operands]);
	return true;
}

static const struct action *
next_action(const struct action *action, size_t row_size)
{
	return (const void *)((const char *)action + row_size);
}

static bool
is_action(const struct command *command, const char *word)
{
	for (const struct action *action = command->actions; action->name != NULL;
	     action = next_action(action, command->action_size))
		if (strcmp(action->name, word) == 0)
			return true;
	return false;
}

static bool
is_folder(const char *path)
{
	struct stat info;

	return stat(path, &info) == 0 && S_ISDIR(info.st_mode);
}

/*
 * If both words name an action, the first is the folder, so that a folder may have any name there.
 * If neither does, the file system decides only which word the error calls an unknown action.
 */
static void
put_folder_first(const struct command *command, char **words)
{
	char *const first = words[0];

	if (is_action(command, words[1]))
		return;
	if (is_action(command, first) || (!is_folder(first) && is_folder(words[1]))) {
		words[0] = words[1];
		words[1] = first;
	}
}

static bool
read_arguments(const struct command *command, char *const *args, struct invocation *invocation,
    struct error *err)
{
	const struct action expected = { command->name, command->operands, command->min_operands,
		command->max_operands, command->summary };
	bool only_operands = false;

	*invocation = (struct invocation){ 0 };
	config_init(&invocation->config);
	for (; *args != NULL; args++) {
		if (only_operands || (*args)[0] != '-' || (*args)[1] == '\0')
			strings_add(&invocation->operands, span_of(*args));
		else if (strcmp(*args, "--") == 0)
			only_operands = true;
		else if (!take_option(command, &args, invocation, err))
			return false;
		if (invocation->wants_help || invocation->wants_version)
			return true;
	}
	if (command->has_folder && invocation->operands.len > 1)
		put_folder_first(command, invocation->operands.at);
	return check_operands(&expected, invocation->operands.at, invocation->operands.len, err);
}

bool
options_read(const struct command *command, char *const *args, struct invocation *invocation,
    enum exit_status *status)
{
	struct error err;

	if (!read_arguments(command, args, invocation, &err)) {
		say("%s", err.text);
		say("see \"%s%s%s --help\"", program_name(), command->name[0] != '\0' ? " " : "",
		    command->name);
		*status = EXIT_TROUBLE;
	} else if (invocation->wants_help) {
		*status = options_print_help(command);
	} else if (invocation->wants_version) {
		*status = print_version();
	} else {
		return true;
	}
	invocation_free(invocation);
	return false;
}

/* In a command that has actions, the action is the second operand, after the folder. */
static bool
uses_setting(const struct command *command, const struct strings *operands,
    const struct setting *setting)
{
	struct span rest, user;
	char *with_action;
	bool is_used = false;

	if (setting->used_by == NULL)
		return is_in_sections(command->sections, setting);
	with_action = xasprintf("%s %s", command->name, operands->len > 1 ? operands->at[1] : "");
	rest = span_of(setting->used_by);
	while (!is_used && span_next(&rest, '|', &user))
		is_used = span_is(user, command->name) || span_is(user, with_action);
	free(with_action);
	return is_used;
}

static bool
load_file(struct invocation *invocation, struct error *err)
{
	const bool ok = config_load(&invocation->config, invocation->config_path, err);

	for (size_t i = 0; i < invocation->config.warnings.len; i++)
		say("%s", invocation->config.warnings.at[i]);
	return ok;
}

bool
options_load(const struct command *command, struct invocation *invocation, struct error *err)
{
	if (!load_file(invocation, err))
		return false;
	for (const struct setting *setting = config_settings(); setting->section != NULL;
	     setting++) {
		const char *origin = config_origin_in_file(&invocation->config, setting);

		if (setting->is_for_one_run && origin != NULL &&
		    uses_setting(command, &invocation->operands, setting))
			say("%s: warning: \"%s\" is meant for a single run, but here it applies to "
			    "every run; remove this line, and give --%s when you need it",
			    origin, setting->name, setting_option(setting));
	}
	return true;
}

bool
options_parse(const struct command *command, char *const *args, struct invocation *invocation,
    struct error *err)
{
	return read_arguments(command, args, invocation, err) && load_file(invocation, err);
}

void
invocation_free(struct invocation *invocation)
{
	strings_free(&invocation->operands);
	config_free(&invocation->config);
}

bool
options_choose_socket(const struct config *config, const char *section, const char *compatible,
    const char **socket, struct error *err)
{
	*socket = config->client_socket;
	for (const struct setting *setting = config_settings(); setting->section != NULL;
	     setting++) {
		if (strcmp(setting->section, section) != 0 ||
		    span_is_listed(span_of(setting->name), compatible) ||
		    !config_is_overridden(config, section, setting->name))
			continue;
		if (config_is_overridden(config, "client", "socket"))
			return fail(err, REASON_USAGE,
			    "--%s is for the daemon to set, and cannot go with --socket",
			    setting_option(setting));
		*socket = NULL;
	}
	return true;
}

const void *
options_find_action(const void *table, size_t row_size, char *const *words, size_t count,
    struct error *err)
{
	const struct action *action = table;
	struct buf known = { 0 };

	while (action->name != NULL && strcmp(action->name, words[0]) != 0) {
		buf_printf(&known, "%s%s", known.len > 0 ? "|" : "", action->name);
		action = next_action(action, row_size);
	}
	if (action->name == NULL) {
		error_set(err, REASON_USAGE, "unknown action \"%s\"", words[0]);
		if (!suggest(span_of(words[0]), buf_str(&known), err))
			error_set(err, REASON_USAGE, "unknown action \"%s\"; give one of %s",
			    words[0], buf_str(&known));
	}
	buf_free(&known);
	if (action->name == NULL || !check_operands(action, words + 1, count - 1, err))
		return NULL;
	return action;
}

static void
print_entry(const char *prefix, const char *name, const char *argument, const char *help,
    struct buf *out)
{
	char *usage = xasprintf("%s%s %s", prefix, name, argument != NULL ? argument : "");

	if (strlen(usage) < HELP_COLUMN - 2)
		buf_printf(out, "  %-*s%s\n", HELP_COLUMN - 2, usage, help);
	else
		buf_printf(out, "  %s\n%*s%s\n", usage, HELP_COLUMN, "", help);
	free(usage);
}

static void
print_actions(const struct command *command, struct buf *out)
{
	buf_add_str(out,
	    command->has_folder ? "actions (DIR may stand before or after the action):\n"
				: "actions:\n");
	for (const struct action *action = command->actions; action->name != NULL;
	     action = next_action(action, command->action_size))
		print_entry("", action->name, action->operands, action->help, out);
	buf_add_str(out, "\noptions:\n");
}

static void
print_option(const struct setting *setting, struct buf *out)
{
	struct buf help = { 0 };

	buf_add_str(&help, setting->help);
	if (setting->short_option != NULL)
		buf_printf(&help, " (short form: %s)", setting->short_option);
	print_entry("--", setting_option(setting), setting->argument, buf_str(&help), out);
	buf_free(&help);
}

enum exit_status
options_print_help(const struct command *command)
{
	struct buf out = { 0 };

	buf_printf(&out, "usage: %s%s%s [OPTION...]%s%s\n\n%s.\n\n", program_name(),
	    command->name[0] != '\0' ? " " : "", command->name,
	    command->operands[0] != '\0' ? " " : "", command->operands, command->summary);
	if (command->actions != NULL)
		print_actions(command, &out);
	for (const struct setting *setting = config_settings(); setting->section != NULL; setting++)
		if (is_in_sections(command->sections, setting))
			print_option(setting, &out);
	print_entry("--", "config", "FILE", "read settings from FILE instead of irrsig.conf", &out);
	buf_printf(&out, "\nexample:\n  %s\n", command->example);
	return print_and_free(&out, EXIT_GOOD);
}
