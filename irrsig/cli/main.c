#include <string.h>

#include "irrsig/cli/options.h"
#include "irrsig/cli/terminal.h"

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
	&db_attach_command,
	&db_reverify_command,
	&db_status_command,
	&db_show_command,
	&db_clear_command,
	&db_export_command,
	&ca_init_command,
	&ca_parent_command,
	&ca_repository_command,
	&ca_sync_command,
	&ca_signer_command,
	&ca_revoke_command,
	&ca_rollover_command,
	&ca_anchor_command,
	&ca_child_command,
	&ca_status_command,
	&lab_command,
};

static void
print_overview(struct buf *out)
{
	buf_add_str(out,
	    "usage: irrsig COMMAND [OPTION...]\n\n"
	    "Signs and verifies RPSL objects with RPKI keys (RFC 7909).\n\n");
	for (size_t i = 0; i < COUNT(commands); i++)
		buf_printf(out, "  %-15s%s\n", commands[i]->name, commands[i]->summary);
	buf_add_str(out, "\n\"irrsig COMMAND --help\" gives a command's options and an example.\n");
}

/* Finds the command that the first one or two arguments name, and moves past them. */
static const struct command *
take_command(char ***args)
{
	char *pair = xasprintf("%s %s", (*args)[0], (*args)[1] != NULL ? (*args)[1] : "");
	struct suggestion for_one = { .typed = span_of((*args)[0]) };
	struct suggestion for_two = { .typed = span_of(pair) };
	const struct command *command = NULL;
	struct buf family = { 0 };

	for (size_t i = 0; command == NULL && i < COUNT(commands); i++) {
		struct span first, second;
		const bool two_words = span_cut(span_of(commands[i]->name), ' ', &first, &second);

		if (two_words && span_equal(first, for_one.typed))
			buf_printf(&family, "%s %s", family.len > 0 ? "," : "", second.ptr);

		suggestion_offer(two_words ? &for_two : &for_one, commands[i]->name);
		if (strcmp(commands[i]->name, two_words ? pair : (*args)[0]) == 0) {
			command = commands[i];
			*args += two_words ? 2 : 1;
		}
	}
	if (command == NULL && for_two.nearest == NULL && family.len > 0)
		say("\"%s\" must be followed by one of%s", (*args)[0], buf_str(&family));
	else if (command == NULL && (for_one.nearest != NULL || for_two.nearest != NULL))
		say("unknown command; did you mean \"%s\"?",
		    for_two.nearest != NULL ? for_two.nearest : for_one.nearest);
	else if (command == NULL)
		say("unknown command \"%s\"; \"irrsig --help\" lists them", (*args)[0]);
	buf_free(&family);
	free(pair);
	return command;
}

static enum exit_status
run(const struct command *command, char **args)
{
	struct invocation invocation = { 0 };
	enum exit_status status = EXIT_TROUBLE;
	struct buf help = { 0 };
	struct error err;

	config_init(&invocation.config);
	if (!options_parse(command, args, &invocation, &err)) {
		say("%s", err.text);
		say("see \"irrsig %s --help\"", command->name);
	} else if (invocation.wants_help) {
		options_print_help(command, &help);
		status = finish_with(&help, EXIT_GOOD);
	} else {
		status = command->run(&invocation.config, &invocation.operands);
	}
	strings_free(&invocation.operands);
	config_free(&invocation.config);
	return status;
}

int
main(int argc, char **argv)
{
	const struct command *command;
	struct buf text = { 0 };
	char **args = argv + 1;

	program_start();
	if (argc < 2) {
		print_overview(&text);
		fputs(buf_str(&text), stderr);
		buf_free(&text);
		return EXIT_TROUBLE;
	}
	if (strcmp(*args, "--help") == 0 || strcmp(*args, "-h") == 0 ||
	    strcmp(*args, "help") == 0) {
		print_overview(&text);
		return (int)finish_with(&text, EXIT_GOOD);
	}
	if (strcmp(*args, "--version") == 0)
		return (int)print_version();
	command = take_command(&args);
	return command != NULL ? (int)run(command, args) : EXIT_TROUBLE;
}
