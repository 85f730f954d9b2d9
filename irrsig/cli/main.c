#include <string.h>

#include "base/terminal.h"
#include "irrsig/cli/commands.h"
#include "irrsig/config/options.h"
#include "irrsig/config/suggest.h"

static const struct command *const commands[] = {
	&sign_command,
	&verify_command,
	&canon_command,
	&inspect_command,
	&anchor_update_command,
	&anchor_status_command,
	&anchor_accept_command,
	&anchor_tal_command,
	&db_init_command,
	&db_import_command,
	&db_sync_command,
	&db_attach_command,
	&db_detach_command,
	&db_reverify_command,
	&db_status_command,
	&db_show_command,
	&db_clear_command,
	&db_approve_command,
	&db_export_command,
	&db_explain_command,
	&ca_init_command,
	&ca_parent_command,
	&ca_repository_command,
	&ca_sync_command,
	&ca_signer_command,
	&ca_revoke_command,
	&ca_roa_command,
	&ca_rollover_command,
	&ca_anchor_command,
	&ca_child_command,
	&ca_status_command,
	&lab_command,
};

/* "ca" for "ca init", and "sign" for "sign". */
static struct span
first_word(const struct command *command)
{
	return span_bytes(command->name, strcspn(command->name, " "));
}

static bool
starts_with(const struct command *command, const char *word)
{
	return span_equal(first_word(command), span_of(word));
}

/* Returns NULL if the name has only one word. */
static const char *
second_word(const struct command *command)
{
	const char *space = strchr(command->name, ' ');

	return space != NULL ? space + 1 : NULL;
}

static bool
is_word(const char *arg, const char *word)
{
	return arg != NULL && strcmp(arg, word) == 0;
}

static bool
asks_for_help(const char *arg)
{
	return is_word(arg, "help") || is_word(arg, "--help") || is_word(arg, "-h");
}

/* Lists the commands whose first word is `group`, or all commands if `group` is NULL. */
static void
print_overview(const char *group, struct buf *out)
{
	buf_add_str(out,
	    "usage: irrsig COMMAND [OPTION...]\n\n"
	    "Signs and verifies RPSL objects with RPKI keys (RFC 7909).\n\n");
	for (size_t i = 0; i < COUNT(commands); i++)
		if (group == NULL || starts_with(commands[i], group))
			buf_printf(out, "  %-15s%s\n", commands[i]->name, commands[i]->summary);
	buf_add_str(out, "\n\"irrsig COMMAND --help\" gives a command's options and an example.\n");
}

/* Finds the command that the first one or two arguments name. */
static const struct command *
find_command(char *const *args)
{
	for (size_t i = 0; args[0] != NULL && i < COUNT(commands); i++)
		if (starts_with(commands[i], args[0]) &&
		    (second_word(commands[i]) == NULL ||
			is_word(args[1], second_word(commands[i]))))
			return commands[i];
	return NULL;
}

static bool
is_group(const char *arg)
{
	for (size_t i = 0; arg != NULL && i < COUNT(commands); i++)
		if (starts_with(commands[i], arg) && second_word(commands[i]) != NULL)
			return true;
	return false;
}

static void
refuse_first_word(const char *typed)
{
	const bool is_option = typed[0] == '-';
	struct buf known = { 0 };
	struct error err;

	for (size_t i = 0; !is_option && i < COUNT(commands); i++)
		buf_printf(&known, "%.*s|", QUOTE(first_word(commands[i])));
	buf_add_str(&known, "--help|--version");
	error_set(&err, REASON_USAGE, is_option ? "unknown option %s" : "unknown command \"%s\"",
	    typed);
	if (suggest(span_of(typed), buf_str(&known), &err))
		say("%s", err.text);
	else if (is_option)
		say("give a command before any option; \"irrsig --help\" lists them");
	else
		say("%s; \"irrsig --help\" lists them", err.text);
	buf_free(&known);
}

static void
refuse_second_word(const char *group, const char *typed)
{
	struct buf known = { 0 };
	struct error err;

	for (size_t i = 0; i < COUNT(commands); i++)
		if (starts_with(commands[i], group))
			buf_printf(&known, "%s%s", known.len > 0 ? "|" : "",
			    second_word(commands[i]));
	error_set(&err, REASON_USAGE, "unknown command \"%s %s\"", group, typed);
	if (suggest(span_of(typed), typed[0] == '-' ? "--help|--version" : buf_str(&known), &err))
		say("%s", err.text);
	else
		say("\"%s\" must be followed by one of %s", group, buf_str(&known));
	buf_free(&known);
}

/* Prints the version, the list of commands, or a usage error. */
static enum exit_status
run_without_command(char *const *args, bool wants_help)
{
	const char *group = is_group(args[0]) ? args[0] : NULL;
	const char *next = args[group != NULL ? 1 : 0];
	struct buf text = { 0 };

	if (is_word(next, "--version"))
		return print_version();
	if (next != NULL ? asks_for_help(next) : wants_help) {
		print_overview(group, &text);
		return print_and_free(&text, EXIT_GOOD);
	}
	if (next == NULL) {
		print_overview(group, &text);
		fputs(buf_str(&text), stderr);
		buf_free(&text);
	} else if (group != NULL) {
		refuse_second_word(group, next);
	} else {
		refuse_first_word(next);
	}
	return EXIT_TROUBLE;
}

static enum exit_status
run(const struct command *command, char *const *args)
{
	struct invocation invocation;
	enum exit_status status = EXIT_TROUBLE;
	struct error err;

	if (!options_read(command, args, &invocation, &status))
		return status;
	if (options_load(command, &invocation, &err))
		status = command->run(&invocation.config, &invocation.operands);
	else
		say("%s", err.text);
	invocation_free(&invocation);
	return status;
}

int
main(int argc, char **argv)
{
	const bool wants_help = argc > 1 && asks_for_help(argv[1]);
	char *const *args = argv + (argc > 0) + wants_help;
	const struct command *command = find_command(args);

	program_start();
	if (command == NULL)
		return (int)run_without_command(args, wants_help);
	if (wants_help)
		return (int)options_print_help(command);
	return (int)run(command, args + (second_word(command) != NULL ? 2 : 1));
}
