/* A command of a program: its help text, its options and its entry point. */
#ifndef IRRSIG_CONFIG_COMMAND_H
#define IRRSIG_CONFIG_COMMAND_H

#include "base/strings.h"

struct config;

enum exit_status {
	EXIT_GOOD = 0,
	EXIT_BAD = 1,     /* an object or file is refused */
	EXIT_TROUBLE = 2, /* usage, I/O, or nothing to work on */
	EXIT_UNSURE = 3,  /* nothing is refused, but some verdicts are indeterminate */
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

	enum exit_status (*run)(struct config *config, const struct strings *operands);
};

extern const struct command anchor_accept_command, anchor_status_command, anchor_tal_command,
    anchor_update_command;
extern const struct command db_attach_command, db_clear_command, db_export_command,
    db_import_command, db_init_command, db_reverify_command, db_show_command, db_status_command;
extern const struct command ca_anchor_command, ca_child_command, ca_init_command, ca_parent_command,
    ca_repository_command, ca_revoke_command, ca_rollover_command, ca_signer_command,
    ca_status_command, ca_sync_command;
extern const struct command canon_command, inspect_command, lab_command, sign_command,
    verify_command;

#endif
