/* A command of a program: its help text, its options and its entry point. */
#ifndef IRRSIG_CONFIG_COMMAND_H
#define IRRSIG_CONFIG_COMMAND_H

#include "base/strings.h"
#include "base/terminal.h"

struct config;

/* A word after the command that says what to do, such as "add". */
struct action {
	const char *name;
	const char *operands;
	size_t min_operands, max_operands;
	const char *help;
};

struct command {
	const char *name; /* one word, or two */
	const char *operands;
	const char *summary;
	const char *example;

	/*
	 * The command takes the settings of these sections as options.  The list has spaces between
	 * its words, and SECTION.NAME stands for a single setting.
	 */
	const char *sections;

	/*
	 * The command accepts and ignores the options of these sections, so that a script can pass
	 * the same options to all related commands.  It may be NULL.
	 */
	const char *ignored_sections;

	size_t min_operands, max_operands;

	/* The table for options_find_action(), or NULL if the command has no actions. */
	const void *actions;
	size_t action_size;

	/* A folder may stand before or after the action.  `run` always gets the folder first. */
	bool has_folder;

	enum exit_status (*run)(struct config *config, const struct strings *operands);
};

#endif
